#include "sync/view.h"
#include "tests/unit/story.h"
#include "tests/unit/unit.h"

#define DENSE "ab ac ad bc bd be cd ce cf de df ef"
#define CHAIN "ab bc cd de ef"
#define ALL "abcdef"

#define FOR_EACH_MODE(mode)                                                    \
	for (enum island_mode mode = ISLAND_BERKELEY;                          \
	     (mode) <= ISLAND_AVERAGE; (mode)++)

static void check_together(struct story *story, unsigned until,
			   const char *watched, double spread)
{
	struct chronicle chronicle = story_play(story, until, watched);

	CU_ASSERT_EQUAL(chronicle.unfed, 0);
	CU_ASSERT_EQUAL(chronicle.states[NODE_SYNCHRONISED] +
				chronicle.states[NODE_HOLDOVER],
			0);
	CU_ASSERT(chronicle.worst_spread < spread);
	CU_ASSERT(chronicle.worst_outside == 0);
}

TEST(island, nodes_hops_apart_stay_together_and_keep_their_frequency)
{
	FOR_EACH_MODE (mode) {
		struct story story;

		story_start(&story, CHAIN, "a", "fault blind a at 400", mode);
		story_play(&story, 400, "");
		CU_ASSERT_EQUAL(story_play(&story, 455, ALL).unfed, 0);
		check_together(&story, 3400, ALL, 10e-6);
		/* 0.2 ppm, where the crystals are up to 100 ppm apart. */
		CU_ASSERT(story_play(&story, 3401, ALL).worst_fed < 600e-6);
		story_stop(&story);
	}
}

TEST(island, a_wild_clock_is_left_out_and_brought_along)
{
	FOR_EACH_MODE (mode) {
		for (int wild = 'a'; wild <= 'f'; wild++) {
			struct story story;
			char faults[80];

			snprintf(
				faults, sizeof faults,
				"fault blind a at 300\nfault wild %c at 310 by 2e-4",
				wild);
			story_start(&story, DENSE, "a", faults, mode);
			story_play(&story, 600, "");
			check_together(&story, 800, ALL, 30e-6);
			CU_ASSERT(story_play(&story, 801, ALL).worst_fed <
				  400e-6);
			story_stop(&story);
		}
	}
}

TEST(island, any_node_can_die_the_coordinator_too)
{
	for (unsigned dead = 0; dead < 6; dead++) {
		char faults[80], others[] = ALL;
		struct story story;

		snprintf(faults, sizeof faults,
			 "fault blind a at 300\nfault restart %c at 400",
			 others[dead]);
		others[dead] = others[(dead + 1) % 6];
		story_start(&story, DENSE, "a", faults, ISLAND_BERKELEY);
		story_play(&story, 360, "");
		check_together(&story, 500, others, 10e-6);
		for (const char *name = others; *name; name++) {
			const struct host *hosts = story.world->hosts;
			uint32_t lowest = UINT32_MAX;

			for (unsigned i = 0; i < 6; i++)
				if (i != dead && hosts[i].id < lowest)
					lowest = hosts[i].id;
			CU_ASSERT_EQUAL(node_view(hosts[*name - 'a'].node)
						.member->berkeley.coordinator,
					lowest);
		}
		story_stop(&story);
	}
}

TEST(island, a_mesh_that_never_had_a_source_claims_no_range)
{
	FOR_EACH_MODE (mode) {
		struct story story;

		story_start(&story, CHAIN, "", "", mode);
		CU_ASSERT(story_play(&story, 70, ALL).worst_spread < 1e-3);
		check_together(&story, 300, ALL, 100e-6);
		CU_ASSERT(isinf(world_outlook(story.world, 3).estimate.below));
		story_stop(&story);
	}
}

TEST(island, a_node_that_boots_joins_without_pulling)
{
	FOR_EACH_MODE (mode) {
		struct story story;

		story_start(
			&story, DENSE, "a",
			"fault blind a at 300\nfault reboot c at 400 for 10",
			mode);
		story_play(&story, 400, "");
		CU_ASSERT(story_play(&story, 480, ALL).worst_fed < 100e-6);
		check_together(&story, 500, ALL, 30e-6);
		story_stop(&story);
	}
}

TEST(island, two_that_meet_by_one_link_merge_gradually)
{
	FOR_EACH_MODE (mode) {
		struct chronicle chronicle;
		struct story story;

		story_start(
			&story, "ab ac ad bc bd cd ef eg eh fg fh gh de", "a",
			"fault blind a at 300\nfault cut d e at 400 for 600\n"
			"fault wild e at 400 by 2e-5\nfault wild f at 400 by 2e-5\n"
			"fault wild g at 400 by 2e-5\nfault wild h at 400 by 2e-5\n",
			mode);
		CU_ASSERT(story_play(&story, 1000, "ah").worst_spread > 5e-3);
		chronicle = story_play(&story, 1200, "abcdefgh");
		CU_ASSERT_EQUAL(chronicle.unfed, 0);
		CU_ASSERT(chronicle.worst_step < 500e-6);
		CU_ASSERT(story_play(&story, 1400, "abcdefgh").worst_spread <
			  100e-6);
		story_stop(&story);
	}
}

TEST(island, a_source_that_returns_takes_over_without_a_gap)
{
	FOR_EACH_MODE (mode) {
		struct chronicle chronicle;
		struct story story;

		story_start(&story, DENSE, "a", "fault blind a at 300 for 700",
			    mode);
		story_play(&story, 1000, "");
		chronicle = story_play(&story, 1020, ALL);
		CU_ASSERT(chronicle.unfed == 0 && chronicle.worst_outside == 0);
		chronicle = story_play(&story, 1030, ALL);
		CU_ASSERT_EQUAL(chronicle.states[NODE_SYNCHRONISED], 60);
		CU_ASSERT(chronicle.worst_fed < 10e-6);
		story_stop(&story);
	}
}
