/*
 * The paper's per-direction minimum, taken along a slope. One pass from the
 * newest point backwards gives the lower convex hulls of ever longer windows.
 */
#ifndef SYNC_LINK_FIT_H
#define SYNC_LINK_FIT_H

#include "sync/line.h"
#include "sync/link/series.h"

struct vertex {
	double x; /* seconds from the sweep's instant; negative */
	double y; /* delay, with the guide line taken out */
};

struct hull {
	const struct series *series;
	unsigned taken;
	unsigned count;
	struct vertex vertices[SERIES_POINTS]; /* newest first */
};

struct sweep {
	struct line guide;
	struct hull out;
	struct hull in;
};

/** One window's answer, as a departure from the guide line. */
struct fit {
	double offset;
	double slope;
	double round_trip;  /* sum of the two minima; below 0 if no line fits */
	double least_slope; /* outside these, some packet would have */
	double most_slope;  /* arrived before it was sent */
	double span;	    /* seconds that both directions cover */
};

/** `guide` is a rough offset, at the instant that fits are wanted for. */
void sweep_start(struct sweep *sweep, const struct series *out,
		 const struct series *in, struct line guide);

/** Takes in the points from `since` on. Returns whether there were new ones. */
bool sweep_extend(struct sweep *sweep, nanos since);

/**
 * Finds the slope that makes the sum of the minima largest. Slopes whose sum
 * falls short by about `tolerance` are averaged in. Needs a point each way.
 */
struct fit sweep_fit(const struct sweep *sweep, double tolerance);

#endif
