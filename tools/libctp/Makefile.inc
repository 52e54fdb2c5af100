lib_LTLIBRARIES += libctp.la
include_HEADERS = tools/libctp/ctp.h
libctp_la_SOURCES = \
	refclock/uptime.c \
	sync/report.c \
	tools/libctp/ctp.c \
	tools/libctp/project.h
# Flags of its own give it objects of its own; libtool picks -fPIC or -fPIE.
libctp_la_CFLAGS = $(AM_CFLAGS)
libctp_la_LDFLAGS = -version-info 0:0:0 -export-symbols-regex '^ctp_' \
	-Wl,-z,relro,-z,now,-z,noexecstack,--as-needed

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = libctp.pc
CLEANFILES += libctp.pc

libctp.pc: Makefile
	$(AM_V_GEN)printf '%s\n' 'prefix=$(prefix)' 'libdir=$(libdir)' \
		'includedir=$(includedir)' '' 'Name: libctp' \
		'Description: Earliest, best and latest UTC from ctpd' \
		'Version: $(VERSION)' 'Libs: -L$${libdir} -lctp' \
		'Cflags: -I$${includedir}' >$@

libctpexampledir = $(docdir)/libctp
dist_libctpexample_DATA = tools/libctp/example.c

EXTRA_PROGRAMS += tools/libctp/bench
CLEANFILES += tools/libctp/bench
tools_libctp_bench_SOURCES = tools/libctp/bench.c
tools_libctp_bench_LDADD = libctp.la libplugin.a librefclock.a

.PHONY: bench-libctp
bench-libctp: tools/libctp/bench
	tools/libctp/bench

tests_unit_unit_SOURCES += tests/unit/test_libctp.c
