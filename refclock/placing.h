/* Follows the messages that name each epoch, and keeps where it began. */
#ifndef REFCLOCK_PLACING_H
#define REFCLOCK_PLACING_H

#include "refclock/burst.h"

/** Start it zeroed. Callers may read the first four fields. */
struct placing {
	/* Of the epoch in progress. */
	struct burst_start start; /* `late` is 0 until a message has named it */
	bool complete_time; /* one of them gave the date and the validity too */
	uint64_t begin, end; /* of those messages */
	nanos heard;	     /* when the last of them was */

	uint64_t barrier; /* where the epoch before it was last named */
	uint32_t run_tow; /* UBX frames with this mark have come since `run` */
	uint64_t run;
	nanos leads[2]; /* of the last epochs that were timed */
};

/** Call for every message, which ends at `end`. Returns where its run began. */
uint64_t placing_run(struct placing *placing, const struct notice *notice,
		     uint64_t end);

/** Then for one that speaks of the epoch; `first` is from epochs_add(). */
void placing_add(struct placing *placing, const struct burst *burst,
		 const struct notice *notice, uint64_t begin, uint64_t end,
		 bool first);

/** The latest that the epoch's burst can have begun. Call once to time it. */
nanos placing_take(struct placing *placing);

/** Ends the epoch. If it `counts`, no later burst begins before its end. */
void placing_close(struct placing *placing, bool counts);

#endif
