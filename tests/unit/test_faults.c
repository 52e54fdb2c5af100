#include <string.h>

#include "tests/unit/story.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/run/campaign_run.h"

#define RING "ab bc cd de ef fa"
#define DENSE "ab ac ad bc bd be cd ce cf de df ef"
#define ALL "abcdef"

static void check_all_well(struct story *story, unsigned until,
			   const char *watched)
{
	struct chronicle chronicle = story_play(story, until, watched);

	CU_ASSERT_EQUAL(chronicle.unfed, 0);
	CU_ASSERT_EQUAL(chronicle.states[NODE_HOLDOVER], 0);
	CU_ASSERT(chronicle.worst_outside == 0);
	CU_ASSERT(chronicle.worst_fed < 50e-6);
}

static void check_spoof(const char *links, const char *sites, const char *fault)
{
	struct chronicle chronicle;
	struct story story;

	story_start(&story, links, sites, fault, ISLAND_OFF);
	story_play(&story, 30, "");
	chronicle = story_play(&story, 400, "bcdef");
	CU_ASSERT(chronicle.worst_outside == 0);
	CU_ASSERT(chronicle.worst_fed < 1e-3);
	check_all_well(&story, 450, ALL);
	for (const char *node = ALL; *node; node++) {
		CU_ASSERT_EQUAL(story_opinion(&story, *node, 'a'),
				SOURCE_OUTVOTED);
		CU_ASSERT_EQUAL(story_opinion(&story, *node, sites[1]),
				SOURCE_USED);
	}
	story_play(&story, 520, ALL);
	check_all_well(&story, 540, ALL);
	CU_ASSERT_EQUAL(story_opinion(&story, 'f', 'a'), SOURCE_USED);
	story_stop(&story);
}

TEST(faults, two_sites_outvote_a_spoofed_third_and_all_name_it)
{
	static const char *const faults[] = {
		"fault jump a at 100 for 380 by 1",
		"fault jump a at 0 for 480 by -619315200",
		"fault pull a at 100 for 380 by 5e-6",
		"fault pull a at 100 for 380 by -4e-4",
	};

	for (unsigned i = 0; i < 4; i++) {
		check_spoof(RING, "ace", faults[i]);
		check_spoof(DENSE, "aef", faults[i]);
		check_spoof("ab bc bd be bf", "acd", faults[i]);
		check_spoof("ab bc cd de ef", "aef", faults[i]);
	}
}

TEST(faults, two_sites_that_disagree_are_a_conflict_everywhere)
{
	struct chronicle chronicle;
	struct story story;

	story_start(&story, RING, "ad", "fault jump a at 60 for 60 by 1",
		    ISLAND_BERKELEY);
	CU_ASSERT(story_play(&story, 80, ALL).worst_fed < 1e-3);
	chronicle = story_play(&story, 120, ALL);
	CU_ASSERT_EQUAL(chronicle.states[NODE_CONFLICT], 6 * 40);
	CU_ASSERT_EQUAL(chronicle.unfed, 6 * 40);
	CU_ASSERT(world_outlook(story.world, 1).estimate.above > 0.999);
	story_play(&story, 150, ALL);
	check_all_well(&story, 160, ALL);
	story_stop(&story);
}

TEST(faults, an_outvoted_site_does_not_win_by_outlasting_the_others)
{
	struct story story;

	story_start(
		&story, RING, "ace",
		"fault jump a at 50 by 1\nfault blind c at 100\nfault blind e at 100",
		ISLAND_OFF);
	CU_ASSERT(story_play(&story, 200, ALL).worst_fed < 1e-3);
	CU_ASSERT_EQUAL(story_play(&story, 210, ALL).unfed, 60);
	story_stop(&story);
}

TEST(faults, honest_sites_that_arrive_one_by_one_overtake_an_older_pair)
{
	struct story story;

	story_start(
		&story, "ab ac ad ae af bc bd be bf cd ce cf de df ef", "abcde",
		"fault jump a by 2\nfault jump b by 2\nfault blind c for 40\n"
		"fault blind d for 70\nfault blind e for 100",
		ISLAND_OFF);
	story_play(&story, 130, "");
	check_all_well(&story, 140, ALL);
	story_stop(&story);
}

TEST(faults, slow_peers_are_waited_for_and_teach_no_false_frequency)
{
	struct world_options options = world_options_default();

	for (options.seed = 1; options.seed <= 12; options.seed++) {
		struct chronicle chronicle;
		struct story story;

		options.interval = options.seed % 2 ? 16 : 64;
		story_read(&story.scenario, DENSE, "abc", "fault jump a by 1");
		story.world = world_create(&story.scenario, &options);
		chronicle = story_play(&story, 900, ALL);
		CU_ASSERT(chronicle.worst_fed < 0.2 &&
			  chronicle.worst_outside == 0);
		CU_ASSERT_EQUAL(story_play(&story, 910, ALL).unfed, 0);
		story_stop(&story);
	}
}

TEST(faults, a_liar_with_the_key_neither_moves_nor_silences_a_mesh)
{
	struct chronicle chronicle;
	struct story story;

	story_start(&story, DENSE, "af", "fault lie c at 100 for 300 by 1",
		    ISLAND_OFF);
	story_play(&story, 100, "");
	chronicle = story_play(&story, 420, "abdef");
	/* A creeping lie may cost a sample at the moment that it is found. */
	CU_ASSERT(chronicle.unfed < 15);
	CU_ASSERT(chronicle.worst_fed < 300e-6);
	story_stop(&story);
}

TEST(faults, a_liar_cannot_move_a_mesh_with_one_site)
{
	struct story story;

	story_start(&story, DENSE, "a", "fault lie e at 100 for 300 by 1",
		    ISLAND_OFF);
	story_play(&story, 100, "");
	/*
	 * Only invented origins, which look like a second site, can silence it.
	 */
	CU_ASSERT_EQUAL(story_play(&story, 160, "abcdf").unfed, 0);
	CU_ASSERT(story_play(&story, 460, "abcdf").worst_fed < 300e-6);
	check_all_well(&story, 470, ALL);
	story_stop(&story);
}

TEST(faults, no_group_lives_on_its_own_echo)
{
	struct story story;

	story_start(&story, "ab bc bd be bf cd ce cf de df ef", "a",
		    "fault cut a b at 100 for 200", ISLAND_OFF);
	story_play(&story, 115, "");
	CU_ASSERT_EQUAL(story_play(&story, 130, "bcdef").states[NODE_HOLDOVER],
			5 * 15);
	story_play(&story, 145, "");
	CU_ASSERT_EQUAL(
		story_play(&story, 300, "bcdef").states[NODE_UNSYNCHRONISED],
		5 * 155);
	CU_ASSERT(story_play(&story, 315, ALL).worst_outside == 0);
	check_all_well(&story, 330, ALL);
	story_stop(&story);
}

TEST(faults, nor_in_loops_longer_than_a_path_can_list)
{
	struct story story;

	story_start(&story,
		    "ab bc cd de ef fg gh hi ij jk kl lm mn nb ch dk fm", "a",
		    "fault blind a at 100", ISLAND_OFF);
	story_play(&story, 135, "");
	CU_ASSERT_EQUAL(story_play(&story, 300, "abcdefghijklmn")
				.states[NODE_SYNCHRONISED],
			0);
	story_stop(&story);
}

TEST(faults, routes_that_change_and_packets_that_stray_cost_no_sample)
{
	struct chronicle chronicle;
	struct story story;

	story_start(&story, RING, "a",
		    "fault route a b at 200 for 200 by 2e-3\n"
		    "fault route e f at 250 for 200 by -40e-6\n"
		    "fault mangle c d at 100 for 400 by 0.2\n"
		    "fault reboot d at 520 for 5\n",
		    ISLAND_OFF);
	story_play(&story, 30, "");
	chronicle = story_play(&story, 600, "abcef");
	CU_ASSERT_EQUAL(chronicle.unfed, 0);
	CU_ASSERT(chronicle.worst_outside == 0);
	check_all_well(&story, 700, ALL);
	story_stop(&story);
}

TEST(faults, a_paused_host_stops_feeding_and_is_back_in_seconds)
{
	struct story story;

	story_start(&story, RING, "a", "fault pause c at 100 for 3600",
		    ISLAND_OFF);
	CU_ASSERT(story_play(&story, 3703, "abdef").worst_fed < 1e-3);
	CU_ASSERT(story_play(&story, 3715, ALL).worst_fed < 1e-3);
	check_all_well(&story, 3730, ALL);
	story_stop(&story);
}

TEST(faults, a_witness_with_the_same_error_does_not_hide_a_pause)
{
	static const char *const plots[][3] = {
		{ "ab ac bc", "a",
		  "fault pause b at 100 for 20\nfault pause c at 100 for 20" },
		{ "ab ac bc", "a",
		  "fault blind a at 90 for 60\n"
		  "fault pause b at 100 for 20\nfault pause c at 100 for 20" },
		{ "ab ac ad", "bcd",
		  "fault pause b at 100 for 20\n"
		  "fault jump b at 100 for 50 by -20" },
	};

	for (unsigned i = 0; i < sizeof plots / sizeof *plots; i++) {
		struct chronicle chronicle;
		struct story story;

		story_start(&story, plots[i][0], plots[i][1], plots[i][2],
			    ISLAND_OFF);
		story_play(&story, 122, "");
		chronicle = story_play(&story, 180, "abc");
		CU_ASSERT(chronicle.worst_fed < 1e-3);
		CU_ASSERT(chronicle.worst_outside == 0);
		check_all_well(&story, 190, "abc");
		story_stop(&story);
	}
}

TEST(faults, a_peer_that_pauses_costs_its_one_neighbour_no_sample)
{
	struct story story;

	story_start(&story, "ab", "a", "fault pause b at 100 for 2",
		    ISLAND_OFF);
	story_play(&story, 90, "");
	check_all_well(&story, 130, "a");
	story_stop(&story);
}

TEST(faults, one_peers_many_sites_do_not_end_the_wait_for_the_other_peers)
{
	struct world_options options = world_options_default();

	options.interval = 16;
	for (options.seed = 1; options.seed <= 12; options.seed++) {
		struct story story;

		story_read(&story.scenario, "ab ac cd", "abcd",
			   "fault lie c by -5000\nfault cut a b for 20");
		story.world = world_create(&story.scenario, &options);
		CU_ASSERT(story_play(&story, 200, "a").worst_fed < 1e-3);
		CU_ASSERT_EQUAL(story_play(&story, 210, "a").unfed, 0);
		story_stop(&story);
	}
}

TEST(faults, campaign)
{
	/*
	 * A liar tries to get a true site outvoted, or an error hides a pause.
	 */
	static const uint64_t rare[] = { 7901,	  1007697, 1011683,
					 1033780, 1054088, 1092930,
					 2009396, 1095677, 3023790 };

	for (unsigned i = 0; i < 300; i++) {
		uint64_t seed = i < sizeof rare / sizeof *rare ? rare[i] : i;
		struct campaign_result result;
		struct campaign_plan plan;

		if (seed == i)
			campaign_generate(&plan, seed);
		else
			campaign_generate_plain(&plan, seed);
		CU_ASSERT_FATAL(campaign_check(&plan.scenario, seed, &result) ==
				0);
		if (result.failure[0])
			printf("seed %u: %s\n", (unsigned)seed, result.failure);
		CU_ASSERT(!result.failure[0] && result.checks > 0);
	}
}

TEST(faults, the_campaign_notices_a_wrong_second_and_a_node_that_stays_out)
{
	static const char *const faults[] = {
		"settle 150\nfault jump a at 50 for 40 by 1",
		"settle 150\nfault cut a b at 50",
	};
	static const char *const signs[] = { "outside its range", "is still" };

	for (unsigned i = 0; i < 2; i++) {
		struct campaign_result result;
		struct scenario scenario;

		story_read(&scenario, "ab", "a", faults[i]);
		CU_ASSERT(campaign_check(&scenario, 1, &result) == 0);
		CU_ASSERT_PTR_NOT_NULL(strstr(result.failure, signs[i]));
		scenario_free(&scenario);
	}
}
