libsandbox_a_SOURCES += sandbox/fence.c sandbox/fence.h \
	sandbox/filter.c sandbox/filter.h sandbox/policy.c \
	sandbox/privilege.c sandbox/privilege.h

tests_unit_unit_SOURCES += tests/unit/test_filter.c
