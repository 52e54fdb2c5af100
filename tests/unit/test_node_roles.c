/* `noselect` and `trust`, and the time that a node gives its clients. */
#include <math.h>

#include "tests/unit/cluster.h"
#include "tests/unit/unit.h"

static void start(struct cluster *cluster, unsigned receivers, unsigned servers,
		  enum source_role role)
{
	struct node_config config = cluster_config(receivers);

	config.servers = servers;
	cluster_start(cluster, 2, config);
	for (unsigned i = 0; i < servers; i++) {
		node_server_add(cluster->nodes[0], i, 50 + i, "server", 1);
		node_server_set_role(cluster->nodes[0], i, role);
	}
}

/* Receiver 0 and the servers are off by these; any other receiver is right. */
static void play(struct cluster *cluster, unsigned receivers, double error,
		 unsigned servers, double server_error)
{
	for (unsigned second = 0; second < 40; second++) {
		for (unsigned i = 0; i < receivers; i++)
			cluster_read(cluster, i, i ? 0 : error, 5e-6, true);
		for (unsigned i = 0; i < servers; i++)
			cluster_ask(cluster, i, server_error, 1e-3, 1e-3);
		cluster_step(cluster);
	}
}

static struct source_report receiver_of(const struct cluster *cluster)
{
	struct source_report report;

	node_receiver_report(cluster->nodes[0], 0, cluster_raw(cluster, 0, 0),
			     &report);
	return report;
}

TEST(roles, trusted_servers_outvote_a_wrong_receiver)
{
	struct cluster cluster;

	start(&cluster, 1, 3, ROLE_TRUST);
	play(&cluster, 1, 1, 3, 0);
	CU_ASSERT(cluster_report(&cluster, 0).estimate.feed);
	CU_ASSERT(cluster_report(&cluster, 1).estimate.feed);
	CU_ASSERT_EQUAL(cluster_report(&cluster, 1).sources, 3);
	CU_ASSERT_EQUAL(receiver_of(&cluster).state, SOURCE_OUTVOTED);
	CU_ASSERT(cluster.worst_fed < 1e-3 && cluster.outside == 0);

	/* Once it is right, its PPS sets the time. */
	play(&cluster, 1, 0, 3, 500e-6);
	CU_ASSERT_EQUAL(receiver_of(&cluster).state, SOURCE_USED);
	CU_ASSERT(fabs(cluster_error(&cluster, 0)) < 1e-6);
	cluster_stop(&cluster);
}

TEST(roles, one_trusted_server_against_one_receiver_is_a_conflict)
{
	struct cluster cluster;

	start(&cluster, 1, 1, ROLE_TRUST);
	play(&cluster, 1, 1, 1, 0);
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).cause, CAUSE_NO_MAJORITY);
	CU_ASSERT(cluster.worst_fed == 0);
	cluster_stop(&cluster);
}

TEST(roles, a_noselect_receiver_is_measured_but_has_no_vote)
{
	struct source_report report;
	struct cluster cluster;

	start(&cluster, 2, 0, ROLE_NORMAL);
	node_receiver_set_role(cluster.nodes[0], 0, ROLE_NOSELECT);
	play(&cluster, 1, 1, 0, 0);
	CU_ASSERT_FALSE(cluster_report(&cluster, 0).estimate.valid);
	play(&cluster, 2, 1, 0, 0);
	play(&cluster, 2, 3, 0, 0);
	report = receiver_of(&cluster);
	CU_ASSERT(report.cause == CAUSE_NOSELECT && report.ranged);
	CU_ASSERT_DOUBLE_EQUAL(
		nanos_to_seconds(report.utc - cluster.utc * NANOS_PER_SECOND),
		3, 1e-6);
	CU_ASSERT(cluster_report(&cluster, 0).estimate.feed);
	CU_ASSERT(cluster.worst_fed < 100e-6);
	cluster_stop(&cluster);
}

TEST(roles, noselect_servers_neither_veto_nor_give_the_time)
{
	struct cluster cluster;

	start(&cluster, 1, 3, ROLE_NOSELECT);
	play(&cluster, 0, 0, 3, 1);
	CU_ASSERT_FALSE(cluster_report(&cluster, 0).estimate.valid);
	play(&cluster, 1, 0, 3, 1);
	CU_ASSERT(cluster_report(&cluster, 0).estimate.feed);
	cluster_stop(&cluster);
}

TEST(roles, a_noselect_peer_is_compared_but_gives_no_time)
{
	struct peer_report report;
	struct cluster cluster;

	cluster_start_with(&cluster, 2, cluster_config(1), cluster_config(1));
	node_peer_set_role(cluster.nodes[1], 0, ROLE_NOSELECT);
	node_peer_set_role(cluster.nodes[0], 1, ROLE_NOSELECT);
	play(&cluster, 1, 0, 0, 0);
	CU_ASSERT_FALSE(cluster_report(&cluster, 1).estimate.valid);
	for (unsigned second = 0; second < 60; second++) {
		cluster_read(&cluster, 0, 0, 5e-6, true);
		cluster_read_serial(&cluster, 1, 0, 0.05);
		cluster_step(&cluster);
	}
	node_peer_report(cluster.nodes[0], 1, cluster_raw(&cluster, 0, 0),
			 &report);
	CU_ASSERT_EQUAL(report.cause, CAUSE_NOSELECT);
	CU_ASSERT_DOUBLE_EQUAL(report.residual, 0.05, 1e-3);
	cluster_stop(&cluster);
}

TEST(roles, a_pulse_alone_sets_the_time_of_the_mesh_but_has_no_vote)
{
	struct cluster cluster;
	struct node_report far;

	start(&cluster, 1, 1, ROLE_NORMAL);
	node_receiver_set_role(cluster.nodes[0], 0, ROLE_PULSE);
	play(&cluster, 1, 0, 0, 0);
	CU_ASSERT_FALSE(cluster_report(&cluster, 0).estimate.valid);
	CU_ASSERT_FALSE(cluster_report(&cluster, 1).estimate.valid);

	play(&cluster, 1, 0, 1, 1.5e-3);
	far = cluster_report(&cluster, 1);
	CU_ASSERT(far.estimate.feed && far.sources == 1);
	CU_ASSERT(far.estimate.below + far.estimate.above < 300e-6);
	CU_ASSERT(fabs(cluster_error(&cluster, 1)) < 1e-6);
	CU_ASSERT_EQUAL(receiver_of(&cluster).state, SOURCE_USED);

	/* Where a receiver would cause a conflict, it just loses. */
	play(&cluster, 1, 0.3, 1, 1.5e-3);
	CU_ASSERT(cluster_report(&cluster, 1).estimate.feed);
	CU_ASSERT(fabs(cluster_error(&cluster, 1)) < 2e-3);
	CU_ASSERT_EQUAL(receiver_of(&cluster).state, SOURCE_OUTVOTED);
	CU_ASSERT_EQUAL(cluster.outside, 0);
	cluster_stop(&cluster);
}

TEST(roles, a_client_is_told_the_time_and_every_origin)
{
	struct message message = { .sequence = 1 };
	struct cluster cluster;

	start(&cluster, 1, 0, ROLE_NORMAL);
	play(&cluster, 1, 0, 0, 0);
	node_compose_time(cluster.nodes[1], cluster_raw(&cluster, 1, 0),
			  &message);
	CU_ASSERT(message_valid(&message) && message.claim_count == 1);
	CU_ASSERT(message.solution.present && !message.solution.link_present);
	CU_ASSERT(fabs(nanos_to_seconds(message.utc -
					cluster.utc * NANOS_PER_SECOND)) <
		  1e-6);
	cluster_stop(&cluster);
}
