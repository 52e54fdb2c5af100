libsync_a_SOURCES += \
	sync/link/delays.c sync/link/delays.h \
	sync/link/filter.c sync/link/filter.h \
	sync/link/inbox.c sync/link/inbox.h \
	sync/link/link.c sync/link/link.h \
	sync/link/series.c sync/link/series.h \
	sync/link/skew.c sync/link/skew.h

tests_unit_unit_SOURCES += \
	tests/unit/test_link.c \
	tests/unit/test_track.c
