/*
 * Weighs each new solution against coasting on the best one so far. Solutions
 * share their measurements, so nothing is gained by averaging them: a new one
 * is taken whole unless it is clearly the worse.
 */
#ifndef SYNC_COAST_H
#define SYNC_COAST_H

#include "sync/line.h"

/** Start it zeroed. */
struct coast {
	bool held;
	struct noisy_line best;
};

/**
 * Returns the line to use at the solution's instant. `uncertainty` is the
 * solution's noise with any slow error that this does not show. It should serve
 * for `horizon` seconds, so a poor slope counts for that long.
 */
struct noisy_line coast_weigh(struct coast *coast, struct noisy_line solution,
			      double uncertainty, double horizon);

/** How uncertain coasting has become by `now`. `coast->held` must be true. */
struct noisy_line coast_at(const struct coast *coast, nanos now);

#endif
