/* A node's part in an island: hands its links to the chosen algorithm. */
#ifndef SYNC_ISLAND_MEMBER_H
#define SYNC_ISLAND_MEMBER_H

#include "sync/island/average.h"
#include "sync/island/berkeley.h"
#include "sync/mesh/solver.h"

struct member {
	enum island_mode mode; /* set by the owner, as is `island.id` */
	struct island island;
	struct average average;
	struct berkeley berkeley;
};

/** Starts an island from this clock, which may or may not come from UTC. */
void member_start(struct member *member, struct line start, bool from_utc);

/** Moves `island.clock` on to `now`, and towards the neighbours' clocks. */
void member_step(struct member *member, const struct sources *sources,
		 const struct solver_link *solved, nanos now);

/**
 * Fills in the news for the neighbour in `slot`, and returns the clock of it.
 */
struct line member_tell(const struct member *member, unsigned slot,
			struct island_news *news);

#endif
