/* Hands a node's links to its island's algorithm. */
#include <math.h>
#include <string.h>

#include "sync/node_private.h"

static void island_found(struct node *node)
{
	struct island *island = &node->island;

	memset(&node->average, 0, sizeof node->average);
	memset(&node->berkeley, 0, sizeof node->berkeley);
	island->id = node->config.id;
	island->standing = node->has_range ? STANDING_HEIR : STANDING_NEW;
	island->ready = node->has_range;
	island->clock = node->has_range ? node->time : node->wall_clock;
	if (!node->has_range) {
		island->clock.offset += node->leap.shift;
		island->clock.slope = node->drift.frequency;
	}
	island->own_frequency = island->clock.slope;
	node->islanded = true;
}

void node_keep_island(struct node *node, nanos now)
{
	struct island *island = &node->island;
	struct island_link links[MAX_PEERS];
	unsigned count = 0;

	if (!node->islanded)
		island_found(node);
	island->clock = line_move(&island->clock, now);
	island->period = 1;
	FOR_EACH_PEER (node, slot, left) {
		const struct peer_slot *held = &node->peers[slot];
		const struct peer *peer = &held->peer;
		struct island_link *link = &links[count];

		if (!peer_live(peer, now) ||
		    !stamps_link(&peer->stamps)->measured ||
		    peer->last.island.mode != node->config.island)
			continue;
		*link = (struct island_link){
			(unsigned)slot, &peer->last.island,
			peer_clock(peer, held->utc, peer->last.island.frequency,
				   now),
			sqrt(stamps_link(&peer->stamps)->variance),
			stamps_link(&peer->stamps)->round_trip
		};
		clock_adjust(&link->clock, -held->bias, 0);
		island->period = fmax(island->period, peer_period(peer));
		count += nanos_valid(now + link->clock.offset);
	}
	if (node->config.island == ISLAND_BERKELEY)
		berkeley_step(&node->berkeley, island, links, count);
	else
		average_step(&node->average, island, links, count);
}
