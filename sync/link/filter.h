/*
 * Follows a link's offset from packets both ways: an interacting multiple model
 * Kalman filter. Each packet is weighed by the delay distribution that its
 * direction has shown, and the result is made normal again by matching moments.
 * The models differ in how the crystals wander and how load moves the delays,
 * and count by how well they have predicted.
 *
 * Packets show only how the offset changes. The line here is off by a constant,
 * which shows as an imbalance between the two distributions.
 */
#ifndef SYNC_LINK_FILTER_H
#define SYNC_LINK_FILTER_H

#include "sync/line.h"
#include "sync/link/delays.h"

#define FILTER_MODELS 11

enum way {
	WAY_OUT,
	WAY_IN,
	WAYS
};

enum {
	STATE_OFFSET, /* these two are relative to the filter's line */
	STATE_SLOPE,
	STATE_LEVEL, /* for each way, how far load has moved its delays */
	STATES = STATE_LEVEL + WAYS
};

struct belief {
	double weight;
	double mean[STATES];
	double covariance[STATES][STATES];
};

/** One direction's last few delays, which may be unlike the usual ones. */
struct lately {
	double mean;
	double variance;
	double disturbed;     /* the probability that they are */
	double load_variance; /* about the filter's `load` */
};

struct filter {
	struct line line;
	struct belief blend;
	struct belief beliefs[FILTER_MODELS];
	double negligible; /* models of less weight are dropped; usually 0 */
	struct lately lately[WAYS];
	double load; /* the mean of the last few delays of both ways */
};

/** How uncertain a line is, and how fast that grows. */
struct doubt {
	double offset; /* variances, and their covariance */
	double slope;
	double both;
	double wander; /* added to `slope` in a second */
};

/** How the offset enters a packet's delay. */
static inline int way_sign(enum way way)
{
	return way == WAY_OUT ? 1 : -1;
}

void filter_start(struct filter *filter, const struct delays delays[WAYS],
		  struct line line, struct doubt doubt);

/**
 * Takes a packet. `delay` is its receive timestamp minus its transmit
 * timestamp, with `blur` the variance of any error in those. Returns the delay
 * without the offset, for delays_learn(), or NaN if the filter must be started
 * again.
 */
double filter_take(struct filter *filter, const struct delays delays[WAYS],
		   enum way way, nanos at, nanos delay, double blur);

struct doubt filter_doubt(const struct filter *filter);

/** The same doubt, this many seconds later. */
struct doubt doubt_after(struct doubt doubt, double elapsed);

#endif
