/* What a node can prove as time passes, and whom it believes. */
#include "sync/coast.h"
#include "sync/link/bounds.h"
#include "sync/oscillator.h"
#include "sync/view.h"
#include "tests/unit/cluster.h"
#include "tests/unit/story.h"
#include "tests/unit/unit.h"

TEST(bounds, a_link_allows_for_maxdrift_at_both_ends)
{
	static struct link link;
	struct range bounds;
	nanos now = 0;

	link_init(&link, 1);
	while (now < 300 * NANOS_PER_SECOND) {
		now += NANOS_PER_SECOND;
		link_add_out(&link, now, now + 100);
		link_add_in(&link, now, now + 100);
		link_update(&link, now);
	}
	CU_ASSERT_EQUAL(
		link_bounds(&link, now + NANOS_PER_SECOND, 50e-6, &bounds),
		LINK_BOUNDED);
	CU_ASSERT(bounds.low < -100000 && bounds.high > 100000);
	CU_ASSERT(range_width(bounds) < 220e-6);
}

TEST(bounds, heat_is_quadratic_at_first_and_then_linear)
{
	struct ageing ageing = { .rate = 1e-6,
				 .growth = 0.5e-6,
				 .room = 10e-6 };

	CU_ASSERT_DOUBLE_EQUAL(ageing_spread(ageing, -2), 3e-6, 1e-12);
	CU_ASSERT_DOUBLE_EQUAL(ageing_spread(ageing, 20), 120e-6, 1e-12);
	CU_ASSERT_DOUBLE_EQUAL(ageing_spread(ageing, 100), 1000e-6, 1e-12);
}

TEST(bounds, a_frequency_that_a_pulled_receiver_taught_is_doubted_for_a_while)
{
	struct story story;

	story_begin(&story, 1,
		    "node a skew 2e-5 receiver 3e-7 range 50e-6 50e-6\n"
		    "fault pull a at 300 by 35e-6\nfault blind a at 360\n");
	story_play(&story, 365, "");
	/*
	 * The lie so far is 2.1 ms. Coasting at the false rate would add to it.
	 */
	CU_ASSERT(story_play(&story, 565, "a").worst_outside < 2.2e-3);
	story_stop(&story);
}

/* Node 0 sends true claims, but with a time and a frequency that are off. */
static void send_false_estimate(struct cluster *cluster, double error,
				double frequency)
{
	nanos shift = nanos_from_seconds(error);
	struct message message;

	node_peer_compose(cluster->nodes[0], 1, cluster_raw(cluster, 0, -0.01),
			  &message);
	message.utc += shift;
	for (unsigned i = 0; i < message.claim_count; i++)
		message.claims[i].low -= shift;
	message.solution.frequency += frequency;
	message.solution.frequency_noise = 0;
	node_peer_receive(cluster->nodes[1], 0, &message,
			  cluster_raw(cluster, 1, -0.01 + 100e-6));
}

static struct peer_report hear_false_estimate(double error, double frequency,
					      double *result)
{
	struct peer_report report;
	struct cluster cluster;

	cluster_start(&cluster, 2, cluster_config(1));
	for (unsigned i = 0; i < 100; i++) {
		cluster_read(&cluster, 0, 0, 5e-6, true);
		cluster_step(&cluster);
	}
	send_false_estimate(&cluster, error, frequency);
	node_tick(cluster.nodes[1], cluster_raw(&cluster, 1, 0));
	node_peer_report(cluster.nodes[1], 0, cluster_raw(&cluster, 1, 0),
			 &report);
	*result = nanos_to_seconds(
		node_estimate(cluster.nodes[1], cluster_raw(&cluster, 1, 1))
			.utc -
		(cluster.utc + 1) * NANOS_PER_SECOND);
	cluster_stop(&cluster);
	return report;
}

TEST(bounds, a_neighbours_estimate_far_outside_the_range_is_not_used)
{
	double error;

	CU_ASSERT_EQUAL(hear_false_estimate(0.01, 0, &error).state,
			SOURCE_OUTVOTED);
	CU_ASSERT(fabs(error) < 1e-6);
}

TEST(bounds, nor_is_a_slope_that_the_crystal_cannot_have)
{
	double error;

	CU_ASSERT_EQUAL(hear_false_estimate(0, 400e-6, &error).state,
			SOURCE_USED);
	CU_ASSERT(fabs(error) < 1e-6);
}

TEST(bounds, a_peers_view_of_the_link_is_used_only_if_the_timestamps_allow_it)
{
	struct cluster cluster;
	struct message message;
	nanos offset;

	cluster_start(&cluster, 2, cluster_config(1));
	for (unsigned i = 0; i < 100; i++) {
		cluster_read(&cluster, 0, 0, 5e-6, true);
		cluster_step(&cluster);
	}
	node_peer_compose(cluster.nodes[0], 1, cluster_raw(&cluster, 0, -0.01),
			  &message);
	message.hint = (struct link_hint){ .present = true,
					   .offset = NANOS_PER_SECOND };
	node_peer_receive(cluster.nodes[1], 0, &message,
			  cluster_raw(&cluster, 1, -0.01 + 100e-6));
	offset = peer_offset(&node_view(cluster.nodes[1]).sources->peers[0],
			     cluster_raw(&cluster, 1, 0))
			 .line.offset;
	offset -= cluster_raw(&cluster, 0, 0) - cluster_raw(&cluster, 1, 0);
	CU_ASSERT(offset > -1000 && offset < 1000);
	cluster_stop(&cluster);
}

TEST(bounds, coasting_does_not_take_the_estimate_out_of_the_range)
{
	struct story story;

	story_begin(
		&story, 1,
		"node a receiver 3e-7\nnode b serial receiver 1e-4 late 0.1 range 0.025 0.025\n"
		"link a b floor 1e-4 1e-4 queue 1e-5 1e-5\n"
		"fault blind a at 200\nfault wild b at 220 by 300e-6\n");
	story_play(&story, 500, "");
	CU_ASSERT(fabs(world_outlook(story.world, 1).error) < 0.026);
	story_stop(&story);
}

static struct noisy_line weigh(struct coast *coast, int second, nanos offset,
			       double noise)
{
	struct noisy_line solution = { { second * NANOS_PER_SECOND, offset, 0 },
				       noise,
				       noise / 100 };

	return coast_weigh(coast, solution, noise, 1);
}

TEST(bounds, coasting_yields_to_a_poor_solution_only_if_that_rules_it_out)
{
	struct coast coast = { 0 };

	weigh(&coast, 0, 0, 1e-6);
	CU_ASSERT_EQUAL(weigh(&coast, 1, 1000, 1.2e-6).line.offset, 1000);
	CU_ASSERT(weigh(&coast, 2, 200000, 100e-6).line.offset < 100);
	CU_ASSERT_EQUAL(weigh(&coast, 3, 900000, 100e-6).line.offset, 900000);
}

TEST(bounds, a_step_before_a_long_silence_does_not_pass_for_a_frequency)
{
	struct fix fix = { .solved = true,
			   .solution = { .noise = 30e-6 },
			   .lead.period = 64 };
	struct oscillator oscillator = { .band.at = NEVER };

	drift_init(&oscillator.drift, 0, 0.5e-6, 0);
	for (nanos second = 1; second<3000; second += second> 1 ? 1 : 2400) {
		nanos offset = second > 1 ? 0 : NANOS_PER_SECOND;

		fix.solution.line.offset = offset;
		fix.range = range_widen((struct range){ offset, offset }, 1e-3);
		oscillator_learn(&oscillator, &fix, 1e-6,
				 second * NANOS_PER_SECOND);
		CU_ASSERT_FATAL(fabs(oscillator.drift.frequency) < 1e-6);
	}
}
