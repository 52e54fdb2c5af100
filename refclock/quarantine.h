/*
 * A receiver raises its spoofing flag mostly at the moment of capture, and then
 * gives the false time as good. So after a spoofing or jamming alarm its
 * readings must agree with the time from before the alarm, or with other
 * sources. The engine keeps this, so that it outlives a reconnection.
 */
#ifndef REFCLOCK_QUARANTINE_H
#define REFCLOCK_QUARANTINE_H

#include "refclock/status.h"

/** Start it zeroed. */
struct quarantine {
	struct estimate before; /* the time as it was known before the alarm */
	nanos until;		/* readings are checked until then; or 0 */
	nanos passed;		/* when one was last let through */
	bool refusing, refused_pulse;
};

/**
 * Takes each output of the receiver, and the node's estimate at `now`. If it
 * refuses the receiver, it removes the reading and sets REASON_ALARM_JUMP.
 */
void quarantine_apply(struct quarantine *quarantine,
		      struct receiver_output *output,
		      const struct estimate *node, nanos now);

#endif
