/* Clock offsets that change with raw time, and the ranges that hold them. */
#ifndef SYNC_LINE_H
#define SYNC_LINE_H

#include "sync/nanos.h"

/**
 * A ratio of standard deviations that a filter does not vary by in calm times.
 */
#define CLEARLY_BETTER 1.4

/** Another clock minus raw time: `offset` at raw time `at`. */
struct line {
	nanos at;
	nanos offset;
	double slope;
};

/** With the standard deviations of its offset and its slope. */
struct noisy_line {
	struct line line;
	double noise;
	double slope_noise;
};

/** Closed bounds on such an offset, at an instant that the holder knows. */
struct range {
	nanos low;
	nanos high;
};

/** A range with its instant, so that it can be aged. */
struct band {
	nanos at;
	struct range range;
};

/**
 * The oscillator's frequency is within `rate` of `frequency` now. Away from now
 * that bound grows by `growth` a second, and by `room` at most.
 */
struct ageing {
	double frequency;
	double rate;
	double growth;
	double room;
};

static inline double real_clamp(double value, double low, double high)
{
	return value < low ? low : value > high ? high : value;
}

static inline double real_square(double value)
{
	return value * value;
}

static inline nanos line_at(const struct line *line, nanos when)
{
	double elapsed = nanos_to_seconds(when - line->at);

	return line->offset + nanos_from_seconds(line->slope * elapsed);
}

static inline struct line line_move(const struct line *line, nanos when)
{
	return (struct line){ when, line_at(line, when), line->slope };
}

/**
 * Two estimates of one line from mostly the same measurements, at one instant.
 * `other` counts only by as much as it is clearly better over `horizon`
 * seconds.
 */
static inline struct noisy_line
line_prefer(struct noisy_line usual, struct noisy_line other, double horizon)
{
	double ours = usual.noise + horizon * usual.slope_noise;
	double theirs = other.noise + horizon * other.slope_noise;
	double share;

	if (!(ours > CLEARLY_BETTER * theirs))
		return usual;
	share = real_square(CLEARLY_BETTER * theirs / ours);
	other.line.offset +=
		nanos_from_seconds(share * nanos_to_seconds(usual.line.offset -
							    other.line.offset));
	other.line.slope += share * (usual.line.slope - other.line.slope);
	other.noise += share * (usual.noise - other.noise);
	other.slope_noise += share * (usual.slope_noise - other.slope_noise);
	return other;
}

static inline double range_width(struct range range)
{
	return nanos_to_seconds(range.high - range.low);
}

static inline nanos range_middle(struct range range)
{
	return range.low + (range.high - range.low) / 2;
}

static inline nanos range_clamp(struct range range, nanos offset)
{
	return offset < range.low    ? range.low
	       : offset > range.high ? range.high
				     : offset;
}

static inline bool range_overlaps(struct range a, struct range b)
{
	return a.low <= b.high && b.low <= a.high;
}

/** Empty, with low above high, if the two do not overlap. */
static inline struct range range_intersect(struct range a, struct range b)
{
	return (struct range){ a.low > b.low ? a.low : b.low,
			       a.high < b.high ? a.high : b.high };
}

static inline struct range range_hull(struct range a, struct range b)
{
	return (struct range){ a.low < b.low ? a.low : b.low,
			       a.high > b.high ? a.high : b.high };
}

static inline struct range range_widen(struct range range, double seconds)
{
	nanos margin = nanos_from_seconds(seconds);

	return (struct range){ range.low - margin, range.high + margin };
}

static inline struct range range_shift(struct range range, nanos shift)
{
	return (struct range){ range.low + shift, range.high + shift };
}

/** How far an offset may have left the line of `frequency` after so long. */
static inline double ageing_spread(struct ageing ageing, double elapsed)
{
	double span = elapsed < 0 ? -elapsed : elapsed;

	if (ageing.growth * span <= ageing.room)
		return (ageing.rate + ageing.growth * span / 2) * span;
	return (ageing.rate + ageing.room) * span -
	       real_square(ageing.room) / ageing.growth / 2;
}

/** What a band still proves at another instant, earlier or later. */
static inline struct range band_at(const struct band *band, nanos when,
				   struct ageing ageing)
{
	double elapsed = nanos_to_seconds(when - band->at);
	nanos shift = nanos_from_seconds(ageing.frequency * elapsed);

	return range_widen(range_shift(band->range, shift),
			   ageing_spread(ageing, elapsed));
}

/** A weighted mean of lines that have all been moved to one instant. */
struct blend {
	struct line first;
	double weight;
	double offset;
	double slope;
};

static inline void blend_add(struct blend *blend, struct line line,
			     double weight)
{
	if (blend->weight == 0)
		blend->first = line;
	blend->weight += weight;
	blend->offset +=
		weight * nanos_to_seconds(line.offset - blend->first.offset);
	blend->slope += weight * line.slope;
}

static inline struct line blend_mean(const struct blend *blend)
{
	nanos shift = nanos_from_seconds(blend->offset / blend->weight);

	return (struct line){ blend->first.at, blend->first.offset + shift,
			      blend->slope / blend->weight };
}

#endif
