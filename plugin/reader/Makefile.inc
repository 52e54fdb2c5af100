libplugin_a_SOURCES += \
	plugin/config/receiver.h \
	plugin/engine/numbering.c plugin/engine/numbering.h \
	plugin/supervisor/device_kinds.c plugin/supervisor/device_kinds.h \
	plugin/reader/clock.c plugin/reader/clock.h \
	plugin/reader/edges.c plugin/reader/edges.h \
	plugin/reader/pin.c plugin/reader/pin.h \
	plugin/reader/reader.c plugin/reader/reader.h

# The reader campaign. The linker gives the real reader a simulated kernel.
check_PROGRAMS += tests/lines/lines
TESTS += tests/lines/lines
tests_lines_lines_SOURCES = \
	tests/lines/cases.c \
	tests/lines/kernel.c \
	tests/lines/lines.h \
	tests/lines/main.c \
	tests/lines/plan.c \
	tests/lines/traffic.c \
	tests/lines/wire.c
tests_lines_lines_LDADD = libctpsim.a $(DAEMON_LIBS)
tests_lines_lines_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=clock_gettime,--wrap=ppoll,--wrap=__ppoll_chk,--wrap=ioctl \
	-Wl,--wrap=read,--wrap=__read_chk,--wrap=recvmsg,--wrap=write \
	-Wl,--wrap=setitimer,--wrap=log_info,--wrap=log_warn \
	-Wl,--wrap=__clock_gettime64,--wrap=__ppoll64,--wrap=__ppoll64_chk \
	-Wl,--wrap=__ioctl_time64,--wrap=__recvmsg64,--wrap=__setitimer64
