/* The timestamps that two peers exchange, and the link that they measure. */
#ifndef SYNC_LINK_STAMPS_H
#define SYNC_LINK_STAMPS_H

#include "sync/link/link.h"
#include "sync/message.h"

#define STAMPS_RING 4

struct stamps {
	uint32_t sequence; /* of the last message composed */
	struct {
		nanos composed;
		uint32_t lag;
	} sent[STAMPS_RING];
	struct {
		uint32_t sequence;
		nanos sent;
		nanos received;
	} arrivals[STAMPS_RING];
	nanos answered_at; /* when the peer last showed that it hears this node
			    */
	struct link link;
};

/** Forgets all that was measured, but goes on counting messages. */
void stamps_reset(struct stamps *stamps, double interval);

/** Fills in a message's sequence, timestamps and minima. */
void stamps_compose(struct stamps *stamps, nanos now, struct message *message);

/** Gives the kernel's transmit timestamp of the message with this `sequence`.
 */
void stamps_sent(struct stamps *stamps, uint32_t sequence, nanos stamp);

/**
 * Takes the timestamps of a valid message that arrived at `stamp`. `run` is
 * this node's, and `period` the seconds between messages, at least 1.
 */
void stamps_take(struct stamps *stamps, const struct message *message,
		 nanos stamp, uint32_t run, double period);

/** Refits the link. Call once a second. */
void stamps_update(struct stamps *stamps, nanos now);

/** The link as it is best measured. Valid until the next call here. */
const struct link *stamps_link(const struct stamps *stamps);

#endif
