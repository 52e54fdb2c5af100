libplugin_a_SOURCES += \
	plugin/engine/channel.c plugin/engine/channel.h \
	plugin/engine/engine.c plugin/engine/engine.h \
	plugin/engine/feed.c plugin/engine/feed.h \
	plugin/engine/shaper.c plugin/engine/shaper.h \
	plugin/engine/state_log.c plugin/engine/state_log.h

libplugin_a_SOURCES += \
	plugin/engine/report/control.c plugin/engine/report/control.h \
	plugin/engine/report/csv_rows.c plugin/engine/report/csv_rows.h \
	plugin/engine/report/describe.c plugin/engine/report/describe.h \
	plugin/engine/report/describe_receiver.c plugin/engine/report/describe_receiver.h \
	plugin/engine/report/fields.c plugin/engine/report/fields.h \
	plugin/engine/report/snapshot.h

tests_unit_unit_SOURCES += \
	tests/unit/test_channel.c \
	tests/unit/test_shaper.c
