libplugin_a_SOURCES += \
	plugin/common/nic.h \
	plugin/common/phc.c plugin/common/phc.h \
	plugin/engine/net/hardware.c plugin/engine/net/hardware.h \
	plugin/engine/net/net.c plugin/engine/net/net.h \
	plugin/engine/net/peers.c plugin/engine/net/peers.h \
	plugin/engine/net/remote.c plugin/engine/net/remote.h \
	plugin/engine/net/servers.c plugin/engine/net/servers.h \
	plugin/supervisor/nics.c plugin/supervisor/nics.h

tests_unit_unit_SOURCES += \
	tests/unit/test_phc.c \
	tests/unit/test_remote.c
