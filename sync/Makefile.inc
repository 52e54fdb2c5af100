libsync_a_SOURCES += \
	sync/clock.c sync/clock.h \
	sync/coast.c sync/coast.h \
	sync/compose.c sync/compose.h \
	sync/drift.c sync/drift.h \
	sync/fix.h \
	sync/heat.h \
	sync/leap.c sync/leap.h \
	sync/line.h \
	sync/message.c sync/message.h \
	sync/nanos.h \
	sync/node.c sync/node.h \
	sync/node_report.c \
	sync/oscillator.c sync/oscillator.h \
	sync/pause.c sync/pause.h \
	sync/prior.h \
	sync/report.c sync/report.h \
	sync/sort.h \
	sync/types.h \
	sync/view.h

libsync_a_SOURCES += \
	sync/source/counters.h \
	sync/source/cristian.c sync/source/cristian.h \
	sync/source/peer.c sync/source/peer.h \
	sync/source/receiver.c sync/source/receiver.h \
	sync/source/receiver_slot.c sync/source/receiver_slot.h \
	sync/source/route.c sync/source/route.h \
	sync/source/server_slot.c sync/source/server_slot.h \
	sync/source/source.h \
	sync/source/sources.c sync/source/sources.h \
	sync/source/track.c sync/source/track.h

libsync_a_SOURCES += \
	sync/select/leap_vote.c sync/select/leap_vote.h \
	sync/select/origin.c sync/select/origin.h \
	sync/select/selection.c sync/select/selection.h \
	sync/select/selector.c sync/select/selector.h \
	sync/select/site.c sync/select/site.h \
	sync/select/vote.c sync/select/vote.h

libsync_a_SOURCES += \
	sync/mesh/mesh.c sync/mesh/mesh.h \
	sync/mesh/solver.c sync/mesh/solver.h

libsync_a_SOURCES += \
	sync/island/average.c sync/island/average.h \
	sync/island/berkeley.c sync/island/berkeley.h \
	sync/island/island.c sync/island/island.h \
	sync/island/member.c sync/island/member.h

libsync_a_SOURCES += sync/link/bounds.c sync/link/bounds.h

tests_unit_unit_SOURCES += \
	tests/unit/cluster.c tests/unit/cluster.h \
	tests/unit/story.c tests/unit/story.h \
	tests/unit/test_accuracy.c \
	tests/unit/test_bounds.c \
	tests/unit/test_codec.c \
	tests/unit/test_events.c \
	tests/unit/test_faults.c \
	tests/unit/test_island_modes.c \
	tests/unit/test_mesh.c \
	tests/unit/test_node_leap.c \
	tests/unit/test_node_receivers.c \
	tests/unit/test_node_roles.c \
	tests/unit/test_node_serial.c \
	tests/unit/test_node_servers.c \
	tests/unit/test_scenario.c \
	tests/unit/test_selection.c \
	tests/unit/test_vote.c
