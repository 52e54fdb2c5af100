/* When a node doubts a new time, and when it gives up its old one. */
#include <math.h>

#include "sync/node_private.h"

/* A new time waits this long for other origins to contradict it. */
#define PEERS_WAIT 5
#define SERVERS_WAIT 8

/* Long enough for the node's own silent sources to contradict a new time. */
static double node_wait_for_sources(const struct node *node)
{
	double wait = 0;

	if (node->selection.receivers > 1)
		return 0;
	if (node->selection.receivers == 0 && node->config.receivers > 0)
		wait = nanos_to_seconds(MAJORITY_WAIT);
	for (unsigned i = 0; i < node->config.servers; i++) {
		const struct server_slot *server = &node->servers[i];

		if (server->id && !server->usable)
			wait = fmax(wait,
				    SERVERS_WAIT +
					    server->awaited *
						    server->cristian.interval);
	}
	return wait;
}

static double node_wait_for_peers(const struct node *node, nanos now)
{
	double wait = node->peers_added ? PEERS_WAIT : 0;

	if (node->selection.receivers > 1)
		return wait;
	FOR_EACH_PEER (node, slot, left) {
		const struct peer *peer = &node->peers[slot].peer;

		wait = fmax(wait,
			    (peer_live(peer, now) ? 2 : 4) * peer_period(peer));
	}
	return wait;
}

bool node_confirm(struct node *node, nanos now)
{
	double waited;

	if (node->new_since == NEVER)
		node->new_since = now;
	waited = nanos_to_seconds(now - node->new_since) + 0.5;
	if (!node_expects(node, node->selection.range, now)) {
		node->reticent = waited < node_wait_for_sources(node);
		if (node->reticent || waited < node_wait_for_peers(node, now))
			return false;
	}
	node->new_since = NEVER;
	return true;
}

void node_forget_time(struct node *node)
{
	node->has_time = node->has_range = false;
	node->held_receivers = 0;
	node->contradicted_at = node->steady_at = NEVER;
	node->islanded = node->gliding = false;
	node->unvouched = false;
	FOR_EACH_PEER (node, slot, left)
		node->peers[slot].accused_at = NEVER;
	node->synchronised_at = node->new_since = NEVER;
	node->mesh = (struct mesh){ 0 };
	drift_break(&node->drift);
}

/* Seconds in which something should be heard again; 0 if nothing is left. */
static double node_witness_wait(const struct node *node, nanos now)
{
	double wait = INFINITY;

	for (unsigned i = 0; i < node->config.receivers; i++)
		if (node->site.members & VOTER(i) &&
		    node->receivers[i].receiver.live)
			wait = 1;
	FOR_EACH_PEER (node, slot, left) {
		const struct peer_slot *peer = &node->peers[slot];

		if (stamps_link(&peer->peer.stamps)->measured &&
		    peer_live(&peer->peer, now))
			wait = fmin(wait, peer_period(&peer->peer));
	}
	return isinf(wait) ? 0 : wait + 0.2;
}

/*
 * A pause only loses time, so a peer whose clock leaps ahead says that this
 * node paused. One witness cannot deny that: it may have paused too, as guests
 * of one host do. The charge stands until the new link can have brought its
 * routes.
 */
static bool node_accused(const struct node *node, nanos now)
{
	unsigned accusers = 0, defenders = 0;

	if (!node->site.distrusted)
		defenders = vote_count(node->site.members);
	FOR_EACH_PEER (node, slot, left) {
		const struct peer *peer = &node->peers[slot].peer;

		if (nanos_to_seconds(now - node->peers[slot].accused_at) <
		    PEERS_WAIT + 4 * peer_period(peer))
			accusers++;
		else
			defenders += peer_live(peer, now) && peer_steady(peer);
	}
	return accusers > 0 && accusers >= defenders;
}

/*
 * A paused VM shows only as everything else jumping at once. So after a jump,
 * something must be heard that fits what was heard before it.
 */
bool node_check_timebase(struct node *node, nanos now)
{
	bool accused = node_accused(node, now);

	node->unvouched |= accused;
	if (node->jumped_at == NEVER ||
	    nanos_to_seconds(now - node->jumped_at) <
		    node_witness_wait(node, now))
		return accused;
	node->jumped_at = NEVER;
	node->forgot_at = now;
	node_forget_time(node);
	node_forget_servers(node);
	for (unsigned i = 0; i < node->config.receivers; i++)
		node->receivers[i].receiver.live = false;
	FOR_EACH_PEER (node, slot, left)
		node->peers[slot].peer.routes.count = 0;
	return false;
}
