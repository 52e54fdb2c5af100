/* Learns the oscillator's frequency from the node's own past estimates. */
#ifndef SYNC_DRIFT_H
#define SYNC_DRIFT_H

#include "sync/line.h"

#define DRIFT_SCALES 4
#define DRIFT_SAMPLES 16

struct drift_scale {
	struct {
		nanos at;
		nanos offset;
		double noise;
	} samples[DRIFT_SAMPLES];
	unsigned count;
};

struct drift {
	struct drift_scale scales[DRIFT_SCALES]; /* 1, 8, 64 and 512 s apart */
	double frequency;
	double error;	/* at most DRIFT_UNLEARNED */
	unsigned scale; /* which one gave the frequency */
	nanos learned_at;

	/* The frequency before an abrupt change may yet prove the right one. */
	struct ageing former;
	double probation; /* periods until it no longer counts */
};

void drift_init(struct drift *drift, double frequency, double error, nanos now);

/** Forgets the history but not the frequency, after a step in the estimate. */
void drift_break(struct drift *drift);

/** Starts over from a fresh guess, when the frequency may be what is wrong. */
void drift_relearn(struct drift *drift, double frequency, double error);

/**
 * Takes the estimate, about once a second. `noise` is its deviation. It has
 * news only every `period` seconds, and is a straight line in between.
 */
void drift_update(struct drift *drift, nanos now, nanos offset, double noise,
		  unsigned period);

/** The long-run frequency, and how wrong it may be. */
struct ageing drift_ageing(const struct drift *drift);

#endif
