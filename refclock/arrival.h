/*
 * Checks each epoch's arrival against those before it. What it watches is the
 * skew: raw time at the start of the burst, minus the UTC that the burst names.
 * A burst can be held up but not hurried, so the lowest skews are believed.
 */
#ifndef REFCLOCK_ARRIVAL_H
#define REFCLOCK_ARRIVAL_H

#include "sync/nanos.h"

#define ARRIVAL_WINDOW 16

enum arrival_verdict {
	ARRIVAL_STEADY,
	ARRIVAL_WARMING, /* too few agree */
	ARRIVAL_LATE,
	ARRIVAL_EARLY,
	ARRIVAL_STRAY,	 /* half a second out or more, once */
	ARRIVAL_SUSPECT, /* and again */
	ARRIVAL_JUMPED,	 /* and so often that it is the new truth */
	ARRIVAL_LAGGING, /* the bursts have fallen behind */
};

/** How much earlier a burst may have begun. */
struct head_start {
	nanos busy;  /* by the bytes that kept the line busy before it */
	nanos loose; /* by those with pauses, which may be there by chance */
};

/** An epoch, and when its burst began. */
struct sighting {
	nanos raw; /* at the latest */
	nanos utc;
	struct head_start doubt;
	bool overtakes;	 /* it was queued behind the last, which was stale */
	bool steps_back; /* the receiver may have set its clock back */
};

struct skews {
	nanos of[ARRIVAL_WINDOW]; /* newest first */
	struct head_start doubts[ARRIVAL_WINDOW];
	unsigned count; /* may exceed the window */
};

/** Start it zeroed. Callers may read the first three fields. */
struct arrival {
	nanos prompt; /* the skew of a burst that is on time */
	nanos doubt;  /* how much earlier such a burst may have begun */
	nanos jump;   /* how far the skew strayed, or jumped */

	struct skews held, strays;
	nanos median, lowest;
	nanos last;
	nanos stalled, hurried; /* when strays last came to nothing */
	bool settled, lagging, stepped;
};

/** Takes about one epoch a second. `width` is that of the latency's range. */
enum arrival_verdict arrival_take(struct arrival *arrival,
				  const struct sighting *sighting,
				  double width);

#endif
