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
	char host[HOST_SIZE]; /* "" for a receiver on a tty */
	uint16_t port;
	unsigned member; /* of a pool, from 1; the first is looked up for all */
	struct address_list list; /* the last that was found */
	bool news;		  /* for the engine */
	int error;		  /* of the last look-up */
	nanos due;		  /* NANOS_LIMIT if it needs no look-up */
	nanos retry;
	unsigned lookups;
};

struct names {
	const struct config *config;
	struct child resolver;
	int answers; /* from the resolver, or -1 */
	bool news;   /* some name has; whoever tells the engine clears both */
	unsigned count;
	struct name of[MAX_NAMES]; /* the receivers, the peers, the servers */
};

void names_open(struct names *names, const struct config *config);

/** Follows a changed configuration. Hosts that stay keep their addresses. */
void names_renew(struct names *names, nanos now);

/** Allows what the resolver has to read. */
void names_fence(const struct names *names, struct fence *fence);

/** Call it when `answers` has input, too. */
void names_tend(struct names *names, struct turn *turn);

#endif
