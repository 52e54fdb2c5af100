libctpsim_a_SOURCES += \
	tools/ctpsim/paper/experiment.c tools/ctpsim/paper/experiment.h \
	tools/ctpsim/paper/hierarchy.c tools/ctpsim/paper/hierarchy.h \
	tools/ctpsim/paper/network.c tools/ctpsim/paper/network.h \
	tools/ctpsim/paper/paper.c \
	tools/ctpsim/paper/present.c tools/ctpsim/paper/present.h \
	tools/ctpsim/plot.c tools/ctpsim/plot.h

tests_unit_unit_SOURCES += \
	tests/unit/test_central.c \
	tests/unit/test_hierarchy.c \
	tests/unit/test_paper.c \
	tests/unit/test_plot.c
