/*
 * The addresses of every configured host. Names are looked up by a short-lived
 * child, since that blocks and means parsing what comes from the network.
 */
#ifndef PLUGIN_SUPERVISOR_NAMES_H
#define PLUGIN_SUPERVISOR_NAMES_H

#include "plugin/common/child.h"
#include "plugin/common/engine_ipc.h"
#include "sandbox/fence.h"

#define MAX_NAMES (MAX_RECEIVERS + MAX_PEERS + MAX_SERVERS)

struct name {
	const char *host; /* NULL for a receiver on a tty */
	uint16_t port;
	struct address_list list; /* the last that was found */
	bool news;		  /* for the engine */
	int error;		  /* of the last look-up */
	nanos due;		  /* NANOS_LIMIT for a numeric address */
	nanos retry;
};

struct names {
	const struct config *config;
	struct child resolver;
	int answers; /* from the resolver, or -1 */
	unsigned count;
	struct name of[MAX_NAMES]; /* the receivers first, by slot */
};

void names_open(struct names *names, const struct config *config);

/** Starts over on the peers and servers, after they have been reread. */
void names_renew(struct names *names, nanos now);

/** Allows what the resolver has to read. */
void names_fence(const struct names *names, struct fence *fence);

/** Call it when `answers` has input, too. */
void names_tend(struct names *names, struct turn *turn);

#endif
