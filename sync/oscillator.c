#include "sync/oscillator.h"

/* Bounds the error of a solution's slope. */
#define SLOPE_DEVIATIONS 10

struct ageing oscillator_ageing(const struct oscillator *oscillator,
				double maxdrift, nanos now)
{
	struct watch watch = {
		oscillator->last.line.slope, oscillator->last.noise,
		oscillator->age + nanos_to_seconds(now - oscillator->band.at)
	};

	return ageing_with_heat(drift_ageing(&oscillator->drift), watch,
				maxdrift, 1);
}

void oscillator_learn(struct oscillator *oscillator, const struct fix *fix,
		      double maxdrift, nanos now)
{
	struct ageing ageing = oscillator_ageing(oscillator, maxdrift, now);

	/* A step would pass for a frequency. */
	if (oscillator->band.at == NEVER ||
	    !range_overlaps(band_at(&oscillator->band, now, ageing),
			    fix->range))
		drift_break(&oscillator->drift);
	oscillator->last = fix->solution;
	oscillator->band = (struct band){ now, fix->range };
	oscillator->age = fix->age;
	drift_update(&oscillator->drift, now, fix->solution.line.offset,
		     fix_uncertainty(fix), fix->lead.period);
}

void oscillator_doubt(struct oscillator *oscillator, nanos ticked)
{
	double error = SLOPE_DEVIATIONS * oscillator->last.slope_noise;

	drift_relearn(&oscillator->drift, oscillator->last.line.slope,
		      oscillator->band.at == ticked ? error : DRIFT_UNLEARNED);
}
