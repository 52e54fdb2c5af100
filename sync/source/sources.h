/* All of a node's receivers, servers and peers. */
#ifndef SYNC_SOURCE_SOURCES_H
#define SYNC_SOURCE_SOURCES_H

#include "sync/source/peer.h"
#include "sync/source/receiver_slot.h"
#include "sync/source/server_slot.h"

/** In seconds: how long silent sources of each kind are given to speak. */
#define RECEIVERS_WAIT 20
#define SERVERS_WAIT 8
#define PEERS_WAIT 5

struct sources {
	struct receiver_slot *receivers;
	unsigned receiver_count;
	struct server_slot *servers;
	unsigned server_count;
	struct peer *peers;
	uint64_t peers_added;
};

/** Iterates over the bits of a set of slots. */
#define FOR_EACH_SLOT(slot, set)                                               \
	for (uint64_t slot##_left = (set), slot;                               \
	     slot##_left && ((slot) = vote_first(slot##_left), true);          \
	     slot##_left &= slot##_left - 1)

/** What the sources say of a pause of this node's timebase. */
struct witnesses {
	unsigned paused; /* peers whose clocks have lately jumped ahead */
	unsigned steady; /* peers and receivers whose clocks have not */
	double wait; /* seconds until one is heard again; 0 if none is left */
};

/** Seconds for which a new time should wait for those that are silent. */
struct waits {
	double receivers;
	double servers;
	double peers;	   /* for their messages to cross a few hops */
	double slow_peers; /* and for the slowest link */
};

/** Returns false if memory is short. Call sources_free() either way. */
bool sources_init(struct sources *sources, unsigned receivers, unsigned servers,
		  unsigned peers);
void sources_free(struct sources *sources);

/** Adding a slot that is in use changes its interval and keeps its history. */
void sources_add_peer(struct sources *sources, unsigned slot, double interval);
void sources_remove_peer(struct sources *sources, unsigned slot);

/** The slots of the peers that the node may take its time from. */
uint64_t sources_selectable_peers(const struct sources *sources);

/** Voids what the receivers and servers have said. */
void sources_forget_own(struct sources *sources);

/** Voids that, and the links too. */
void sources_restart(struct sources *sources);

/** After a jump: uses no source until it has spoken again. */
void sources_suspend(struct sources *sources);

void sources_update_links(struct sources *sources, nanos now);
void sources_poll_servers(struct sources *sources, struct ageing ageing,
			  nanos now);

/**
 * `agreeing` is the receivers that won the last vote among them, and `trusted`
 * whether the mesh accepts their time. Jumps up to `since` do not count.
 */
struct witnesses sources_witnesses(const struct sources *sources,
				   uint64_t agreeing, bool trusted, nanos since,
				   nanos now);
struct waits sources_waits(const struct sources *sources, nanos now);

#endif
