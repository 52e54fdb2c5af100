#include "refclock/latency.h"

#include <math.h>

/* Until it is measured: most receivers start within a few tenths. */
#define GUESS 0.1

#define ENOUGH 10  /* measurements, before they are used */
#define MISFITS 8  /* in a row, to conclude that the receiver was changed */
#define SLACK 0.01 /* for the error of a measurement */

/* In seconds: how long the mean and the extremes remember. */
#define MEAN_MEMORY 1024
#define EXTREME_MEMORY (14 * 86400.0)

/* Latency can drift by this much over hours, which a short watch misses. */
#define UNSEEN_DRIFT 0.3
#define DRIFT_TIME (4 * 3600.0)

/*
 * The widths of a range that is worth learning from, and of one beyond doubt.
 */
#define TEACHER_WIDEST 0.25
#define TEACHER_FINE 0.03

static double clamp(double value, double low, double high)
{
	return fmin(fmax(value, low), high);
}

static double learned_margin(const struct learned_latency *learned)
{
	double watched = learned->seconds / DRIFT_TIME;

	return LATENCY_MARGIN + UNSEEN_DRIFT / (1 + watched * watched);
}

static struct latency_range learned_range(const struct learned_latency *learned)
{
	double margin = learned_margin(learned);

	return (struct latency_range){ learned->low - margin, learned->mean,
				       learned->high + margin };
}

struct latency_range latency_range(const struct latency *latency,
				   const struct receiver_settings *settings,
				   unsigned baud)
{
	const struct learned_latency *learned = &latency->learned;
	double min = settings->latency_min, max = settings->latency_max;
	struct latency_range range = learned_range(learned);

	if (settings->latency_given)
		return (struct latency_range){ min, (min + max) / 2, max };
	if (learned->seconds < ENOUGH || learned->baud != baud ||
	    learned->mean < min - SLACK || learned->mean > max + SLACK)
		return (struct latency_range){ min, GUESS, max };
	return (struct latency_range){ clamp(range.min, min, max),
				       clamp(range.best, min, max),
				       clamp(range.max, min, max) };
}

double latency_prompt_max(const struct latency *latency,
			  const struct receiver_settings *settings,
			  struct latency_range range)
{
	if (range.max >= settings->latency_max)
		return range.max;
	return range.max - (latency->learned.high - latency->learned.mean);
}

bool latency_independent(const struct latency *latency,
			 struct latency_range own, struct latency_range seen)
{
	double width = seen.max - seen.min;
	double own_width =
		fmin(own.max - own.min, 2 * learned_margin(&latency->learned));

	if (!(width < fmin(TEACHER_WIDEST, 0.8 * own_width)))
		return false;
	/* Two wide ranges that barely overlap, one of them wrong, make a narrow
	 * one at the edge of each. */
	return width < TEACHER_FINE || seen.best < own.min ||
	       seen.best > own.max ||
	       (seen.min > own.min + width / 2 &&
		seen.max < own.max - width / 2);
}

void latency_learn(struct latency *latency,
		   const struct receiver_settings *settings, unsigned baud,
		   struct latency_range seen)
{
	struct learned_latency *learned = &latency->learned;
	struct latency_range range = learned_range(learned);
	bool fits = seen.best >= range.min && seen.best <= range.max;

	if (seen.max < settings->latency_min - SLACK ||
	    seen.min > settings->latency_max + SLACK ||
	    seen.min < LATENCY_LOWEST || seen.max > LATENCY_HIGHEST)
		return;
	latency->misfits = fits ? 0 : latency->misfits + 1;
	if (!learned->seconds || learned->baud != baud ||
	    latency->misfits >= MISFITS) {
		*latency =
			(struct latency){ .learned = { seen.min, seen.max,
						       seen.best, 1, baud } };
		return;
	}
	if (!fits)
		return;
	learned->seconds += learned->seconds < UINT32_MAX;
	learned->mean += (seen.best - learned->mean) /
			 fmin(learned->seconds, MEAN_MEMORY);
	learned->low += (learned->mean - learned->low) / EXTREME_MEMORY;
	learned->high += (learned->mean - learned->high) / EXTREME_MEMORY;
	learned->low = fmin(fmin(learned->low, seen.min), learned->mean);
	learned->high = fmax(fmax(learned->high, seen.max), learned->mean);
}
