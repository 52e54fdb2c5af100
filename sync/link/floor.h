/*
 * A second opinion on a link's offset, for links whose delays crowd against a
 * sharp floor. A window must find offset, slope and floor anew from its own
 * points. This filter remembers the floor, so that one quiet direction is
 * enough, and lets the frequency wander, so that it has no straight line to
 * outgrow.
 *
 * It is an assumed-density filter: the state is taken to be normal, each packet
 * says "the floor is below me, probably not far", and the result is made normal
 * again. Several run side by side, for crystals from steady to erratic.
 */
#ifndef SYNC_LINK_FLOOR_H
#define SYNC_LINK_FLOOR_H

#include "sync/line.h"
#include "sync/link/series.h"

#define FLOOR_FILTERS 6

enum {
	FLOOR_OFFSET,
	FLOOR_SLOPE,
	FLOOR_DELAY,
	FLOOR_STATES
};

struct floor_filter {
	double state[FLOOR_STATES]; /* offset and slope relative to the line */
	double covariance[FLOOR_STATES][FLOOR_STATES];
	double cost; /* recent negative log-likelihood, above the best one's */
};

struct floor_side {
	nanos slot; /* of the last point taken */
	unsigned taken;
	double queue;  /* the usual delay above the floor */
	double lately; /* and that of the last few packets */
	bool congested;
};

struct floor {
	bool running;
	struct line line;
	double delay;
	unsigned lopsided; /* rises while just one way is congested, then falls
			    */
	struct floor_side out;
	struct floor_side in;
	struct floor_filter filters[FLOOR_FILTERS];
};

/** Starts from another filter's answer, once each series has enough points. */
void floor_start(struct floor *floor, const struct series *out,
		 const struct series *in, struct line offset,
		 double round_trip);

/** Takes the points that have become final, and moves the line to `now`. */
void floor_update(struct floor *floor, const struct series *out,
		  const struct series *in, nanos now);

#endif
