/* The inside of a node, shared by the files that implement sync/node.h. */
#ifndef SYNC_NODE_PRIVATE_H
#define SYNC_NODE_PRIVATE_H

#include "sync/drift.h"
#include "sync/island/average.h"
#include "sync/island/berkeley.h"
#include "sync/leap.h"
#include "sync/mesh/mesh.h"
#include "sync/node.h"
#include "sync/select/selection.h"
#include "sync/source/cristian.h"
#include "sync/source/peer.h"
#include "sync/source/receiver.h"

/** An instant that is long ago, however recently the host booted. */
#define NEVER (-NANOS_LIMIT)

/** How long a minority of the receivers waits for the others to speak. */
#define MAJORITY_WAIT (20 * NANOS_PER_SECOND)

struct ledger {
	uint64_t accepted;
	uint64_t dropped[CAUSE_COUNT];
	enum cause last;
};

struct receiver_slot {
	struct receiver receiver;
	struct leap_event leap;
	bool distrusted; /* outvoted, and has not agreed with anything since */
	struct ledger ledger;
};

struct server_slot {
	uint32_t id; /* 0 if the slot is free */
	char name[NAME_SIZE];
	struct cristian cristian;
	int leap;
	bool awaited; /* its answers were voided, and it has given none since */
	bool usable;  /* whether the rest is known, at the last tick */
	struct source source;
	struct route route;
	struct ledger ledger;
};

struct peer_slot {
	struct peer peer;
	char name[NAME_SIZE];
	nanos utc;	  /* of its last message, on this node's scale */
	nanos accused_at; /* when its clock last leapt ahead of this node's */
	bool in_mesh;	  /* whether it took part in the last mesh step */
	struct mesh_link link;
	double bias; /* its usual misfit, which an island must not chase */
	struct ledger ledger;
};

/** The node's own receivers, taken together. */
struct site {
	bool usable;
	enum cause cause; /* why not */
	uint64_t members;
	bool distrusted;
	nanos unconfirmed_since;
	struct source source;
	struct route route;
};

/** An origin that was met lately, for reports. */
struct acquaintance {
	uint32_t id;
	char name[NAME_SIZE];
	nanos seen;
	nanos unlooped; /* when its route last lacked this node's tag; 0 never
			 */
};

struct node {
	struct node_config config;
	uint32_t run;
	nanos started;
	nanos ticked;
	struct drift drift;
	struct leap leap;
	nanos void_before; /* older evidence may have missed a leap second */
	nanos jumped_at;   /* of a receiver or link, until another is steady */
	nanos contradicted_at; /* by a receiver that is in use */
	nanos steady_at;
	nanos forgot_at; /* when a jump last cost the node its time */
	bool unvouched;	 /* accused of a pause, and no vote has cleared it */
	struct line wall_clock;

	struct receiver_slot *receivers;
	struct server_slot *servers;
	struct peer_slot *peers;
	uint64_t peers_added;

	struct site site;
	struct selection selection;
	struct acquaintance origin_cache[MAX_ORIGINS];
	struct mesh mesh;
	bool anchored; /* whether `anchor` was in the last mesh step */
	struct source anchor;

	bool islanded;
	struct island island;
	struct average average;
	struct berkeley berkeley;

	/* The answer. */
	enum node_state state;
	enum cause cause;
	bool has_time;
	struct line time;
	double noise_variance;
	bool has_range;
	struct band held;
	unsigned held_receivers; /* how many agreed on it */
	bool leap_unseen;	 /* it may have missed a leap second since */
	bool reticent; /* peers cannot know what it waits for, so get no base */
	bool gliding;  /* moving gradually off an island's time */
	nanos synchronised_at;
	nanos new_since; /* when a time that `held` denies first won the vote */
};

static inline struct ageing node_ageing(const struct node *node)
{
	return drift_ageing(&node->drift, node->config.maxdrift);
}

/** Whether the node has a range from before, and this one agrees. */
static inline bool node_expects(const struct node *node, struct range range,
				nanos now)
{
	return node->has_range &&
	       ranges_agree(band_at(&node->held, now, node_ageing(node)),
			    range);
}

static inline void node_note_jump(struct node *node, nanos when)
{
	if (node->jumped_at == NEVER)
		node->jumped_at = when;
}

/** Whether a receiver has denied the time, and nothing has confirmed it since.
 */
static inline bool node_contradicted(const struct node *node)
{
	return node->contradicted_at > node->steady_at;
}

static inline void node_note_steady(struct node *node, nanos when)
{
	node->jumped_at = NEVER;
	if (when > node->steady_at)
		node->steady_at = when;
}

static inline enum cause ledger_note(struct ledger *ledger, enum cause cause)
{
	if (cause == CAUSE_NONE)
		ledger->accepted++;
	else
		ledger->dropped[cause]++;
	return ledger->last = cause;
}

/** Iterates over the peer slots in use; `left` is scratch. */
#define FOR_EACH_PEER(node, slot, left)                                        \
	for (uint64_t left = (node)->peers_added, slot;                        \
	     (left) && ((slot) = vote_first(left), true); (left) &= (left)-1)

/* The steps of a tick, in order. The first says whether it stands accused. */
bool node_check_timebase(struct node *node, nanos now);
void node_vote_leap(struct node *node, nanos now);
void node_poll_receivers(struct node *node, nanos now);
void node_poll_servers(struct node *node, nanos now);
void node_vote(struct node *node, nanos now);
void node_solve(struct node *node, nanos now);
void node_keep_island(struct node *node, nanos now);

/** Whether the agreed range continues the last, or has stood long enough. */
bool node_confirm(struct node *node, nanos now);

/** Why a time that the state allows is not fed, or CAUSE_NONE. */
enum cause node_withholding(const struct node *node,
			    const struct estimate *estimate);

void node_forget_time(struct node *node);
void node_forget_receivers(struct node *node);
void node_forget_servers(struct node *node);

#endif
