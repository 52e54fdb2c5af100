/*
 * Votes among receivers that have no pulse, and so ranges of nearly a second.
 */
#include <math.h>

#include "tests/unit/cluster.h"
#include "tests/unit/unit.h"

#define OFF NAN

TEST(serial_vote, a_lost_reading_does_not_shift_the_blend_of_unequal_latencies)
{
	struct cluster cluster;

	cluster_start(&cluster, 1, cluster_config(2));
	for (unsigned second = 0; second < 40; second++) {
		cluster_read_serial(&cluster, 0, 0, 0.05);
		if (second % 10 < 7)
			cluster_read_serial(&cluster, 0, 1, -0.05);
		cluster_step(&cluster);
		CU_ASSERT(second < 20 ||
			  fabs(cluster_error(&cluster, 0)) < 5e-6);
	}
	cluster_stop(&cluster);
}

/*
 * Serial readings with the default range, each so many seconds ahead, or OFF.
 */
static struct node_report play_serial(struct cluster *cluster, unsigned seconds,
				      double a, double b, double c)
{
	double errors[] = { a, b, c };

	while (seconds-- > 0) {
		for (unsigned i = 0; i < 3; i++)
			if (!isnan(errors[i]))
				cluster_read_serial(cluster, 0, i, errors[i]);
		cluster_step(cluster);
	}
	return cluster_report(cluster, 0);
}

TEST(serial_vote, a_wrong_second_that_grazes_a_right_one_is_no_agreement)
{
	struct cluster cluster;

	for (int sign = -1; sign <= 1; sign += 2) {
		cluster_start(&cluster, 1, cluster_config(2));
		CU_ASSERT_EQUAL(play_serial(&cluster, 30, 0, sign * 0.85, OFF)
					.estimate.state,
				NODE_CONFLICT);
		CU_ASSERT(
			play_serial(&cluster, 30, 0, -0.7, OFF).estimate.feed);
		CU_ASSERT_EQUAL(cluster.outside, 0);
		cluster_stop(&cluster);

		cluster_start(&cluster, 1, cluster_config(3));
		play_serial(&cluster, 30, 0, sign * 0.85, 0);
		CU_ASSERT_EQUAL(cluster_report(&cluster, 0).sources, 2);
		CU_ASSERT(play_serial(&cluster, 30, 0, sign * 0.85, OFF)
				  .estimate.feed);
		CU_ASSERT_FALSE(play_serial(&cluster, 60, OFF, sign * 0.85, OFF)
					.estimate.feed);
		CU_ASSERT(cluster.worst_fed < 0.01);
		cluster_stop(&cluster);
	}
}

TEST(serial_vote, a_receiver_far_from_two_others_does_not_drag_their_time)
{
	struct cluster cluster;

	for (int sign = -1; sign <= 1; sign += 2) {
		cluster_start(&cluster, 1, cluster_config(3));
		CU_ASSERT_EQUAL(
			play_serial(&cluster, 60, 0, sign * 0.6, 0).sources, 3);
		CU_ASSERT(cluster.worst_fed < 0.01 && cluster.outside == 0);
		cluster_stop(&cluster);
	}
}

TEST(serial_vote, nor_does_a_site_far_from_two_others_lead_the_mesh)
{
	for (unsigned liar = 0; liar < 3; liar++) {
		struct cluster cluster;

		cluster_start_with(&cluster, 3, cluster_config(1),
				   cluster_config(1));
		for (unsigned second = 0; second < 200; second++) {
			for (unsigned i = 0; i < 3; i++)
				cluster_read_serial(&cluster, i, 0,
						    i == liar ? 0.6 : 0);
			cluster_step(&cluster);
		}
		for (unsigned i = 0; i < 3; i++) {
			CU_ASSERT(cluster_report(&cluster, i).estimate.feed);
			CU_ASSERT_EQUAL(cluster_report(&cluster, i).sources, 3);
		}
		CU_ASSERT(cluster.worst_fed < 0.01 && cluster.outside == 0);
		cluster_stop(&cluster);
	}
}
