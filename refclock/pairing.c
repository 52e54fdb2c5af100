#include "refclock/pairing.h"

#include <math.h>
#include <stdlib.h>

#include "refclock/calendar.h"

/* A pulse may be stamped after a burst that followed it closely. */
#define PAIRING_SLACK 0.01

/* A pulse that has moved further than this is not counted on. */
#define SAME_PHASE (100 * NANOS_PER_MILLI)

static nanos off_second(nanos span)
{
	return span - round_to(span, NANOS_PER_SECOND);
}

bool pairing_check(struct pairing *pairing, nanos pulse, nanos prompt,
		   nanos doubt, const struct receiver_settings *settings)
{
	double least = settings->latency_min - PAIRING_SLACK;
	double most = settings->latency_max + PAIRING_SLACK;
	nanos moved = off_second(pulse - pairing->skew), latency;

	if (pairing->locked && llabs(moved) < SAME_PHASE) {
		pairing->skew += moved;
		pairing->latency = nanos_to_seconds(prompt - pairing->skew);
		if (pairing->latency >= least && pairing->latency < most + 1)
			return true;
	}
	latency = off_second(prompt - pulse);
	latency += NANOS_PER_SECOND *
		   (int64_t)ceil(least - nanos_to_seconds(latency));
	pairing->skew = prompt - latency;
	pairing->latency = nanos_to_seconds(latency);
	/*
	 * A range of a second or more may fit two pulses, and so may a doubt.
	 */
	pairing->ambiguous = pairing->latency + 1 > most;
	most += nanos_to_seconds(doubt);
	pairing->locked =
		pairing->latency <= most && pairing->latency + 1 > most;
	pairing->ambiguous &= pairing->latency + 1 <= most;
	return pairing->locked;
}

void pairing_jump(struct pairing *pairing, nanos jump)
{
	/* Time steps by whole seconds. Anything else is a change of latency. */
	if (llabs(off_second(jump)) < 250 * NANOS_PER_MILLI ||
	    llabs(jump) > NANOS_PER_SECOND)
		pairing->locked = false;
}

const struct beat *pairing_find(const struct pairing *pairing,
				const struct pulse *pulse, nanos second)
{
	for (unsigned i = 0; i < PULSE_HISTORY && pulse->beats[i].raw; i++)
		if (llabs(pulse->beats[i].raw - pairing->skew - second) <
		    SAME_PHASE)
			return &pulse->beats[i];
	return NULL;
}
