/*
 * Smooths one stream of readings into a line. Kalman filters for oscillators
 * from steady to erratic run side by side, and count by how well they predict.
 */
#ifndef SYNC_SOURCE_TRACK_H
#define SYNC_SOURCE_TRACK_H

#include "sync/line.h"

#define TRACK_FILTERS 7
#define TRACK_JITTERS 31

struct track_filter {
	double offset; /* both relative to the track's line */
	double slope;
	double covariance[3];
	double weight;
};

struct track {
	unsigned count; /* readings since it last started over */
	struct line line;
	double variance; /* of the line's offset */
	double slope_variance;
	double jitter; /* standard deviation of one reading */
	struct track_filter filters[TRACK_FILTERS];
	struct line recent[2];
	double jitters[TRACK_JITTERS];
};

/** Starts from one reading. `jitter` is a guess, used for the first few. */
void track_start(struct track *track, nanos at, nanos offset, double jitter);

/**
 * Takes a later reading, and returns how many standard deviations it was from
 * the forecast. The wilder it is, the less pull it has.
 */
double track_update(struct track *track, nanos at, nanos offset);

#endif
