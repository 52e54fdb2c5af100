/* One origin, and the vote among the routes that bring its range. */
#ifndef SYNC_SELECT_ORIGIN_H
#define SYNC_SELECT_ORIGIN_H

#include "sync/select/vote.h"
#include "sync/source/route.h"

/** What the node brings to a vote. */
struct vote_input {
	nanos now;
	struct ageing ageing;
	bool has_range;
	struct range range; /* from the last vote that it accepted, aged */
	unsigned voices; /* neighbours heard; its own receivers count as one */
};

/** Who stands behind a range. */
struct backing {
	uint64_t neighbours; /* by number */
	uint64_t endorsers;  /* those that use it, not behind another of them */
	unsigned own;	     /* how many of the origins are the node's own */
	struct path gates;   /* nodes that every route passed */
};

struct origin {
	uint32_t id;
	bool split;    /* its routes disagree, and no side prevails */
	bool rejected; /* every route calls it outvoted */
	bool outlying; /* it won, but no estimate should be taken from it */
	struct range range;
	struct range cautious; /* holds even if one node on the way lies */
	struct backing backing;
	enum ruling verdict;
	struct route
		routes[2]; /* to pass on: the narrowest and the alternate */
	unsigned route_count;
};

/**
 * Votes among one origin's routes, of which there are 1 to VOTE_MAX. Sets a
 * neighbour's bit in `dissenters` if one of its routes lost.
 */
void origin_resolve(struct origin *origin, const struct route *const *routes,
		    unsigned count, const struct vote_input *vote_input,
		    uint64_t *dissenters);

static inline const struct route_info *origin_info(const struct origin *origin)
{
	return &origin->routes[0].info;
}

/**
 * Smaller is better. Fine origins go by distance. Coarse ones go by number, so
 * that the whole mesh follows the same one and stays rigid.
 */
uint64_t origin_rank(const struct origin *origin);

#endif
