/* Everyday events, each beside the same run without it. */
#include <string.h>

#include "tests/unit/story.h"
#include "tests/unit/unit.h"

#define PPS "receiver 3e-7"
#define NODES(a, d)                                                            \
	"node a skew -41e-6 wander 2e-9 " a                                    \
	"\nnode b skew 17e-6 wander 2e-9\n"                                    \
	"node c skew 33e-6 wander 2e-9\nnode d skew -8e-6 wander 2e-9 " d "\n"
#define LAN " floor 40e-6 40e-6 queue 15e-6 15e-6\n"
#define WAN " floor 8e-3 8e-3 queue 0.4e-3 0.4e-3\n"
#define CABLE " floor 0.3e-6 0.3e-6 queue 0.1e-6 0.1e-6\n"
#define LINE(path) "link a b" path "link b c" path "link c d" path
#define DIAMOND(path)                                                          \
	"link a b" path "link a c" path "link b d" path "link c d" path
#define SERVER(node, more)                                                     \
	"server " node " floor 2e-3 2e-3 queue 3e-4 3e-4 distance 3e-4 " more  \
	"\n"
#define SERVERS(node, more)                                                    \
	SERVER(node, more) SERVER(node, more) SERVER(node, more)

static struct chronicle play(const char *network, const char *event,
			     uint64_t seed, unsigned from, unsigned to,
			     const char *watched)
{
	struct chronicle chronicle;
	struct story story;

	story_begin(&story, seed, "%s%s", network, event);
	CU_ASSERT(story_play(&story, from, watched).worst_outside == 0);
	chronicle = story_play(&story, to, watched);
	CU_ASSERT(chronicle.worst_outside == 0);
	story_stop(&story);
	return chronicle;
}

/*
 * The event comes at second 2000. Returns the most samples that a run missed.
 */
static unsigned check_steady(const char *network, const char *event,
			     unsigned to, const char *watched)
{
	/* A reboot loses the link, which must then be measured anew. */
	double ratio = strstr(event, "reboot") ? 6 : 3;
	unsigned unfed = 0;

	for (uint64_t seed = 1; seed <= 3; seed++) {
		struct chronicle calm =
			play(network, "", seed, 1900, to, watched);
		struct chronicle with =
			play(network, event, seed, 1900, to, watched);

		CU_ASSERT(with.worst_fed < ratio * calm.worst_fed);
		unfed = with.unfed > unfed ? with.unfed : unfed;
	}
	return unfed;
}

TEST(events, an_upstream_node_restarts)
{
	CU_ASSERT(!check_steady(NODES(PPS, "") LINE(LAN),
				"fault restart a at 2000 for 2", 2400, "bcd"));
	CU_ASSERT(!check_steady(NODES(PPS, "") LINE(LAN),
				"fault restart b at 2000 for 10", 2400, "cd"));
	CU_ASSERT(!check_steady("interval 16\n" NODES(PPS, "") LINE(WAN),
				"fault restart a at 2000 for 2", 3500, "bcd"));
	CU_ASSERT(!check_steady("interval 64\n" NODES(PPS, "") LINE(WAN),
				"fault restart b at 2000 for 2", 3500, "cd"));
}

TEST(events, an_upstream_node_reboots)
{
	CU_ASSERT(!check_steady(NODES(PPS, "") LINE(LAN),
				"fault reboot a at 2000 for 15", 2400, "bcd"));
	CU_ASSERT(!check_steady("interval 16\n" NODES(PPS, "") LINE(WAN),
				"fault reboot a at 2000 for 15", 3500, "bcd"));
	CU_ASSERT(!check_steady(NODES(PPS, "") DIAMOND(WAN),
				"fault reboot b at 2000 for 15", 2600, "cd"));
}

TEST(events, a_node_that_restarts_gets_its_links_back_from_its_peers)
{
	CU_ASSERT(check_steady(NODES(PPS, "") DIAMOND(WAN),
			       "fault restart b at 2000 for 2", 2600,
			       "bcd") < 12);
}

TEST(events, a_route_changes_both_ways_and_back)
{
	CU_ASSERT(!check_steady(NODES(PPS, "") LINE(WAN),
				"fault route a b at 2000 for 1500 by 4e-3 both",
				4000, "bcd"));
}

TEST(events, a_crystal_warms_and_cools)
{
	static const char *const networks[] = {
		NODES(PPS, PPS) LINE(LAN),
		"interval 16\n" NODES(PPS, "") LINE(LAN),
		"interval 64\n" NODES(PPS, PPS) LINE(LAN),
		NODES("", "") LINE(LAN) "server a" LAN "server a" LAN,
		/* Here no delay hides a bound that is too narrow. */
		NODES("receiver 1e-7 range 1e-6 50e-6", "") LINE(CABLE),
		"interval 4\n" NODES("receiver 1e-7 range 1e-6 50e-6", "")
			LINE(CABLE),
	};
	static const char *const events[] = {
		"fault heat a at 1500 for 400 by 10e-6",
		"fault heat b at 1500 for 400 by -10e-6",
	};

	for (unsigned i = 0; i < 2 * sizeof networks / sizeof *networks; i++)
		CU_ASSERT_EQUAL(play(networks[i / 2], events[i % 2], i, 1400,
				     2400, "abcd")
					.unfed,
				0);
}

TEST(events, a_crystal_warms_in_holdover)
{
	play(NODES(PPS, "") LINE(CABLE),
	     "fault blind a at 600\nfault heat a at 600 by 10e-6\nfault heat c at 600 by -10e-6",
	     1, 500, 900, "abcd");
}

#define SERIAL "serial late 0.45 receiver 0.02"

TEST(events,
     servers_set_the_estimate_inside_the_range_of_a_receiver_without_pps)
{
	static const char *const servers[] = {
		SERVERS("a", ""),
		SERVERS("d", ""),
		SERVER("a", "") SERVER("a", "") SERVER("a", "offset 0.2"),
	};

	for (unsigned i = 0; i < sizeof servers / sizeof *servers; i++) {
		struct chronicle chronicle =
			play(NODES(SERIAL, "") LINE(LAN), servers[i], 1,
			     i == 1 ? 300 : 30, 900, "abcd");

		CU_ASSERT(chronicle.worst_fed < 1e-3 && chronicle.unfed == 0);
	}
}

TEST(events, but_they_neither_narrow_that_range_nor_leave_it)
{
	struct story story;
	struct outlook outlook;

	story_begin(&story, 1,
		    NODES(SERIAL, "") LINE(LAN) SERVERS("a", "offset 0.2"));
	CU_ASSERT(story_play(&story, 300, "abcd").worst_outside == 0);
	outlook = world_outlook(story.world, 0);
	CU_ASSERT(outlook.estimate.by_servers &&
		  fabs(outlook.error - 0.2) < 1e-3);
	CU_ASSERT(outlook.estimate.below + outlook.estimate.above > 0.9);
	story_stop(&story);
	CU_ASSERT_EQUAL(play(NODES(SERIAL, "") LINE(LAN),
			     SERVERS("a", "offset 0.7"), 1, 0, 300, "a")
				.unfed,
			300);
}

TEST(events, a_mesh_that_loses_its_pps_coasts_rather_than_jump_to_serial_time)
{
	struct chronicle chronicle =
		play(NODES(PPS, SERIAL) LINE(LAN), "fault blind a at 500", 1,
		     400, 1000, "abcd");

	CU_ASSERT(chronicle.worst_fed < 1e-3 && chronicle.unfed == 0);
}

TEST(events, a_nodes_own_servers_outvote_one_however_many_peers_it_has)
{
	struct chronicle chronicle =
		play(NODES("", "") "link a b" LAN "link a c" LAN "link a d" LAN,
		     SERVER("a", "") SERVER("a", "") SERVER("a", "offset 1"), 1,
		     30, 200, "a");

	CU_ASSERT(chronicle.worst_fed < 1e-3 && chronicle.unfed == 0);
}

#define KERNEL "receiver 1e-6 late 10e-6 range 1e-6 50e-6"

TEST(events, a_late_pulse_with_a_wide_range_does_not_pull_the_mesh)
{
	static const char *const networks[][2] = {
		{ NODES(KERNEL, "") DIAMOND(LAN),
		  NODES(KERNEL, "receiver 50e-6 late 500e-6 range 1e-6 2e-3")
			  DIAMOND(LAN) },
		{ NODES(KERNEL, "") DIAMOND(LAN),
		  NODES(KERNEL, "receiver 5e-6 late 200e-6 range 250e-6 250e-6")
			  DIAMOND(LAN) },
		{ NODES(KERNEL, "") DIAMOND(WAN),
		  NODES(KERNEL, "receiver 50e-6 late 500e-6 range 1e-6 2e-3")
			  DIAMOND(WAN) },
	};

	for (unsigned i = 0; i < sizeof networks / sizeof *networks; i++)
		CU_ASSERT(
			play(networks[i][1], "", 1, 500, 1500, "abcd").rms_fed <
			(i < 2 ? 1.05 : 1.5) *
				play(networks[i][0], "", 1, 500, 1500, "abcd")
					.rms_fed);
}
