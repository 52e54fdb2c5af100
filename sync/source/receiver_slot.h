/* One of a node's receivers: the checks on its readings, and their counts. */
#ifndef SYNC_SOURCE_RECEIVER_SLOT_H
#define SYNC_SOURCE_RECEIVER_SLOT_H

#include "sync/prior.h"
#include "sync/source/counters.h"
#include "sync/source/receiver.h"

struct receiver_slot {
	struct receiver receiver;
	struct leap_event leap;
	enum source_role role;
	struct counters counters;
};

/** Returns why the reading was dropped, or CAUSE_NONE. It is not counted. */
enum cause receiver_slot_read(struct receiver_slot *slot,
			      const struct reading *reading,
			      const struct prior *prior, nanos now);

/** Stops using it until its next reading. */
void receiver_slot_withdraw(struct receiver_slot *slot, enum cause cause);

#endif
