/* What a receiver or an NTP server has to say at one instant. */
#ifndef SYNC_SOURCE_SOURCE_H
#define SYNC_SOURCE_SOURCE_H

#include "sync/line.h"

struct source {
	struct range range;
	struct line line;
	double variance;
	double slope_noise;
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

/** A mean of sources, each weighted by its precision. Start it zeroed. */
struct source_blend {
	struct blend lines;
	double slope_noises;
	double ages;
};

static inline void source_blend_add(struct source_blend *blend,
				    const struct source *source)
{
	blend_add(&blend->lines, source->line, 1 / source->variance);
	blend->slope_noises += source->slope_noise / source->variance;
	blend->ages += source->age / source->variance;
}

static inline struct source source_blend_mean(const struct source_blend *blend,
					      struct range range)
{
	double weight = blend->lines.weight;

	return (struct source){ range, blend_mean(&blend->lines), 1 / weight,
				blend->slope_noises / weight,
				blend->ages / weight };
}

/** Whether a half-width from outside, in seconds, is safe to compute with. */
static inline bool half_width_valid(double seconds)
{
	return seconds >= 0 && seconds <= 100;
}

#endif
