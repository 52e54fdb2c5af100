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

#endif
