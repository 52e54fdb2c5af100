# The lab is built only by the targets that use it. See docs/lab.md.
EXTRA_LTLIBRARIES = tests/lab/preload.la
tests_lab_preload_la_SOURCES = \
	tests/lab/preload.h \
	tests/lab/preload_clock.c \
	tests/lab/preload_net.c \
	tests/lab/preload_nic.c \
	tests/lab/preload_pps.c \
	tests/lab/vclock.c \
	tests/lab/vclock.h \
	tests/lab/world.c \
	tests/lab/world.h \
	tests/lab/world_build.c \
	$(SCENARIO_FILES)
tests_lab_preload_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden
tests_lab_preload_la_LDFLAGS = -module -avoid-version -rpath $(abs_builddir) \
	-Wl,-z,now
tests_lab_preload_la_LIBADD = -ldl

# Without libtool's wrapper script, which would run under the preload too.
EXTRA_PROGRAMS += tests/lab/probe
tests_lab_probe_SOURCES = tests/lab/probe.c
tests_lab_probe_LDFLAGS = $(AM_LDFLAGS) -no-install
tests_lab_probe_LDADD = libctp.la

EXTRA_LTLIBRARIES += tests/lab/exact_pps.la
tests_lab_exact_pps_la_SOURCES = tests/lab/exact_pps.c
tests_lab_exact_pps_la_LDFLAGS = $(tests_lab_preload_la_LDFLAGS)
tests_lab_exact_pps_la_LIBADD = -ldl

EXTRA_PROGRAMS += tests/lab/delays
tests_lab_delays_SOURCES = tests/lab/delays.c
tests_lab_delays_LDADD = $(DAEMON_LIBS)

LAB = tests/lab/preload.la tests/lab/probe tests/lab/exact_pps.la \
	tests/lab/delays
LAB_ENVIRONMENT = CTP_BUILD=$(abs_builddir) PYTHONDONTWRITEBYTECODE=1 \
	CTP_DAEMONS=$${CTP_DAEMONS:-$$($(srcdir)/contrib/fetch-daemons)}
CLEANFILES += $(LAB) lab.svg

# `make bench BENCH='PART OPTION...'` runs one part; see tests/lab/bench --help.
.PHONY: bench check-lab
bench: all $(LAB) tests/bench/load
	@status=0; \
	for part in $(if $(BENCH),"$(BENCH)",switch 'accuracy --plot lab.svg' gpsd peers clients); \
	do \
		eval "$(LAB_ENVIRONMENT) $(srcdir)/tests/lab/bench $$part" || status=1; \
	done; \
	exit $$status

check-lab: all $(LAB)
	$(LAB_ENVIRONMENT) PYTHONPATH=$(abs_srcdir)/tests/system \
		python3 -m unittest discover -v -s $(srcdir)/tests/lab

EXTRA_DIST += tests/lab/bench $(patsubst $(srcdir)/%,%,\
	$(wildcard $(srcdir)/tests/lab/*.py $(srcdir)/tests/lab/scenarios/* \
		$(srcdir)/tests/lab/traces/*))
