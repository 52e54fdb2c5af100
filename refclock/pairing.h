/*
 * Gives each pulse its second. The first pairing comes from the range of the
 * latency. From then on pulses are counted and the bursts only check the count,
 * so a latency that creeps past the next pulse does not slip a second.
 */
#ifndef REFCLOCK_PAIRING_H
#define REFCLOCK_PAIRING_H

#include "refclock/pulse.h"

/** Start it zeroed. */
struct pairing {
	bool locked;
	nanos skew;	/* a pulse's raw time, minus its second */
	bool ambiguous; /* it is not, because the burst's start is in doubt */
	double latency; /* of a prompt burst, after its pulse */
};

/**
 * Takes the newest pulse, and the skew of a prompt burst and its doubt
 * (see arrival.h).
 * Returns whether they are paired. `latency` is set either way.
 */
bool pairing_check(struct pairing *pairing, nanos pulse, nanos prompt,
		   nanos doubt, const struct receiver_settings *settings);

/** Takes a confirmed jump in the bursts' skew. */
void pairing_jump(struct pairing *pairing, nanos jump);

/** The beat of this whole second, or NULL. */
const struct beat *pairing_find(const struct pairing *pairing,
				const struct pulse *pulse, nanos second);

#endif
