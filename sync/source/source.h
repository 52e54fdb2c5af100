/* What a receiver or an NTP server has to say at one instant. */
#ifndef SYNC_SOURCE_SOURCE_H
#define SYNC_SOURCE_SOURCE_H

#include "sync/line.h"

struct source {
	struct range range;
	struct line line;
	double variance;
	double age; /* seconds since its newest measurement */
};

/**
 * Jitter does not show a fixed delay, but a wide range warns of one. Adding
 * this to the variance keeps a coarse source from dragging a fine one.
 */
static inline double source_bias_variance(struct range range)
{
	return real_square(range_width(range) / 60);
}

/** Whether a half-width from outside, in seconds, is safe to compute with. */
static inline bool half_width_valid(double seconds)
{
	return seconds >= 0 && seconds <= 100;
}

#endif
