/*
 * What is known of the oscillator's frequency: in the long run, and just now.
 */
#ifndef SYNC_OSCILLATOR_H
#define SYNC_OSCILLATOR_H

#include "sync/drift.h"
#include "sync/fix.h"
#include "sync/heat.h"

struct oscillator {
	struct drift drift;
	struct noisy_line last; /* solution, with its range and age */
	struct band band;	/* at NEVER without one */
	double age;
};

void oscillator_learn(struct oscillator *oscillator, const struct fix *fix,
		      double maxdrift, nanos now);

/** Gives up the long-run frequency. The slope of the tick at `ticked` stays. */
void oscillator_doubt(struct oscillator *oscillator, nanos ticked);

struct ageing oscillator_ageing(const struct oscillator *oscillator,
				double maxdrift, nanos now);

#endif
