/*
 * Routes: an origin's range as it arrives along one path. A node passes on its
 * narrowest route to each origin, and an alternate that shares as few nodes
 * with it as it can. Ranges are never mixed on the way, so whoever could have
 * falsified one is named in its path.
 */
#ifndef SYNC_SOURCE_ROUTE_H
#define SYNC_SOURCE_ROUTE_H

#include "sync/message.h"
#include "sync/source/source.h"

#define ROUTES_PER_PEER (2 * MESSAGE_ORIGINS + 4)

/** The neighbour number of a node's own sources. */
#define ROUTE_OWN MAX_PEERS

/** A deviation of 0.6 ms or more: no pulse is that poor. */
#define SERIAL_GRADE 4

struct route {
	struct route_info info; /* the path includes the neighbour */
	struct band band;
	nanos born; /* when the origin last renewed it, at the earliest */
	unsigned neighbour;
	uint16_t neighbour_tag;
};

/** One neighbour's routes, and what is remembered of those it withdrew. */
struct route_table {
	struct route_slot {
		struct route route;
		bool offered;
		nanos offered_at;
		nanos newest;	/* the latest `born` so far, */
		nanos marks[2]; /* and what it was one and two periods ago */
		nanos marked_at;
	} slots[ROUTES_PER_PEER];
	unsigned count;
};

static inline uint16_t node_tag(uint32_t id)
{
	return (uint16_t)(id ^ id >> 16);
}

bool path_has(const struct path *path, uint16_t tag);

/** Adds a tag; a full path loses its oldest. */
void path_append(struct path *path, uint16_t tag);

/** How many tags of `a` are in `b`. */
unsigned path_shared(const struct path *a, const struct path *b);

/** Leaves in `path` only the tags that `other` has too. */
void path_intersect(struct path *path, const struct path *other);

/** Renews the route to one of the node's own sources, where `sources` agree. */
void route_originate(struct route *route, uint32_t id,
		     const struct source *source, unsigned sources, nanos now);

/** Replaces a neighbour's routes with those of its newest message. */
void routes_replace(struct route_table *table, const struct route *routes,
		    unsigned count, nanos now);

/**
 * Whether a route is on offer and its origin still renews it. An echo
 * cannot make a claim younger, so one that stops getting younger is dropped.
 */
bool route_live(const struct route_slot *slot, nanos now);

#endif
