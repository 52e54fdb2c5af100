/* What is assumed of a crystal whose temperature changes. */
#ifndef SYNC_HEAT_H
#define SYNC_HEAT_H

#include <math.h>

#include "sync/line.h"

/** Heat may move the frequency this far, with this time constant. */
#define HEAT_SWING 10e-6
#define HEAT_SECONDS 20.0

/** A filter notices a change once it is this many times its own deviation. */
#define HEAT_UNNOTICED 5.0

/** How closely a filter is watching the frequency. */
struct watch {
	double slope;	  /* what it last found */
	double deviation; /* of its offset */
	double age;	  /* seconds since its newest measurement, at most */
};

/**
 * Adds heat in so many `crystals` to what is known of their long-run frequency.
 * A `maxdrift` under 1 ppm says that they are steadier, in proportion.
 */
static inline struct ageing ageing_with_heat(struct ageing ageing,
					     struct watch watch,
					     double maxdrift, unsigned crystals)
{
	double swing = crystals * fmin(HEAT_SWING, 10 * maxdrift);
	double least = crystals * maxdrift, growth = swing / HEAT_SECONDS;
	double unseen =
		watch.age + sqrt(2 * HEAT_UNNOTICED * watch.deviation / growth);
	double moved = real_clamp(fabs(watch.slope - ageing.frequency) +
					  growth * unseen,
				  least, least + swing);

	ageing.rate += moved;
	ageing.growth = growth;
	ageing.room = least + swing - moved;
	return ageing;
}

#endif
