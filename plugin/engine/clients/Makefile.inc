libproto_a_SOURCES += \
	proto/client_table.c proto/client_table.h \
	proto/clients.c proto/clients.h \
	proto/subnet.c proto/subnet.h

libplugin_a_SOURCES += \
	plugin/engine/clients/describe_clients.c \
	plugin/engine/clients/describe_clients.h \
	plugin/engine/clients/service.c plugin/engine/clients/service.h \
	plugin/supervisor/client_socket.c plugin/supervisor/client_socket.h

tests_unit_unit_SOURCES += \
	tests/unit/caller.h \
	tests/unit/test_client_time.c \
	tests/unit/test_clients.c

check_PROGRAMS += tests/bench/load
tests_bench_load_SOURCES = tests/bench/load.c
tests_bench_load_LDADD = $(DAEMON_LIBS)
