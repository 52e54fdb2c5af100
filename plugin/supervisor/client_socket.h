/*
 * A second socket on the peers' port, for clients. The kernel hands datagrams
 * from listed peers to the first and all others to this one, so no number of
 * clients or strangers can fill the peers' queue.
 */
#ifndef PLUGIN_SUPERVISOR_CLIENT_SOCKET_H
#define PLUGIN_SUPERVISOR_CLIENT_SOCKET_H

#include "proto/address.h"

/**
 * Makes the socket, unbound. Only sockets that one user made can share a port,
 * so call it when `peers` is opened. Returns -1 with errno set on failure.
 */
int client_socket_create(int peers);

/** Binds it beside `peers`, which still gets everything. Returns 0 or -1. */
int client_socket_bind(int fd, int peers);

/**
 * From now on `peers` gets only what comes from these addresses and ports, or
 * with a NULL list everything. Returns 0, or -1 with errno set and no change.
 */
int client_socket_steer(int peers, const struct address *listed,
			unsigned count);

#endif
