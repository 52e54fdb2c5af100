libplugin_a_SOURCES += \
	plugin/supervisor/control_socket.c plugin/supervisor/control_socket.h \
	plugin/supervisor/csv_store.c plugin/supervisor/csv_store.h \
	plugin/supervisor/device_open.c plugin/supervisor/device_open.h \
	plugin/supervisor/engine_process.c plugin/supervisor/engine_process.h \
	plugin/supervisor/failure.c plugin/supervisor/failure.h \
	plugin/supervisor/file.c plugin/supervisor/file.h \
	plugin/supervisor/holder.c plugin/supervisor/holder.h \
	plugin/supervisor/identity.c plugin/supervisor/identity.h \
	plugin/supervisor/leap_file.c plugin/supervisor/leap_file.h \
	plugin/supervisor/names.c plugin/supervisor/names.h \
	plugin/supervisor/notify.c plugin/supervisor/notify.h \
	plugin/supervisor/outputs.c plugin/supervisor/outputs.h \
	plugin/supervisor/ports.c plugin/supervisor/ports.h \
	plugin/supervisor/reload.c plugin/supervisor/reload.h \
	plugin/supervisor/remotes.c plugin/supervisor/remotes.h \
	plugin/supervisor/sockets.c plugin/supervisor/sockets.h \
	plugin/supervisor/state.c plugin/supervisor/state.h \
	plugin/supervisor/store.c plugin/supervisor/store.h \
	plugin/supervisor/supervisor.c plugin/supervisor/supervisor.h

tests_unit_unit_SOURCES += \
	tests/unit/test_device.c \
	tests/unit/test_state.c
