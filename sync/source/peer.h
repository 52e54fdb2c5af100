/* The exchange of stamps with one neighbour, and what it last said. */
#ifndef SYNC_SOURCE_PEER_H
#define SYNC_SOURCE_PEER_H

#include "sync/link/stamps.h"
#include "sync/prior.h"
#include "sync/source/counters.h"
#include "sync/source/route.h"

struct peer {
	double interval;
	char name[NAME_SIZE];
	enum source_role role;
	struct counters counters;
	struct stamps stamps;

	bool heard;
	nanos heard_at;
	nanos leapt_at;	  /* when its clock last jumped ahead of this node's */
	bool restarting;  /* it has a new run, and has offered no route in it */
	nanos hint_until; /* it restarted, and this end knows the link better */
	uint8_t reach;
	struct message last;
	nanos utc;	   /* of `last`, on this node's scale */
	bool timed;	   /* whether the next one is known */
	struct range when; /* the raw time at which `last` was composed */
	struct route_table routes;
};

/** Forgets all that was measured and heard, but goes on counting messages. */
void peer_reset(struct peer *peer);

/** Fills in the sequence, the stamps and the minima. */
void peer_compose(struct peer *peer, nanos now, struct message *message);

/** Who receives a message, and in which slot. */
struct addressee {
	uint32_t id;
	uint32_t run;
	unsigned slot;
	double maxdrift;
};

/**
 * Takes an authenticated message's timestamps and claims, and keeps it as
 * `last`. Returns why it was dropped, which is not counted. CAUSE_JUMPED says
 * that one of the two timebases has jumped, and that the link has started over.
 */
enum cause peer_receive(struct peer *peer, const struct message *message,
			nanos stamp, const struct addressee *own,
			const struct prior *prior);

/** The slower end's interval in seconds, and at least 1. */
double peer_period(const struct peer *peer);

/** Whether it was heard lately; and whether it also hears this node. */
bool peer_heard(const struct peer *peer, nanos now);
bool peer_live(const struct peer *peer, nanos now);

/** Whether its last message came on time, by a link that is not new. */
bool peer_steady(const struct peer *peer);

/** Which of the last eight messages arrived; the newest is bit 0. */
uint8_t peer_reach(const struct peer *peer, nanos now);

/** Whether its routes count. Those of its last run do while it restarts. */
bool peer_routing(const struct peer *peer, nanos now);

/** Its raw time minus this node's, by whichever end knows the link better. */
struct noisy_line peer_offset(const struct peer *peer, nanos now);

/** Carries the clock of `last` over the link, to `now`. */
struct line peer_clock(const struct peer *peer, double frequency, nanos now);

#endif
