/*
 * Instants are 64-bit nanoseconds; doubles hold only differences, in seconds.
 * "raw" is an instant on CLOCK_MONOTONIC_RAW. "utc" is POSIX time.
 */
#ifndef SYNC_NANOS_H
#define SYNC_NANOS_H

#include <stdbool.h>
#include <stdint.h>

typedef int64_t nanos;

#define NANOS_PER_SECOND INT64_C(1000000000)

/** Input instants stay below this (the year 2115), so sums cannot overflow. */
#define NANOS_LIMIT INT64_C(4600000000000000000)

/** An instant that is long ago, however recently the host booted. */
#define NEVER (-NANOS_LIMIT)

static inline double nanos_to_seconds(nanos span)
{
	return (double)span * 1e-9;
}

/** Rounds to the nearest, and saturates at NANOS_LIMIT. NaN gives the limit. */
static inline nanos nanos_from_seconds(double seconds)
{
	double count = seconds * 1e9;

	if (!(count < (double)NANOS_LIMIT))
		return NANOS_LIMIT;
	if (count < -(double)NANOS_LIMIT)
		return -NANOS_LIMIT;
	return (nanos)(count + (count < 0 ? -0.5 : 0.5));
}

/** Whether an instant from outside is safe to compute with. */
static inline bool nanos_valid(nanos instant)
{
	return instant >= 0 && instant < NANOS_LIMIT;
}

#endif
