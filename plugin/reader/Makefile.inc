libplugin_a_SOURCES += \
	plugin/reader/edges.c plugin/reader/edges.h \
	plugin/reader/reader.c plugin/reader/reader.h
