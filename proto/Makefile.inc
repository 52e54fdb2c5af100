include proto/codec.inc

libproto_a_SOURCES += \
	proto/address.c proto/address.h \
	proto/bytes.h \
	proto/envelope.c proto/envelope.h \
	proto/keys.c proto/keys.h \
	proto/lines.c proto/lines.h \
	proto/ntp.c proto/ntp.h \
	proto/pace.c proto/pace.h \
	proto/refid.c proto/refid.h \
	proto/session.c proto/session.h \
	proto/traffic.c proto/traffic.h
include proto/status.inc

tests_unit_unit_SOURCES += \
	tests/unit/test_keys.c \
	tests/unit/test_ntp.c \
	tests/unit/test_session.c \
	tests/unit/test_stamps.c

libsync_a_SOURCES += \
	sync/link/history.c sync/link/history.h \
	sync/link/packet_log.c sync/link/packet_log.h \
	sync/link/stamps.c sync/link/stamps.h
