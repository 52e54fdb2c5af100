libctpsim_a_SOURCES += \
	tools/ctpsim/receiver/compose.c tools/ctpsim/receiver/compose.h \
	tools/ctpsim/receiver/outlet.c tools/ctpsim/receiver/outlet.h \
	tools/ctpsim/receiver/play.c \
	tools/ctpsim/receiver/replay.c tools/ctpsim/receiver/replay.h \
	tools/ctpsim/receiver/script.c tools/ctpsim/receiver/script.h
