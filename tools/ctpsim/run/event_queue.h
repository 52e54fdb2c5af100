/* What is still to happen, in order of true time. */
#ifndef TOOLS_CTPSIM_RUN_EVENT_QUEUE_H
#define TOOLS_CTPSIM_RUN_EVENT_QUEUE_H

#include <stddef.h>

#include "sync/nanos.h"

struct packet;

/** A packet's arrival, or without a packet a host's timer. */
struct event {
	nanos when;
	unsigned host;
	struct packet *packet;
};

struct event_queue {
	struct event *heap;
	size_t count;
	size_t room;
};

/** Returns 0, or -1 if memory is short. */
int event_queue_add(struct event_queue *event_queue, struct event event);

/** Takes the earliest event, if it is before `until`. */
bool event_queue_take(struct event_queue *event_queue, nanos until,
		      struct event *event);

/** Frees the packets in flight too. */
void event_queue_free(struct event_queue *event_queue);

#endif
