/*
 * The distribution of one direction's delays, learned from its packets. It is
 * described as a mixture: a normal for each bin between two quantiles, and a
 * scale-free tail at each end for whatever has not been seen before.
 *
 * Delays here are in seconds, with the link's estimated offset taken out.
 */
#ifndef SYNC_LINK_DELAYS_H
#define SYNC_LINK_DELAYS_H

#include <stdbool.h>

#define DELAYS_KEPT 1024
#define DELAYS_BINS 16
#define DELAYS_RECENT 16

/** The fewest delays that a distribution can start from. */
#define DELAYS_LEAST 8

struct bin {
	double share;
	double mean;
	double variance;
};

struct delays {
	float sorted[DELAYS_KEPT]; /* above `origin` */
	unsigned count;
	double origin;
	unsigned taken;
	unsigned described; /* `taken`, when the rest was worked out */
	double recent[DELAYS_RECENT];
	unsigned run; /* of fast packets, up to the last */

	struct bin bins[DELAYS_BINS];
	unsigned bin_count;
	double quartile; /* the lower one */
	double median;
	double spread; /* from the first decile to the last */
	double width;  /* of the narrowest interval that holds a quarter */
};

/** What one packet says about the error of its forecast. */
struct evidence {
	double likelihood;
	double pull;	  /* minus the derivative of its logarithm */
	double curvature; /* and minus the second derivative */
};

/** Starts from DELAYS_LEAST to DELAYS_KEPT values, oldest first. */
void delays_start(struct delays *delays, const double *values, unsigned count);

/**
 * Adds a delay. If the route has changed, starts again from the last few and
 * returns true.
 */
bool delays_learn(struct delays *delays, double delay);

/** Weighs a delay that is known only to within this variance. */
struct evidence delays_weigh(const struct delays *delays, double delay,
			     double variance);

/** How far two of the last few delays were below the usual floor, or 0. */
double delays_shortfall(const struct delays *delays);

double delays_quantile(const struct delays *delays, double share);

/** Up to a constant. The lower it is, the more a packet says. */
double delays_entropy(const struct delays *delays);

/**
 * Half of what `out` is longer than `in`, judged by their low quantiles.
 * `variance` covers sampling, and what can be seen of a difference in shape.
 */
double delays_imbalance(const struct delays *out, const struct delays *in,
			double *variance);

#endif
