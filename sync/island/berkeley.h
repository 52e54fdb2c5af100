/*
 * `island berkeley`: the node of highest standing and lowest id coordinates.
 * Its poll goes down a spanning tree, every node's clock comes back up, and it
 * moves its own clock to their mean without the outer quarters. That clock goes
 * down the tree in turn, and tells each node its correction.
 */
#ifndef SYNC_ISLAND_BERKELEY_H
#define SYNC_ISLAND_BERKELEY_H

#include "sync/island/island.h"

#define BERKELEY_RETIRED 4

struct berkeley {
	uint32_t coordinator; /* 0 before the first step */
	unsigned standing;    /* the coordinator's */
	uint32_t beat;	      /* only the coordinator advances it */
	nanos beat_at;
	unsigned hops;
	unsigned parent;    /* a peer slot; MAX_PEERS at the coordinator */
	struct line master; /* the coordinator's clock */
	bool corrected;	    /* whether that has had a round's correction */

	uint32_t round;
	nanos round_at;
	bool answered;
	struct clock_poll tally;

	/*
	 * Coordinators that fell silent, so that their echoes are not believed.
	 */
	struct {
		uint32_t id;
		uint32_t beat;
		nanos at;
	} retired[BERKELEY_RETIRED];
	unsigned retirements;
};

/** Call once a second, with the island's clock moved to this instant. */
void berkeley_step(struct berkeley *berkeley, struct island *island,
		   const struct island_link *links, unsigned count);

void berkeley_tell(const struct berkeley *berkeley, unsigned slot,
		   struct island_news *news);

#endif
