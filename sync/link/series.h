/*
 * The delay minima of one direction of a link, in constant memory. Recent
 * seconds keep a point each; older points are merged in pairs, keeping the
 * lower along the skew, so that each octave of age has as many as the last.
 */
#ifndef SYNC_LINK_SERIES_H
#define SYNC_LINK_SERIES_H

#include "sync/types.h"

/** No two oscillators differ by more. */
#define SKEW_LIMIT (2 * DRIFT_UNLEARNED)

/** Stamps are rounded, and converted between clocks. */
#define STAMP_ERROR 100e-9

#define SERIES_LEVELS 8
#define SERIES_RECENT 16
#define SERIES_PER_LEVEL 8
#define SERIES_POINTS                                                          \
	(SERIES_RECENT + (SERIES_LEVELS - 1) * SERIES_PER_LEVEL + 1)

struct point {
	nanos at;    /* on this node's timebase */
	nanos delay; /* receive stamp minus transmit stamp, on two timebases */
	nanos slot;  /* the whole second of the transmit stamp */
};

struct series {
	struct point points[SERIES_POINTS]; /* oldest first */
	unsigned count;
	uint8_t level_count[SERIES_LEVELS];
};

/** Whether `a` is below the line of this slope through `b`. */
static inline bool point_lower(const struct point *a, const struct point *b,
			       double slope)
{
	return (double)(a->delay - b->delay) < slope * (double)(a->at - b->at);
}

/**
 * Adds a point, or lowers the one in its slot. `slope` is how fast `delay`
 * grows by skew alone. A point older than the recent ones is ignored.
 */
void series_add(struct series *series, struct point point, double slope);

#endif
