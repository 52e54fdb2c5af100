libsync_a_SOURCES += \
	sync/link/fit.c sync/link/fit.h \
	sync/link/floor.c sync/link/floor.h \
	sync/link/link.c sync/link/link.h \
	sync/link/series.c sync/link/series.h

tests_unit_unit_SOURCES += \
	tests/unit/test_link.c \
	tests/unit/test_track.c
