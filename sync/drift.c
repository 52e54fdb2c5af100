#include "sync/drift.h"

#include <math.h>

#include "sync/types.h"

#define SCALE_RATIO 8
#define SAMPLES_ENOUGH 4

/* An old frequency yields to a slightly worse new one, at this rate. */
#define STALENESS 1e-9

/* A liar can fake a frequency for a while, by creeping across the range. */
#define PROBATION 120

void drift_init(struct drift *drift, double frequency, double error, nanos now)
{
	drift_break(drift);
	drift->probation = 0;
	drift->frequency = frequency;
	drift->error = fmin(error, DRIFT_UNLEARNED);
	drift->learned_at = now;
}

void drift_break(struct drift *drift)
{
	for (unsigned i = 0; i < DRIFT_SCALES; i++)
		drift->scales[i].count = 0;
	drift->scale = DRIFT_SCALES;
}

static void drift_doubt(struct drift *drift)
{
	if (drift->probation == 0 && drift->error >= DRIFT_UNLEARNED)
		return;
	if (drift->probation == 0)
		drift->former = (struct ageing){ .frequency = drift->frequency,
						 .rate = drift->error };
	drift->probation = PROBATION;
}

void drift_relearn(struct drift *drift, double frequency, double error)
{
	drift_break(drift);
	drift_doubt(drift);
	drift->frequency = error < DRIFT_UNLEARNED ? frequency : 0;
	drift->error = fmin(error, DRIFT_UNLEARNED);
}

/*
 * The estimate's errors are correlated, so the slope's error comes from the
 * worst case at the two ends, and does not shrink with the number of samples.
 */
static double scale_slope(const struct drift_scale *scale, double *error)
{
	unsigned count =
		scale->count < DRIFT_SAMPLES ? scale->count : DRIFT_SAMPLES;
	double x[DRIFT_SAMPLES], y[DRIFT_SAMPLES];
	double mean_x = 0, mean_y = 0, xx = 0, xy = 0;
	double first = 0, last = 0, worst = 0;

	for (unsigned i = 0; i < count; i++) {
		x[i] = nanos_to_seconds(scale->samples[i].at -
					scale->samples[0].at);
		y[i] = nanos_to_seconds(scale->samples[i].offset -
					scale->samples[0].offset);
		mean_x += x[i] / count;
		mean_y += y[i] / count;
		first = fmin(first, x[i]);
		last = fmax(last, x[i]);
	}
	for (unsigned i = 0; i < count; i++) {
		xx += real_square(x[i] - mean_x);
		xy += (x[i] - mean_x) * (y[i] - mean_y);
	}
	for (unsigned i = 0; i < count; i++)
		worst = fmax(worst,
			     fabs(y[i] - mean_y - xy / xx * (x[i] - mean_x)) +
				     scale->samples[i].noise);
	*error = 4 * worst / (last - first);
	return xy / xx;
}

static void drift_consider(struct drift *drift, unsigned scale, nanos now)
{
	double error;
	double frequency = scale_slope(&drift->scales[scale], &error);
	double held = drift->error +
		      STALENESS * nanos_to_seconds(now - drift->learned_at);
	bool refuted = scale <= drift->scale &&
		       fabs(frequency - drift->frequency) > error + held;

	if (error >= DRIFT_UNLEARNED || fabs(frequency) > DRIFT_UNLEARNED)
		return;
	if (error > held && !refuted)
		return;
	if (refuted)
		drift_doubt(drift);
	drift->frequency = frequency;
	drift->error = error;
	drift->scale = scale;
	drift->learned_at = now;
}

void drift_update(struct drift *drift, nanos now, nanos offset, double noise,
		  unsigned period)
{
	nanos spacing = NANOS_PER_SECOND;

	drift->probation =
		fmax(drift->probation - 1.0 / (period ? period : 1), 0);
	for (unsigned i = 0; i < DRIFT_SCALES; i++, spacing *= SCALE_RATIO) {
		struct drift_scale *scale = &drift->scales[i];
		unsigned last = (scale->count - 1) % DRIFT_SAMPLES;
		unsigned next = scale->count % DRIFT_SAMPLES;

		if (scale->count && now - scale->samples[last].at <
					    spacing - NANOS_PER_SECOND / 2)
			continue;
		scale->samples[next].at = now;
		scale->samples[next].offset = offset;
		scale->samples[next].noise = noise;
		if (++scale->count >= SAMPLES_ENOUGH &&
		    spacing >= period * NANOS_PER_SECOND)
			drift_consider(drift, i, now);
	}
}

struct ageing drift_ageing(const struct drift *drift)
{
	double low = drift->frequency - drift->error,
	       high = drift->frequency + drift->error;

	if (drift->probation > 0) {
		low = fmin(low, drift->former.frequency - drift->former.rate);
		high = fmax(high, drift->former.frequency + drift->former.rate);
	}
	return (struct ageing){ .frequency = (low + high) / 2,
				.rate = (high - low) / 2 };
}
