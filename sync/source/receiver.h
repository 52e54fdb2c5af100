/* One receiver as the node sees it: its pulses and its serial readings. */
#ifndef SYNC_SOURCE_RECEIVER_H
#define SYNC_SOURCE_RECEIVER_H

#include "sync/report.h"
#include "sync/source/source.h"
#include "sync/source/track.h"

struct stream {
	struct track track;
	nanos heard;
	struct band band;    /* of the last ordinary reading */
	struct band suspect; /* of the last one that contradicted it */
	unsigned suspects;   /* in a row, and in agreement */
	int strays;	     /* outliers in a row; the sign is their side */
};

struct receiver {
	struct stream pulse;
	struct stream serial;
	bool live;
	nanos heard;
	bool doubtful; /* its last reading contradicted the ones before */
};

/** `offset` and `band` are UTC minus raw time, without leap seconds. One
 * reading outside the range of those before is CAUSE_OUTLIER, a second like it
 * is CAUSE_JUMPED, and a third is believed.
 */
enum cause receiver_read(struct receiver *receiver, bool pulse, nanos offset,
			 const struct band *band, struct ageing ageing,
			 nanos now);

/** Returns false if the receiver has nothing recent to say. */
bool receiver_source(const struct receiver *receiver, nanos now,
		     struct ageing ageing, struct source *source);

/** Whether its pulses, or its serial readings, have kept one line a while. */
bool receiver_steady(const struct receiver *receiver, bool pulse);

/** Whether the last few seconds brought a pulse. */
bool receiver_pulsing(const struct receiver *receiver, nanos now);

#endif
