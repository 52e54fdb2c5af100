/*
 * What the clock already knows, as a value for the steps that come before it.
 */
#ifndef SYNC_PRIOR_H
#define SYNC_PRIOR_H

#include "sync/leap.h"
#include "sync/select/vote.h"

struct prior {
	struct ageing ageing;
	bool has_range;
	struct band held;   /* from the last vote that the clock accepted */
	unsigned receivers; /* how many agreed on it */
	const struct leap *leap;
	nanos started;
	nanos forgotten_at; /* when it last gave up its time */
	nanos void_before;  /* older evidence may have missed a leap second */
};

/** Whether there is a range from before, and this one agrees with it. */
static inline bool prior_expects(const struct prior *prior, struct range range,
				 nanos now)
{
	return prior->has_range &&
	       ranges_agree(band_at(&prior->held, now, prior->ageing), range);
}

#endif
