# The parts of ctpc that the unit tests and the fuzzer call too.
noinst_LIBRARIES += libctpc.a
libctpc_a_SOURCES = \
	tools/ctpc/bar.c tools/ctpc/bar.h \
	tools/ctpc/capture.c tools/ctpc/capture.h \
	tools/ctpc/client.c tools/ctpc/client.h \
	tools/ctpc/doctor/agreement.c tools/ctpc/doctor/agreement.h \
	tools/ctpc/doctor/chain.c tools/ctpc/doctor/chain.h \
	tools/ctpc/doctor/daemon.c tools/ctpc/doctor/daemon.h \
	tools/ctpc/doctor/clients.c \
	tools/ctpc/doctor/examine.c tools/ctpc/doctor/examine.h \
	tools/ctpc/doctor/health.c \
	tools/ctpc/doctor/holder.c \
	tools/ctpc/doctor/host.c tools/ctpc/doctor/host.h \
	tools/ctpc/doctor/mesh.c \
	tools/ctpc/doctor/outputs.c \
	tools/ctpc/doctor/receiver.c \
	tools/ctpc/doctor/selection.c \
	tools/ctpc/json.c tools/ctpc/json.h \
	tools/ctpc/metrics.c \
	tools/ctpc/peers.c \
	tools/ctpc/reflect.h \
	tools/ctpc/sources.c \
	tools/ctpc/status.c \
	tools/ctpc/text.c tools/ctpc/text.h \
	tools/ctpc/views.h \
	tools/libctp/ctp.c

librefclock_a_SOURCES += refclock/opener.c refclock/opener.h

bin_PROGRAMS += tools/ctpc/ctpc
tools_ctpc_ctpc_SOURCES = \
	tools/ctpc/bugreport.c \
	tools/ctpc/clients.c \
	tools/ctpc/commands.h \
	tools/ctpc/decode.c tools/ctpc/decode.h \
	tools/ctpc/doctor/run.c \
	tools/ctpc/keygen.c \
	tools/ctpc/main.c \
	tools/ctpc/now.c \
	tools/ctpc/show.c \
	tools/ctpc/wait.c
tools_ctpc_ctpc_LDADD = libctpc.a $(CORE_LIBS) $(JANSSON_LIBS)

tests_unit_unit_SOURCES += tests/unit/test_ctpc.c tests/unit/test_doctor.c \
	tests/unit/test_doctor_daemon.c tests/unit/test_doctor_vote.c
tests_unit_unit_LDADD += libctpc.a $(CORE_LIBS) $(JANSSON_LIBS) -lpthread

EXTRA_DIST += tests/lab/connected.c tests/system/pulse.c

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = contrib/completion/ctpc

containerdir = $(docdir)/examples/container
dist_container_DATA = \
	contrib/examples/container/Containerfile \
	contrib/examples/container/chrony-override.conf \
	contrib/examples/container/ctpd.conf

monitoringdir = $(pkgdatadir)/monitoring
dist_monitoring_DATA = \
	contrib/monitoring/alerts.yml \
	contrib/monitoring/ctpd-metrics.service \
	contrib/monitoring/ctpd-metrics.timer \
	contrib/monitoring/dashboard.json \
	contrib/monitoring/logrotate.conf
dist_monitoring_SCRIPTS = contrib/monitoring/plot-logs
EXTRA_DIST += contrib/monitoring/alerts-test.yml
