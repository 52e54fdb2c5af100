/*
 * One end's record of the last few packets of a lane. A transmit timestamp is
 * known only after sending, so it travels in the next messages, and the packet
 * waits here for it.
 */
#ifndef SYNC_LINK_PACKET_LOG_H
#define SYNC_LINK_PACKET_LOG_H

#include "sync/message.h"

#define STAMPS_RING 4

/** All zero is an empty log. */
struct packet_log {
	uint32_t sequence; /* of the last message composed */
	struct {
		nanos composed;
		uint32_t lag;
	} sent[STAMPS_RING];
	struct {
		uint32_t sequence;
		struct minimum packet;
	} arrivals[STAMPS_RING];
	unsigned minimum_count;
	struct {
		uint32_t group;
		struct minimum packet;
	} minima[MESSAGE_MINIMA]; /* newest first */
};

/** How arrivals are reduced to the minima that are reported back. */
struct grouping {
	unsigned size; /* packets to each minimum; at least 1 */
	double slope;  /* how fast a delay grows by skew alone */
};

/** Forgets what arrived, and keeps what was sent. */
void packet_log_forget(struct packet_log *log);

/** Fills one lane of a message whose `sequence` and `sent` are set. */
void packet_log_compose(struct packet_log *log, enum lane lane,
			struct message *message);

/** Gives the transmit timestamp of this lane's packet of a recent message. */
void packet_log_sent(struct packet_log *log, uint32_t sequence, nanos stamp);

/**
 * Takes one lane of a valid message, whose packet arrived at `stamp`, or 0 if
 * there was none. Returns how many inbound packets that has measured or
 * improved, and lists them oldest first. Only in LANE_MESSAGE does the time of
 * composing stand in for a transmit timestamp.
 */
unsigned packet_log_take(struct packet_log *log, enum lane lane,
			 const struct message *message, nanos stamp,
			 struct grouping grouping,
			 struct minimum packets[MESSAGE_LAGS + 1]);

#endif
