librefclock_a_SOURCES += \
	refclock/arrival.c refclock/arrival.h \
	refclock/burst.c refclock/burst.h \
	refclock/calendar.c refclock/calendar.h \
	refclock/epoch.c refclock/epoch.h \
	refclock/extts.c refclock/extts.h \
	refclock/latency.c refclock/latency.h \
	refclock/leaplist.c refclock/leaplist.h \
	refclock/nmea.c \
	refclock/notice.c refclock/notice.h \
	refclock/pairing.c refclock/pairing.h \
	refclock/placing.c refclock/placing.h \
	refclock/pps.c refclock/pps.h \
	refclock/pulse.c refclock/pulse.h \
	refclock/quarantine.c refclock/quarantine.h \
	refclock/receiver.c refclock/receiver.h \
	refclock/search.c refclock/search.h \
	refclock/serial.c refclock/serial.h \
	refclock/settings.c refclock/settings.h \
	refclock/status.c refclock/status.h \
	refclock/stream.c refclock/stream.h \
	refclock/talker.c refclock/talker.h \
	refclock/timing.c refclock/timing.h \
	refclock/trimble.c refclock/trimble.h \
	refclock/tsip.c \
	refclock/tsipv1.c \
	refclock/ubx.c \
	refclock/uptime.c refclock/uptime.h

tests_unit_unit_SOURCES += \
	tests/unit/rig.c tests/unit/rig.h \
	tests/unit/test_agreement.c \
	tests/unit/test_calendar.c \
	tests/unit/test_dates.c \
	tests/unit/test_leaplist.c \
	tests/unit/test_line_faults.c \
	tests/unit/test_local_sources.c \
	tests/unit/test_nmea.c \
	tests/unit/test_pairing.c \
	tests/unit/test_quarantine.c \
	tests/unit/test_pulses.c \
	tests/unit/test_serial_time.c \
	tests/unit/test_stream.c \
	tests/unit/test_tsip.c \
	tests/unit/test_ubx.c \
	tests/unit/transcript.c tests/unit/transcript.h

# `make bench-decode`
EXTRA_PROGRAMS += tests/bench/decode
tests_bench_decode_SOURCES = tests/bench/decode.c
tests_bench_decode_LDADD = libctpsim.a $(CORE_LIBS)
CLEANFILES += tests/bench/decode

.PHONY: bench-decode
bench-decode: tests/bench/decode
	tests/bench/decode
