/* A node's life, and the state machine that turns a vote into an answer. */
#include <math.h>
#include <stdlib.h>

#include "sync/node_private.h"

/* How long a node that has heard of no source still counts as starting. */
#define START_WAIT (20 * NANOS_PER_SECOND)

/* After a midnight in doubt, until the sources should be back. */
#define LEAP_RETURN (5 * NANOS_PER_SECOND)

/* After a jump, until the sources should be back. */
#define JUMP_SHOWN (10 * NANOS_PER_SECOND)

/* Onto or off an island's time: well within what chronyd and ntpd slew. */
#define GLIDE_RATE 200e-6
#define GLIDE_TURN 20e-6

struct node_config node_config_default(void)
{
	return (struct node_config){ .minsources = 1,
				     .maxerror = 1,
				     .maxdrift = 1e-6,
				     .holdover = 30,
				     .island = ISLAND_OFF };
}

struct node *node_create(const struct node_config *config, nanos now)
{
	struct node *node;

	if (config->receivers > MAX_RECEIVERS ||
	    config->servers > MAX_SERVERS || config->peers > MAX_PEERS)
		return NULL;
	node = calloc(1, sizeof *node);
	if (!node)
		return NULL;
	node->config = *config;
	name_copy(node->config.name, config->name);
	if (config->receivers)
		node->receivers =
			calloc(config->receivers, sizeof *node->receivers);
	if (config->servers)
		node->servers = calloc(config->servers, sizeof *node->servers);
	if (config->peers)
		node->peers = calloc(config->peers, sizeof *node->peers);
	if ((config->receivers && !node->receivers) ||
	    (config->servers && !node->servers) ||
	    (config->peers && !node->peers)) {
		node_destroy(node);
		return NULL;
	}
	drift_init(&node->drift, 0, DRIFT_UNLEARNED, now);
	node_restart(node, config->run, now);
	return node;
}

void node_destroy(struct node *node)
{
	if (!node)
		return;
	free(node->receivers);
	free(node->servers);
	free(node->peers);
	free(node);
}

void node_restart(struct node *node, uint64_t run, nanos now)
{
	node->run = (uint32_t)(run ^ run >> 32);
	node->started = node->ticked = now;
	node->void_before = node->jumped_at = node->forgot_at = NEVER;
	node->site = (struct site){ .unconfirmed_since = now };
	node->selection.count = node->selection.listed_count = 0;
	node->selection.best = NULL;
	node->state = NODE_STARTING;
	node->cause = CAUSE_NO_SOURCE;
	node_forget_time(node);
	node_forget_receivers(node);
	node_forget_servers(node);
	FOR_EACH_PEER (node, slot, left) {
		peer_reset(&node->peers[slot].peer);
		node->peers[slot].in_mesh = false;
	}
}

void node_set_frequency(struct node *node, double frequency, double error)
{
	if (fabs(frequency) <= DRIFT_UNLEARNED && error >= 0)
		drift_init(&node->drift, frequency, error, node->ticked);
}

void node_set_leap_table(struct node *node, const struct leap_table *table)
{
	node->leap.table = *table;
}

void node_set_wall_clock(struct node *node, nanos raw, nanos utc)
{
	if (nanos_valid(utc))
		node->wall_clock = (struct line){ raw, utc - raw, 0 };
}

static void node_enter(struct node *node, enum node_state state,
		       enum cause cause)
{
	node->state = state;
	node->cause = cause;
}

/* Returns whether the time has arrived at the target. */
static bool node_glide(struct node *node, struct line target)
{
	nanos reach = nanos_from_seconds(
		GLIDE_RATE * nanos_to_seconds(target.at - node->ticked));
	nanos from = line_at(&node->time, target.at);
	double slope = node->time.slope;

	node->time = target;
	if (!node->gliding)
		return true;
	node->time.offset = range_clamp(
		(struct range){ from - reach, from + reach }, target.offset);
	node->time.slope = real_clamp(target.slope, slope - GLIDE_TURN,
				      slope + GLIDE_TURN);
	return node->time.offset == target.offset;
}

static void node_follow_sources(struct node *node, nanos now)
{
	struct range range = node->selection.range;

	node->gliding = !node_glide(node, mesh_estimate(&node->mesh));
	node->time.offset = range_clamp(range, node->time.offset);
	node->held = (struct band){ now, range };
	node->held_receivers = node->selection.receivers;
	node->leap_unseen = false;
	node->noise_variance = node->mesh.variance;
	node->has_time = node->has_range = true;
	node->islanded = node->unvouched = false;
	node->synchronised_at = now;
	node_enter(node, NODE_SYNCHRONISED, CAUSE_NONE);
}

static void node_coast(struct node *node, nanos now)
{
	if (!node->has_range || node->islanded)
		return;
	/* The last slope is the better guess until the frequency is learned. */
	if (node->drift.error <= node->config.maxdrift)
		node->time.slope = node->drift.frequency;
	node->time = line_move(&node->time, now);
	node->time.offset =
		range_clamp(band_at(&node->held, now, node_ageing(node)),
			    node->time.offset);
}

static enum cause node_lack(const struct node *node, nanos now)
{
	if (now < node->void_before + LEAP_RETURN)
		return CAUSE_LEAP;
	if (node->selection.cause == CAUSE_NONE)
		return node->mesh.solved ? CAUSE_MINSOURCES : CAUSE_WAITING;
	if (node->selection.cause != CAUSE_NO_SOURCE)
		return node->selection.cause;
	if (node->site.cause == CAUSE_NO_SOURCE && node->selection.count == 0)
		return now - node->forgot_at < JUMP_SHOWN ? CAUSE_JUMPED
							  : CAUSE_NO_SOURCE;
	return node->site.cause && node->site.cause != CAUSE_NO_SOURCE
		       ? node->site.cause
		       : CAUSE_DISTRUSTED;
}

static bool node_holding_over(const struct node *node, nanos now)
{
	return nanos_to_seconds(now - node->synchronised_at) <=
	       node->config.holdover + 0.5;
}

static void node_go_without(struct node *node, nanos now)
{
	enum cause cause = node_lack(node, now);
	bool sourceless = cause == CAUSE_NO_SOURCE || cause == CAUSE_DISTRUSTED;
	bool conflict =
		cause == CAUSE_NO_MAJORITY || cause == CAUSE_SERVERS_VETO;
	bool starting = !node->has_range && (cause == CAUSE_WAITING ||
					     now - node->started < START_WAIT);

	if (node->unvouched && !conflict)
		node_forget_time(node);
	node->new_since = NEVER;
	node_coast(node, now);
	if (conflict) {
		/* One side may be this node's past, so that cannot be fed. */
		node->synchronised_at = NEVER;
		node->islanded = false;
		node_enter(node, NODE_CONFLICT, cause);
	} else if (node_holding_over(node, now)) {
		node_enter(node, NODE_HOLDOVER, cause);
	} else if (node->islanded ||
		   (node->config.island && sourceless && !starting)) {
		node_keep_island(node, now);
		if (!node->island.ready) {
			node_enter(node, NODE_STARTING, cause);
			return;
		}
		node->gliding = node->has_time;
		node_glide(node, node->island.clock);
		node->has_time = node->gliding = true;
		node_enter(node, NODE_ISLAND, cause);
	} else {
		node_enter(node, starting ? NODE_STARTING : NODE_UNSYNCHRONISED,
			   cause);
	}
}

void node_tick(struct node *node, nanos now)
{
	bool accused;

	FOR_EACH_PEER (node, slot, left)
		if (peer_heard(&node->peers[slot].peer, now))
			stamps_update(&node->peers[slot].peer.stamps, now);
	accused = node_check_timebase(node, now);
	node_vote_leap(node, now);
	node_poll_receivers(node, now);
	node_poll_servers(node, now);
	node_vote(node, now);
	node_solve(node, now);
	node->reticent = false;
	if (accused)
		node_enter(node, NODE_STARTING, CAUSE_JUMPED);
	else if (!node->mesh.solved ||
		 node->selection.sources < node->config.minsources)
		node_go_without(node, now);
	else if (node_confirm(node, now))
		node_follow_sources(node, now);
	else
		node_enter(node, NODE_STARTING, CAUSE_WAITING);
	node->ticked = now;
}
