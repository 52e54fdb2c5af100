/* What the supervisor does for the engine's network side. */
#ifndef PLUGIN_SUPERVISOR_SOCKETS_H
#define PLUGIN_SUPERVISOR_SOCKETS_H

#include "proto/address.h"

/**
 * Opens the peers' socket: non-blocking, stamping, and bound to `listen`.
 * Returns the descriptor, or -1 with errno.
 */
int net_open_peers(const struct address *listen);

/** The same for asking NTP servers, on a port of the kernel's choice. */
int net_open_servers(void);

#endif
