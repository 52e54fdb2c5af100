# One non-recursive build. Each folder's Makefile.inc adds its sources and its
# tests to the lists that start here.
ACLOCAL_AMFLAGS = -I build-aux/m4

AM_CPPFLAGS = -include config.h -I$(srcdir) -I$(builddir) -D_GNU_SOURCE \
	-D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 \
	$(CAP_CFLAGS) $(SECCOMP_CFLAGS) $(PROTOBUF_CFLAGS) $(SODIUM_CFLAGS) \
	$(MD_CFLAGS) $(JANSSON_CFLAGS) $(CUNIT_CFLAGS)
AM_CFLAGS = -std=c11 -Wall -Wextra -Wconversion -Wshadow -Wformat=2 \
	-Wmissing-prototypes -fPIE $(CTP_CFLAGS)
AM_LDFLAGS = -pie -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed

sbin_PROGRAMS =
bin_PROGRAMS =
check_PROGRAMS = tests/unit/unit
EXTRA_PROGRAMS =
lib_LTLIBRARIES =
noinst_LIBRARIES = libsync.a librefclock.a libproto.a libsandbox.a libplugin.a
dist_man_MANS =
nobase_dist_doc_DATA = README.md LICENSE
TESTS = tests/unit/unit
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = autogen.sh README .clang-format .clang-tidy

libsync_a_SOURCES =
librefclock_a_SOURCES =
libproto_a_SOURCES =
nodist_libproto_a_SOURCES =
libsandbox_a_SOURCES =
libplugin_a_SOURCES =

# ctpsim without its main(), so that the unit tests can run simulations.
noinst_LIBRARIES += libctpsim.a
libctpsim_a_SOURCES =

CORE_LIBS = libproto.a librefclock.a libsync.a $(PROTOBUF_LIBS) $(SODIUM_LIBS) \
	$(MD_LIBS)
DAEMON_LIBS = libplugin.a libsandbox.a $(CORE_LIBS) $(CAP_LIBS) $(SECCOMP_LIBS)

tests_unit_unit_SOURCES = tests/unit/unit.c tests/unit/unit.h
tests_unit_unit_LDADD = libctpsim.a $(DAEMON_LIBS) $(JANSSON_LIBS) $(CUNIT_LIBS)

include sync/Makefile.inc
include sync/link/Makefile.inc
include refclock/Makefile.inc
include proto/Makefile.inc
include sandbox/Makefile.inc
include plugin/Makefile.inc
include plugin/common/Makefile.inc
include plugin/config/Makefile.inc
include plugin/supervisor/Makefile.inc
include plugin/reader/Makefile.inc
include plugin/engine/Makefile.inc
include plugin/engine/net/Makefile.inc
include plugin/engine/clients/Makefile.inc
include tools/ctpc/Makefile.inc
include tools/libctp/Makefile.inc
include tools/ctpsim/Makefile.inc
include tools/ctpsim/run/Makefile.inc
include tools/ctpsim/paper/Makefile.inc
include tools/ctpsim/receiver/Makefile.inc
include tests/system/Makefile.inc
include tests/fuzz/Makefile.inc
include tests/vm/Makefile.inc
include tests/lab/Makefile.inc
include tests/upgrade/Makefile.inc
include contrib/Makefile.inc
include docs/Makefile.inc
