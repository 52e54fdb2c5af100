#include "sync/link/skew.h"

#include <math.h>

/* Older points would tighten the bounds by less than the slope may wander. */
#define SLOPES_ENOUGH 0.6e-6

/* Halvings that take SKEW_LIMIT to under a nanosecond a second. */
#define FIT_STEPS 24

static const struct point *series_newest(const struct series *series)
{
	return &series->points[series->count - 1];
}

/* The lowest of the last `count` points, along a slope. */
static const struct point *series_lowest(const struct series *series,
					 unsigned count, double slope)
{
	const struct point *lowest = series_newest(series);

	for (unsigned i = 1; i < count && i < series->count; i++)
		if (point_lower(series_newest(series) - i, lowest, slope))
			lowest = series_newest(series) - i;
	return lowest;
}

/* The two delays add up to the round trip, plus the slope times their gap. */
static void slopes_narrow(struct slopes *slopes, const struct point *out,
			  const struct point *in)
{
	double gap = nanos_to_seconds(out->at - in->at);
	double sum = nanos_to_seconds(out->delay + in->delay) + 2 * STAMP_ERROR;

	if (gap > 0 && sum < slopes->most * gap)
		slopes->most = sum / gap;
	else if (gap < 0 && sum < slopes->least * gap)
		slopes->least = sum / gap;
}

struct slopes skew_bound(const struct series *out, const struct series *in,
			 double guess)
{
	struct slopes slopes = { -SKEW_LIMIT, SKEW_LIMIT }, halfway = slopes;
	const struct point *outs[] = {
		series_newest(out), series_lowest(out, SERIES_RECENT / 2, guess)
	};
	const struct point *ins[] = {
		series_newest(in), series_lowest(in, SERIES_RECENT / 2, -guess)
	};
	struct slopes before = slopes;

	for (unsigned age = 0; age < out->count || age < in->count; age++) {
		for (unsigned i = 0; i < 2; i++) {
			if (age < in->count)
				slopes_narrow(&slopes, outs[i], ins[0] - age);
			if (age < out->count)
				slopes_narrow(&slopes, outs[0] - age, ins[i]);
		}
		/* No one slope fits so long a past: the frequency has moved. */
		if (slopes.least > slopes.most)
			return halfway;
		if (slopes.most - slopes.least < SLOPES_ENOUGH)
			break;
		if (age % SERIES_PER_LEVEL == 0 || age < SERIES_PER_LEVEL) {
			halfway = before;
			before = slopes;
		}
	}
	return slopes;
}

/* Returns the least delay along a slope, and gives when that packet came. */
static double backlog_least(const struct backlog *backlog, double slope,
			    double *at)
{
	double least = INFINITY;

	for (unsigned i = 0; i < backlog->count; i++) {
		const struct sample *sample = &backlog->samples[i];
		double delay = sample->delay - slope * sample->at;

		if (delay < least) {
			least = delay;
			*at = sample->at;
		}
	}
	return least;
}

struct fit skew_fit(const struct backlog *out, const struct backlog *in,
		    struct slopes slopes)
{
	double middle = (out->samples[0].at + out->samples[out->count - 1].at +
			 in->samples[0].at + in->samples[in->count - 1].at) /
			4;
	double slope, there, back, there_at = 0, back_at = 0;
	unsigned steps = 0;

	/*
	 * The likelihood is concave in the slope, so bisection finds its top.
	 */
	do {
		slope = (slopes.least + slopes.most) / 2;
		there = backlog_least(out, slope, &there_at);
		back = backlog_least(in, -slope, &back_at);
		if ((middle - there_at) * in->queue >
		    (middle - back_at) * out->queue)
			slopes.least = slope;
		else
			slopes.most = slope;
	} while (++steps < FIT_STEPS && out->count > 1 && in->count > 1);
	return (struct fit){ (there - back) / 2, slope, there + back };
}
