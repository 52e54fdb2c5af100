/* The vote among origins, which decides the node's range. */
#ifndef SYNC_SELECT_SELECTION_H
#define SYNC_SELECT_SELECTION_H

#include "sync/report.h"
#include "sync/select/origin.h"

#define SELECTION_ROUTES (MAX_PEERS * ROUTES_PER_PEER + MAX_SERVERS + 2)

struct selection {
	struct origin origins[MAX_ORIGINS];
	unsigned count;
	uint8_t listed[MESSAGE_ORIGINS]; /* those to tell neighbours of */
	unsigned listed_count;

	/*
	 * CAUSE_NONE, CAUSE_NO_SOURCE, CAUSE_NO_MAJORITY or CAUSE_SERVERS_VETO
	 */
	enum cause cause;
	struct range range; /* in a dispute, it spans all sides */
	unsigned sources;
	unsigned receivers; /* among those */
	bool hearsay;	    /* one other node could have invented them all */
	/* They set the estimate, inside the receivers' range. */
	bool by_servers;
	uint64_t dissenters;	   /* neighbours with a route that lost */
	const struct origin *best; /* the finest origin in use */
};

/**
 * Sorts live routes by origin, and votes. Once MAX_ORIGINS are found, further
 * ones are ignored, so list each neighbour's first route before any second.
 */
void selection_take(struct selection *selection,
		    const struct route *const *routes, unsigned count,
		    const struct vote_input *vote_input);

/** NULL if the last selection did not meet this origin. */
const struct origin *selection_find(const struct selection *selection,
				    uint32_t id);

#endif
