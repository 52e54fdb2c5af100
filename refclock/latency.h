/* Learns how long after an epoch its burst arrives. */
#ifndef REFCLOCK_LATENCY_H
#define REFCLOCK_LATENCY_H

#include "refclock/status.h"

/** A learned range reaches at least this far past what was seen. */
#define LATENCY_MARGIN 0.025

struct latency_range {
	double min, best, max;
};

/** Start it zeroed, or with a stored `learned`. */
struct latency {
	struct learned_latency learned;
	unsigned misfits;
};

/** The range to use now, for a line at this rate. */
struct latency_range latency_range(const struct latency *latency,
				   const struct receiver_settings *settings,
				   unsigned baud);

/** The most that a prompt burst is late by: `max` without the jitter seen. */
double latency_prompt_max(const struct latency *latency,
			  const struct receiver_settings *settings,
			  struct latency_range range);

/**
 * Whether the node's range, which gives the latency as `seen`, is too narrow to
 * have come from readings that allow for a latency of `own`.
 */
bool latency_independent(const struct latency *latency,
			 struct latency_range own, struct latency_range seen);

/**
 * Takes one measurement a second. Those outside the configured range are
 * ignored, so that a receiver with the wrong time is never talked into line.
 */
void latency_learn(struct latency *latency,
		   const struct receiver_settings *settings, unsigned baud,
		   struct latency_range seen);

#endif
