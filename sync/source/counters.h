/* How many inputs of one source were accepted, and why the rest were not. */
#ifndef SYNC_SOURCE_COUNTERS_H
#define SYNC_SOURCE_COUNTERS_H

#include "sync/report.h"

struct counters {
	uint64_t accepted;
	uint64_t dropped[CAUSE_COUNT];
	enum cause last;
};

static inline enum cause counters_note(struct counters *counters,
				       enum cause cause)
{
	if (cause == CAUSE_NONE)
		counters->accepted++;
	else
		counters->dropped[cause]++;
	return counters->last = cause;
}

#endif
