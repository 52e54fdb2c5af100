/*
 * The vote among a node's own receivers and trusted servers, which makes them
 * one origin.
 */
#ifndef SYNC_SELECT_SITE_H
#define SYNC_SELECT_SITE_H

#include "sync/source/sources.h"

/** Voters are the receivers' slots, then the servers'. */
#define SITE_SERVER(slot) (MAX_RECEIVERS + (slot))
#define SITE_VOTERS SITE_SERVER(MAX_SERVERS)
#define SITE_RECEIVERS (VOTER(MAX_RECEIVERS) - 1)

struct site {
	/* Set by the owner: its voters are those of ROLE_PULSE. */
	bool numbered;
	bool usable;
	enum cause cause; /* why not */
	uint64_t members;
	uint64_t outvoted; /* and have not agreed with anything since */
	bool distrusted;   /* the site as a whole lost the vote among origins */
	nanos unconfirmed_since;
	struct source source;
	struct route route;
};

/** Forgets all but which receivers were outvoted. */
void site_restart(struct site *site, nanos now);

/** Votes, and renews the route to the origin `id`. */
void site_update(struct site *site, uint32_t id, const struct sources *all,
		 const struct prior *prior, nanos now);

#endif
