/* Turns a host into addresses. */
#ifndef PLUGIN_COMMON_RESOLVE_H
#define PLUGIN_COMMON_RESOLVE_H

#include "proto/address.h"

/**
 * Looks a host up, which may block. With `numeric` it only reads an address
 * and never blocks. Returns 0, or an error for gai_strerror() and an empty
 * list.
 */
int net_resolve(const char *host, uint16_t port, bool numeric,
		struct address_list *list);

/** How many of a pool's addresses are read. */
#define POOL_ADDRESSES 32

/** In the resolver's order, so the first is of a family that can be reached. */
struct pool_addresses {
	struct address entries[POOL_ADDRESSES];
	unsigned count;
};

/** net_resolve() for a name that stands for many hosts. */
int net_resolve_pool(const char *host, uint16_t port, bool numeric,
		     struct pool_addresses *found);

/** A list of addresses for one host, from all that its name has. */
struct address_list address_list_of(const struct pool_addresses *found);

/**
 * Deals a pool's addresses to its `count` members, so that no two share one. An
 * address stays with the member that has it, and a member that is dealt nothing
 * keeps its list. `turn` should grow with each look-up.
 */
void pool_deal(struct address_list members[], unsigned count,
	       const struct pool_addresses *found, unsigned turn);

#endif
