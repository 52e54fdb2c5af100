#include <math.h>

#include "sync/source/cristian.h"
#include "tests/unit/cluster.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

static void start(struct cluster *cluster, unsigned receivers, unsigned servers,
		  double interval)
{
	struct node_config config = node_config_default();

	config.receivers = receivers;
	config.servers = servers;
	cluster_start(cluster, 2, config);
	for (unsigned i = 0; i < servers; i++)
		node_server_add(cluster->nodes[0], i, 500 + i, "ntp", interval);
}

/* True receivers, and three servers of which the first `wrong` are off. */
static struct node_report play(struct cluster *cluster, unsigned receivers,
			       unsigned wrong, double error)
{
	for (unsigned second = 0; second < 40; second++) {
		for (unsigned i = 0; i < receivers; i++)
			cluster_read(cluster, i, 0, 5e-6, true);
		for (unsigned i = 0; i < 3; i++)
			cluster_ask(cluster, i, i < wrong ? error : 0, 1e-3,
				    1e-3);
		cluster_step(cluster);
	}
	return cluster_report(cluster, 1);
}

TEST(servers, cristians_probe_takes_off_the_handling_time)
{
	struct probes probes = { 0 };

	CU_ASSERT_PTR_NULL(probes_fastest(&probes));
	probes_add(&probes, &(struct exchange){ 100, 190, 5030, 5040, 0, 0 });
	probes_add(&probes, &(struct exchange){ 200, 900, 5110, 5790, 0, 0 });
	CU_ASSERT_EQUAL(probes_fastest(&probes)->offset, 4900);
	CU_ASSERT_DOUBLE_EQUAL(probes_fastest(&probes)->round_trip, 20e-9,
			       1e-12);
}

TEST(servers, a_mesh_runs_on_a_server_at_the_default_interval)
{
	struct source_report report;
	struct prng prng = { 9 };
	struct cluster cluster;

	start(&cluster, 0, 1, 64);
	for (unsigned i = 0; i < 4000; i++) {
		double jam = i % 640 == 320 ? 0.2 : 0;

		if (i % 64 == 0 || (i < 8 && i % 2 == 0))
			cluster_ask(&cluster, 0, 0,
				    2e-3 + jam +
					    prng_exponential(&prng, 200e-6),
				    2e-3 + prng_exponential(&prng, 200e-6));
		cluster_step(&cluster);
		if (i == 1000)
			cluster.worst_fed = 0;
		CU_ASSERT(i < 15 ||
			  cluster_report(&cluster, 1).estimate.state ==
				  NODE_SYNCHRONISED);
	}
	node_server_report(cluster.nodes[0], 0, cluster_raw(&cluster, 0, 0),
			   &report);
	CU_ASSERT_EQUAL(report.dropped[CAUSE_CONGESTED], 6);
	/* Half the round trip, and the server's root distance. */
	CU_ASSERT(report.below + report.above > 2 * 3e-3);
	CU_ASSERT(cluster.worst_fed < 150e-6);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(servers, two_outvote_a_third)
{
	struct cluster cluster;

	start(&cluster, 0, 3, 1);
	CU_ASSERT(play(&cluster, 0, 1, 1).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 1e-3);
	cluster_stop(&cluster);
}

TEST(servers, they_can_veto_one_receiver_but_never_replace_it)
{
	struct cluster cluster;

	start(&cluster, 1, 3, 1);
	CU_ASSERT_EQUAL(play(&cluster, 1, 3, 1).cause, CAUSE_SERVERS_VETO);
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).estimate.state,
			NODE_CONFLICT);
	CU_ASSERT(cluster.worst_fed == 0);
	CU_ASSERT(play(&cluster, 1, 1, 1).estimate.feed);
	/* Nor do they pull it within their range. */
	CU_ASSERT(play(&cluster, 1, 3, 1.5e-3).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 1e-6);
	cluster_stop(&cluster);
}

TEST(servers, against_two_receivers_they_can_do_nothing)
{
	struct cluster cluster;

	start(&cluster, 2, 3, 1);
	CU_ASSERT(play(&cluster, 2, 3, 1).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 10e-6);
	cluster_stop(&cluster);
}

TEST(servers, nor_when_those_receivers_have_yet_to_speak_or_fall_silent)
{
	struct cluster cluster;

	start(&cluster, 2, 3, 1);
	for (unsigned second = 0; second < 10; second++) {
		for (unsigned i = 0; i < 3; i++)
			cluster_ask(&cluster, i, 1, 1e-3, 1e-3);
		cluster_step(&cluster);
	}
	CU_ASSERT_FALSE(cluster_report(&cluster, 0).estimate.feed);
	play(&cluster, 2, 3, 1);
	cluster.worst_fed = 0;
	play(&cluster, 0, 3, 1);
	CU_ASSERT_EQUAL(play(&cluster, 0, 3, 1).cause, CAUSE_DISTRUSTED);
	CU_ASSERT(play(&cluster, 0, 0, 0).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 1e-3);
	cluster_stop(&cluster);
}

TEST(servers, a_receiver_that_jumps_waits_for_the_next_poll)
{
	struct cluster cluster;

	start(&cluster, 1, 1, 64);
	node_peer_remove(cluster.nodes[0], 1);
	for (unsigned i = 0; i < 300; i++) {
		if (i % 64 == 0)
			cluster_ask(&cluster, 0, 0, 1e-3, 1e-3);
		cluster_read(&cluster, 0, i > 130, 5e-6, true);
		cluster_step(&cluster);
		if (i == 120)
			CU_ASSERT(cluster_report(&cluster, 0).estimate.feed);
		if (i == 140)
			CU_ASSERT(node_server_awaited(
				cluster.nodes[0], 0,
				cluster_raw(&cluster, 0, 0)));
	}
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).cause, CAUSE_SERVERS_VETO);
	CU_ASSERT(cluster.worst_fed < 1e-3);
	cluster_stop(&cluster);
}
