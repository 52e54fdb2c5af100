/* Turns valid epochs and pulses into readings. */
#ifndef REFCLOCK_TIMING_H
#define REFCLOCK_TIMING_H

#include "refclock/arrival.h"
#include "refclock/latency.h"
#include "refclock/pairing.h"

/** Callers may set `estimate` and `disowned`. */
struct timing {
	struct estimate estimate; /* the node's latest */
	bool disowned;		  /* the receiver says that its pulse is bad */

	const struct receiver_settings *settings;
	struct receiver_status *status;
	struct arrival arrival;
	struct pulse pulse;
	struct pairing pairing;
	struct latency latency;
	bool restart, disputed;
	nanos serial_from; /* until then, a pulse is worth waiting for */
	nanos last_beat;   /* of a pulse alone */
	nanos last_second; /* of the last pulse that was read */
};

/**
 * Borrows both pointers. It takes `capture`, `baud` and the stored `latency`
 * from `status`, and keeps its fields on pulses and latency up to date.
 */
void timing_init(struct timing *timing,
		 const struct receiver_settings *settings,
		 struct receiver_status *status);

/** Call it when `capture` has changed. */
void timing_begin_pulse(struct timing *timing);

void timing_edge(struct timing *timing, struct capture_edge edge);

/** The receiver has lost its time, and must prove itself anew. */
void timing_break(struct timing *timing);

/**
 * Takes a valid epoch, about one a second. Returns
 * the receiver's reason from now on. `reading->raw` is 0 if there is none.
 */
enum reason timing_epoch(struct timing *timing, const struct sighting *sighting,
			 struct reading *reading);

/**
 * For a pulse without a receiver. If a new one has come, it sets `reading`,
 * whose `utc` is right but for whole seconds.
 */
enum reason timing_alone(struct timing *timing, nanos now,
			 struct reading *reading);

/** Whether the node has a time of its own, and that agrees with an epoch. */
bool timing_confirms(const struct timing *timing, nanos raw, nanos utc);

/** Brings the status up to date. */
void timing_report(struct timing *timing, nanos now);

#endif
