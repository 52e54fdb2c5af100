libplugin_a_SOURCES += \
	plugin/common/advice.c plugin/common/advice.h \
	plugin/common/child.c plugin/common/child.h \
	plugin/common/csv_log.c plugin/common/csv_log.h \
	plugin/common/device.c plugin/common/device.h \
	plugin/common/engine_ipc.c plugin/common/engine_ipc.h \
	plugin/common/log.c plugin/common/log.h \
	plugin/common/publish.c plugin/common/publish.h \
	plugin/common/resolve.c plugin/common/resolve.h \
	plugin/common/sample.c plugin/common/sample.h \
	plugin/common/timebase.c plugin/common/timebase.h \
	plugin/common/udp.c plugin/common/udp.h

tests_unit_unit_SOURCES += \
	tests/unit/test_log.c \
	tests/unit/test_sample.c \
	tests/unit/test_timebase.c
