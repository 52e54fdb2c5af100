/*
 * The timestamps that two peers exchange, and the link that they measure. Every
 * lane bounds the offset, but the estimate comes from one, in both directions.
 */
#ifndef SYNC_LINK_STAMPS_H
#define SYNC_LINK_STAMPS_H

#include "sync/link/history.h"
#include "sync/link/packet_log.h"

struct stamps {
	uint32_t sequence;    /* of the last message composed */
	uint32_t interval_ms; /* as that gave it */
	nanos answered_at;    /* when the peer last heard this node */
	struct packet_log logs[LANE_COUNT];

	enum lane lane; /* in use */
	nanos chosen_at;
	bool following; /* whether the peer chooses, and then its choice: */
	enum lane their_lane;

	struct link link;
	struct history history;
};

/** Forgets all that was measured, but goes on counting messages. */
void stamps_reset(struct stamps *stamps, double interval);

/** For a peer that has restarted on the same timebase: keeps the link. */
void stamps_restart(struct stamps *stamps);

/** Fills in a message's sequence, timestamps and minima. */
void stamps_compose(struct stamps *stamps, nanos now, struct message *message);

/** Gives the kernel's transmit timestamp of the message with this number. */
void stamps_sent(struct stamps *stamps, uint32_t sequence, nanos stamp);

/** The same for any lane. */
void stamps_sent_in(struct stamps *stamps, enum lane lane, uint32_t sequence,
		    nanos stamp);

/**
 * Takes the timestamps of a valid message that arrived at `stamp`. `run` is
 * this node's, and `period` the seconds between messages, at least 1.
 */
void stamps_take(struct stamps *stamps, const struct message *message,
		 nanos stamp, uint32_t run, double period);

/** Chooses the lane, and refits the link. Call once a second. */
void stamps_update(struct stamps *stamps, nanos now);

/** The link as it is best measured. Valid until the next call here. */
const struct link *stamps_link(const struct stamps *stamps);

#endif
