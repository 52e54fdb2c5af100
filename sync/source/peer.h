/* The exchange of stamps with one neighbour, and what it last said. */
#ifndef SYNC_SOURCE_PEER_H
#define SYNC_SOURCE_PEER_H

#include "sync/link/stamps.h"
#include "sync/report.h"
#include "sync/source/route.h"

struct peer {
	double interval;
	struct stamps stamps;

	bool heard;
	nanos heard_at;
	bool leapt_ahead; /* which way its clock went, at the last jump */
	uint8_t reach;
	struct message last;
	bool timed;	   /* whether the next one is known */
	struct range when; /* the raw time at which `last` was composed */
	struct route_table routes;
};

/** Forgets all that was measured and heard, but goes on counting messages. */
void peer_reset(struct peer *peer);

/** Fills in the sequence, the stamps and the minima. */
void peer_compose(struct peer *peer, nanos now, struct message *message);

/**
 * Takes a valid message's stamps, and keeps it as `last` unless it is stale.
 * `run` is this node's. CAUSE_JUMPED says that one of the two timebases has
 * jumped, and that the link has started over.
 */
enum cause peer_receive(struct peer *peer, const struct message *message,
			nanos stamp, uint32_t run, double maxdrift);

/** Replaces the routes with `last`'s claims. `utc` is its time on our scale. */
void peer_take_claims(struct peer *peer, unsigned number, nanos utc,
		      uint32_t own_id);

/** The slower end's interval in seconds, and at least 1. */
double peer_period(const struct peer *peer);

/** Whether it was heard lately; and whether it also hears this node. */
bool peer_heard(const struct peer *peer, nanos now);
bool peer_live(const struct peer *peer, nanos now);

/** Whether its last message came on time, by a link that is not new. */
bool peer_steady(const struct peer *peer);

/** Which of the last eight messages arrived; the newest is bit 0. */
uint8_t peer_reach(const struct peer *peer, nanos now);

/** Carries a clock that read `utc` in `last` over the link, to `now`. */
struct line peer_clock(const struct peer *peer, nanos utc, double frequency,
		       nanos now);

#endif
