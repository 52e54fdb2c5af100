/*
 * Keeping together without UTC: what Berkeley's algorithm and averaging share.
 */
#ifndef SYNC_ISLAND_ISLAND_H
#define SYNC_ISLAND_ISLAND_H

#include "sync/line.h"
#include "sync/message.h"

/** A clock never pulls one of higher standing; it adopts it. */
enum standing {
	STANDING_NEW,	      /* this host's system clock, and no more */
	STANDING_ESTABLISHED, /* agreed on an island that never knew UTC */
	STANDING_HEIR,	      /* carried on from UTC */
};

struct island {
	uint32_t id;
	enum standing standing;
	struct line clock;
	double own_frequency; /* at which this node would run alone */
	double period;	      /* the slowest link's interval */
	bool ready;	      /* whether the clock is fit to feed */
};

/** A neighbour that is on an island of the same mode. */
struct island_link {
	unsigned slot;
	const struct island_news *news;
	struct line clock; /* corrected for propagation, at this instant */
	double noise;
	double round_trip;
};

/** Sorts `values`, and averages them without the `trim` lowest and highest. */
double trimmed_mean(double *values, unsigned count, unsigned trim);

/** Moves a clock, but never to a time or a rate that cannot be. */
void island_adjust(struct line *clock, double offset, double rate);

#endif
