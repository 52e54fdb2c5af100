/*
 * One receiver, without I/O: bytes, edges and the time go in, readings and a
 * status come out. All times are raw, and above 0.
 */
#ifndef REFCLOCK_RECEIVER_H
#define REFCLOCK_RECEIVER_H

#include "refclock/epoch.h"
#include "refclock/leaplist.h"
#include "refclock/placing.h"
#include "refclock/search.h"
#include "refclock/stream.h"
#include "refclock/talker.h"
#include "refclock/timing.h"

struct receiver_setup {
	const struct receiver_settings *settings; /* borrowed */
	enum capture capture;
	int64_t notbefore;
	struct leap_list leaps;
	struct learned_latency latency;
	bool no_tty; /* a local device that has no baud rate */
};

/** What has become of the epoch in progress. */
struct handling {
	bool taken, waits, timed, repeated;
};

/** Private. It points into itself, so it cannot be copied. */
struct receiver {
	struct receiver_setup setup;
	struct receiver_output output;
	struct stream stream;
	struct epochs epochs;
	struct talkers talkers;
	struct burst burst;
	struct search search;
	struct timing timing;

	nanos now, began, sent;
	enum reason reason_sent;
	nanos heard[PROTOCOL_COUNT];

	struct placing placing;
	struct handling draft;
	nanos judged; /* when an epoch last settled the reason */

	/* Of the epochs that were timed. */
	struct sighting last;
	nanos last_advance;
	bool last_complete_time;
	bool stepped_back;
	nanos recent[4]; /* their times, to know one that comes again */
	nanos last_new;
	nanos reversed;	  /* when one was last seconds before the one before */
	nanos alternated; /* and when that last recurred */

	enum reason excuse;
	nanos excused;
	struct sawtooth sawteeth[4];
};

void receiver_init(struct receiver *receiver,
		   const struct receiver_setup *setup, nanos now);

/** `now` is when they were read. */
void receiver_bytes(struct receiver *receiver, const uint8_t *bytes,
		    size_t length, nanos now);

/** Edges come in the order of their stamps, before bytes that were read later.
 */
void receiver_capture(struct receiver *receiver, struct capture_edge edge);

/** The same for an edge that was timestamped on the raw clock, and counted. */
static inline void receiver_edge(struct receiver *receiver, enum edge edge,
				 nanos stamp)
{
	receiver_capture(receiver, (struct capture_edge){ edge, .raw = stamp });
}

void receiver_edge_unplaced(struct receiver *receiver);

/** Edges are captured in another way from now on. */
void receiver_change_capture(struct receiver *receiver, enum capture capture);

/** The node's answer. It teaches latency, and never changes a second. */
void receiver_inform(struct receiver *receiver,
		     const struct estimate *estimate);

/**
 * Call after any input and at the deadline. Returns true with an output when
 * there is a reading or a new reason, and otherwise every second or two. The
 * caller then sets the line to the output's `baud` and `parity`.
 */
bool receiver_poll(struct receiver *receiver, nanos now,
		   struct receiver_output *output);
nanos receiver_deadline(const struct receiver *receiver);

#endif
