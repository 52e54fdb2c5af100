/*
 * The recent packets of each lane of a link: to compare the lanes by, and to
 * start the filter from when the link changes lane.
 */
#ifndef SYNC_LINK_HISTORY_H
#define SYNC_LINK_HISTORY_H

#include "sync/link/link.h"
#include "sync/message.h"

#define HISTORY_PACKETS 128

struct packets {
	unsigned added; /* the newest is the one before this, in the ring */
	struct minimum ring[HISTORY_PACKETS];
};

struct history {
	struct packets lanes[LANE_COUNT][WAYS];
};

void history_clear(struct history *history);

/**
 * Stores a packet, or a better transmit timestamp for one that is stored.
 * Returns false if it was known, or is out of order.
 */
bool history_add(struct history *history, enum lane lane, enum way way,
		 struct minimum packet);

/** Whether each direction has `count` packets, the last from `since` on. */
bool history_has(const struct history *history, enum lane lane, unsigned count,
		 nanos since);

/**
 * LANE_PROBE if even the fastest messages are slower than a quarter of the
 * probes, LANE_MESSAGE if the fastest packets are messages, else LANE_COUNT.
 * `slope` is the link's.
 */
enum lane history_faster(const struct history *history, double slope);

/** Gives a link a packet: for its bounds, and if `used` for its estimate. */
void history_feed(struct link *link, enum way way, struct minimum packet,
		  bool used);

/** Starts a link afresh from what is stored, as if `lane` had been in use. */
void history_replay(const struct history *history, enum lane lane,
		    struct link *link);

#endif
