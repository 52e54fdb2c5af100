libplugin_a_SOURCES += \
	plugin/config/config.c plugin/config/config.h \
	plugin/config/include.c \
	plugin/config/load.c \
	plugin/config/network.c \
	plugin/config/parser.c plugin/config/parser.h \
	plugin/config/place.c plugin/config/place.h \
	plugin/config/receiver.c \
	plugin/config/suggest.c plugin/config/suggest.h \
	plugin/config/text.c plugin/config/text.h \
	plugin/config/warn.c

tests_unit_unit_SOURCES += tests/unit/test_config.c
