/*
 * Turns the kernel's stamps, which are in CLOCK_REALTIME, into raw time while a
 * time daemon slews and steps that clock. Calls only clock_gettime().
 */
#ifndef PLUGIN_COMMON_TIMEBASE_H
#define PLUGIN_COMMON_TIMEBASE_H

#include <time.h>

#include "sync/nanos.h"

#define TIMEBASE_HISTORY 64

/** One instant on both clocks. */
struct clock_pair {
	nanos raw;
	nanos real;
};

/** Callers may read two fields and raise the third; the rest is private. */
struct timebase {
	unsigned steps;	   /* of the system clock, leap seconds included */
	unsigned suspends; /* when this grows, raw time has stood still */
	double tolerance;  /* for placing a stamp, in ns; 2 us at first */

	nanos (*clock)(clockid_t id);
	struct clock_pair history[TIMEBASE_HISTORY];
	unsigned newest, count;
	nanos width;
	nanos real_ahead[2], boot_ahead[2];
	nanos barrier;
};

void timebase_init(struct timebase *timebase);

/** The same on other clocks than the kernel's, for tests. */
void timebase_init_with(struct timebase *timebase,
			nanos (*clock)(clockid_t id));

/** CLOCK_MONOTONIC_RAW. */
nanos timebase_raw(void);

/**
 * Reads both clocks at one instant, and notices steps and suspends. It takes
 * under a microsecond. Call it about once a second, or more often.
 */
struct clock_pair timebase_read(struct timebase *timebase);

/**
 * Converts a stamp, best within a millisecond of when it was taken. It calls
 * timebase_read() itself, and just after a change of slew it may watch the
 * clocks for up to 100 us. Returns false for a stamp that straddles a step or a
 * suspend, is from the future, or cannot be placed to within the tolerance.
 */
bool timebase_convert(struct timebase *timebase, nanos real, nanos *raw);

/** The same for a stamp from before the last timebase_read(), and cheaper. */
bool timebase_place(struct timebase *timebase, nanos real, nanos *raw);

/**
 * The same for a caller that adds `error`, in seconds, to its error bound. On a
 * clock that is slow to read, such as the HPET, the tolerance is then wider.
 */
bool timebase_convert_bounded(struct timebase *timebase, nanos real, nanos *raw,
			      double *error);

#endif
