/*
 * `island average`: in fixed rounds, each node takes the mean of its own and
 * its neighbours' clocks, without the m highest and m lowest. m is a third
 * of them.
 */
#ifndef SYNC_ISLAND_AVERAGE_H
#define SYNC_ISLAND_AVERAGE_H

#include "sync/island/island.h"

struct average {
	int64_t round;
	nanos round_at;
	unsigned age;	     /* rounds spent waiting for the others */
	unsigned rounds;     /* since this node last adopted another's clock */
	uint64_t generation; /* breaks the tie between clocks of one standing */
	bool settled;	     /* it agrees with the neighbours that it counts */
	unsigned apart;	     /* rounds beside a settled neighbour far away */
	double creep;	     /* the island's rate minus this node's own */
};

/** Call once a second, with the island's clock moved to this instant. */
void average_step(struct average *average, struct island *island,
		  const struct island_link *links, unsigned count);

void average_tell(const struct average *average, struct island_news *news);

#endif
