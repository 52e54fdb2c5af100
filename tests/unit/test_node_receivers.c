#include <math.h>

#include "tests/unit/cluster.h"
#include "tests/unit/unit.h"

#define FINE 5e-6
#define COARSE 0.45
#define OFF NAN

/* Pulses from up to three receivers, each so many seconds wrong, or OFF. */
static struct node_report play(struct cluster *cluster, unsigned seconds,
			       double a, double b, double c)
{
	double errors[] = { a, b, c };

	while (seconds-- > 0) {
		for (unsigned i = 0; i < 3; i++)
			if (!isnan(errors[i]))
				cluster_read(cluster, i, errors[i], FINE, true);
		cluster_step(cluster);
	}
	return cluster_report(cluster, 0);
}

static struct source_report receiver(const struct cluster *cluster,
				     unsigned slot)
{
	struct source_report report;

	node_receiver_report(cluster->nodes[0], slot,
			     cluster_raw(cluster, 0, 0), &report);
	return report;
}

TEST(node, one_receiver_is_fed_at_once)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	CU_ASSERT_EQUAL(play(&cluster, 1, OFF, OFF, OFF).estimate.state,
			NODE_STARTING);
	CU_ASSERT(play(&cluster, 1, 0, OFF, OFF).estimate.feed);
	CU_ASSERT(play(&cluster, 30, 0, OFF, OFF).frequency_learned);
	CU_ASSERT(fabs(cluster_error(&cluster, 0)) < 10e-9);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(node, a_liar_that_speaks_first_and_last_is_never_fed)
{
	struct cluster cluster;

	cluster_start(&cluster, 3, cluster_config(3));
	CU_ASSERT_EQUAL(play(&cluster, 15, 1, OFF, OFF).cause, CAUSE_WAITING);
	CU_ASSERT_EQUAL(play(&cluster, 30, 1, 0, 0).sources, 2);
	CU_ASSERT_EQUAL(receiver(&cluster, 0).state, SOURCE_OUTVOTED);
	CU_ASSERT(cluster_report(&cluster, 2).estimate.feed);
	CU_ASSERT(play(&cluster, 30, 1, 0, OFF).estimate.state ==
		  NODE_SYNCHRONISED);
	CU_ASSERT_EQUAL(play(&cluster, 100, 1, OFF, OFF).cause,
			CAUSE_DISTRUSTED);
	CU_ASSERT_FALSE(cluster_report(&cluster, 2).estimate.feed);
	CU_ASSERT(play(&cluster, 10, 0, OFF, OFF).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 100e-6);
	cluster_stop(&cluster);
}

TEST(node, without_a_majority_nothing_is_fed)
{
	struct node_report report;
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(2));
	play(&cluster, 30, 0, 0, OFF);
	report = play(&cluster, 5, 0, 1, OFF);
	CU_ASSERT_EQUAL(report.estimate.state, NODE_CONFLICT);
	CU_ASSERT_FALSE(report.estimate.feed);
	CU_ASSERT(play(&cluster, 5, 0, 0, OFF).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 100e-6);
	cluster_stop(&cluster);
}

TEST(node, a_lone_one_of_several_receivers_is_fed_after_a_wait)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(3));
	CU_ASSERT(play(&cluster, 22, OFF, 0, OFF).estimate.feed);
	cluster_stop(&cluster);
}

TEST(node, a_coarse_receiver_does_not_drag_a_fine_one)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(2));
	for (unsigned i = 0; i < 60; i++) {
		cluster_read(&cluster, 1, 0.4, COARSE, false);
		play(&cluster, 1, 0, OFF, OFF);
	}
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).sources, 2);
	CU_ASSERT(fabs(cluster_error(&cluster, 0)) < 10e-9);
	/* Nor does its own serial time, for a while after the pulse stops. */
	for (unsigned i = 0; i < 60; i++) {
		cluster_read(&cluster, 0, 0.3, COARSE, false);
		cluster_step(&cluster);
	}
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).estimate.state,
			NODE_SYNCHRONISED);
	CU_ASSERT(fabs(cluster_error(&cluster, 0)) < 1e-6);
	CU_ASSERT_FALSE(receiver(&cluster, 0).pulse);
	cluster_stop(&cluster);
}

TEST(node, one_wild_reading_is_counted_and_a_step_is_followed)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	play(&cluster, 30, 0, OFF, OFF);
	play(&cluster, 1, 0.11, OFF, OFF);
	CU_ASSERT(play(&cluster, 1, 0, OFF, OFF).estimate.feed);
	CU_ASSERT_EQUAL(receiver(&cluster, 0).dropped[CAUSE_OUTLIER], 1);
	CU_ASSERT(cluster.worst_fed < 100e-6);

	cluster.utc += 7200;
	CU_ASSERT_EQUAL(play(&cluster, 2, 0, OFF, OFF).cause, CAUSE_JUMPED);
	CU_ASSERT(play(&cluster, 2, 0, OFF, OFF).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 100e-6);
	cluster_stop(&cluster);
}

TEST(node, a_receiver_that_runs_away_does_not_silence_a_node_with_other_sources)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(3));
	play(&cluster, 30, 0, 0, 0);
	for (unsigned second = 1; second <= 30; second++) {
		cluster_read(&cluster, 1, 0, 5e-6, true);
		cluster_read(&cluster, 2, 0, 5e-6, true);
		cluster_read(&cluster, 0, second * 800e-6, 5e-6, true);
		cluster_step(&cluster);
		CU_ASSERT(second < 8 ||
			  cluster_report(&cluster, 0).estimate.feed);
	}
	cluster_stop(&cluster);
}

TEST(node, holdover_feeds_for_its_time_and_the_range_goes_on_widening)
{
	struct node_report before, after;
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	play(&cluster, 300, 0, OFF, OFF);
	node_receiver_withdraw(cluster.nodes[0], 0);
	before = play(&cluster, 30, OFF, OFF, OFF);
	CU_ASSERT(before.estimate.state == NODE_HOLDOVER &&
		  before.estimate.feed);
	CU_ASSERT_FALSE(play(&cluster, 1, OFF, OFF, OFF).estimate.feed);
	after = play(&cluster, 999, OFF, OFF, OFF);
	CU_ASSERT_EQUAL(after.estimate.state, NODE_UNSYNCHRONISED);
	CU_ASSERT_DOUBLE_EQUAL(after.estimate.above - before.estimate.above,
			       11e-3, 20e-6);
	CU_ASSERT_DOUBLE_EQUAL(after.endurance, 0.989 / 11e-6, 500);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(node, before_the_frequency_is_learned_the_range_widens_fast)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	play(&cluster, 1, 0, OFF, OFF);
	CU_ASSERT_DOUBLE_EQUAL(
		play(&cluster, 100, OFF, OFF, OFF).estimate.above, 0.051, 1e-3);
	cluster_stop(&cluster);
}

TEST(node, a_stored_frequency_is_used_and_a_wrong_one_is_unlearned)
{
	for (int wrong = 0; wrong <= 1; wrong++) {
		struct node_report report;
		struct cluster cluster;

		cluster_start(&cluster, 2, cluster_config(1));
		for (unsigned i = 0; i < 2; i++)
			node_set_frequency(cluster.nodes[i],
					   wrong * 300e-6 -
						   CLUSTER_SKEW * (i + 1),
					   0.1e-6);
		CU_ASSERT(play(&cluster, 1, 0, OFF, OFF).frequency_learned);
		play(&cluster, 60, 0, OFF, OFF);
		cluster.outside = 0;
		report = play(&cluster, 150, 0, OFF, OFF);
		CU_ASSERT_DOUBLE_EQUAL(report.frequency, -CLUSTER_SKEW, 0.1e-6);
		CU_ASSERT(report.estimate.drift < 11.2e-6);
		CU_ASSERT(fabs(cluster_error(&cluster, 1)) < 1e-6);
		CU_ASSERT_EQUAL(cluster.outside, 0);
		cluster_stop(&cluster);
	}
}

TEST(node, minsources_and_maxerror_withhold_the_time)
{
	struct node_config config = cluster_config(2);
	struct cluster cluster;

	config.minsources = 2;
	config.maxerror = 0.1;
	cluster_start(&cluster, 1, config);
	CU_ASSERT_EQUAL(play(&cluster, 40, 0, OFF, OFF).cause,
			CAUSE_MINSOURCES);
	CU_ASSERT(cluster.worst_fed == 0);
	CU_ASSERT(play(&cluster, 2, 0, 0, OFF).estimate.feed);
	cluster_stop(&cluster);

	cluster_start(&cluster, 1, config);
	for (unsigned i = 0; i < 5; i++) {
		cluster_read(&cluster, 0, 0.01, COARSE, false);
		cluster_read(&cluster, 1, 0.01, COARSE, false);
		cluster_step(&cluster);
	}
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).cause, CAUSE_MAXERROR);
	CU_ASSERT(cluster.worst_fed == 0);
	cluster_stop(&cluster);
}

TEST(node, impossible_readings_are_refused_and_counted)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	CU_ASSERT_EQUAL(cluster_read(&cluster, 0, 0, NAN, true),
			CAUSE_MALFORMED);
	CU_ASSERT_EQUAL(cluster_read(&cluster, 0, 0, -1, true),
			CAUSE_MALFORMED);
	CU_ASSERT_EQUAL(cluster_read(&cluster, 0, -3e9, FINE, true),
			CAUSE_MALFORMED);
	CU_ASSERT_EQUAL(cluster_read(&cluster, 0, 0, FINE, true), CAUSE_NONE);
	CU_ASSERT_EQUAL(cluster_read(&cluster, 0, 0, FINE, true), CAUSE_STALE);
	CU_ASSERT_EQUAL(receiver(&cluster, 0).dropped[CAUSE_MALFORMED], 3);
	cluster_stop(&cluster);
}

TEST(node, a_restart_voids_the_time_until_it_is_measured_again)
{
	struct cluster cluster;

	cluster_start(&cluster, 2, cluster_config(1));
	play(&cluster, 30, 0, OFF, OFF);
	node_restart(cluster.nodes[1], 99, cluster_raw(&cluster, 1, 0));
	CU_ASSERT_FALSE(cluster_report(&cluster, 1).estimate.valid);
	play(&cluster, 10, 0, OFF, OFF);
	CU_ASSERT(cluster_report(&cluster, 1).estimate.feed);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(node, leaves_an_island_gradually_where_the_range_allows)
{
	struct node_config config = cluster_config(1);
	struct cluster cluster;

	config.island = ISLAND_AVERAGE;
	cluster_start(&cluster, 1, config);
	node_set_wall_clock(cluster.nodes[0], cluster_raw(&cluster, 0, 0),
			    cluster.utc * NANOS_PER_SECOND + 50000000);
	CU_ASSERT_EQUAL(play(&cluster, 60, OFF, OFF, OFF).estimate.state,
			NODE_ISLAND);
	for (unsigned i = 0; i < 300; i++) {
		double before = cluster_error(&cluster, 0);

		cluster_read(&cluster, 0, 0, COARSE, false);
		cluster_step(&cluster);
		CU_ASSERT(fabs(cluster_error(&cluster, 0) - before) < 250e-6);
	}
	CU_ASSERT(fabs(cluster_error(&cluster, 0)) < 1e-6);
	cluster_stop(&cluster);
}

TEST(node, a_false_range_that_touches_the_true_ones_does_not_cut_utc_out)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(3));
	for (unsigned i = 0; i < 30; i++) {
		cluster_read(&cluster, 0, 0.85, COARSE, false);
		cluster_read(&cluster, 1, 0.02, COARSE, false);
		cluster_read(&cluster, 2, -0.02, COARSE, false);
		cluster_step(&cluster);
	}
	CU_ASSERT(cluster_report(&cluster, 0).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 1e-3);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(node, serial_latency_that_wanders_is_not_taken_for_frequency)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(1));
	for (unsigned i = 0; i < 9000; i++) {
		cluster_read(&cluster, 0, i * 45e-6, COARSE, false);
		cluster_step(&cluster);
	}
	play(&cluster, 20000, OFF, OFF, OFF);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(node, an_outvoted_receiver_may_jump_about_and_then_mend)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(3));
	play(&cluster, 30, 1, 0, 0);
	play(&cluster, 60, 1, OFF, OFF);
	CU_ASSERT_FALSE(play(&cluster, 60, 2, OFF, OFF).estimate.feed);
	CU_ASSERT(play(&cluster, 5, 0, OFF, OFF).estimate.feed);
	cluster_stop(&cluster);
}
