/*
 * The engine's network side: drives a node's peers and NTP servers over two UDP
 * sockets, and owns those slots of the node. After net_create() it uses no heap
 * and calls only recvmsg, sendmsg, getrandom, clock_gettime and the log, and
 * with `hwtimestamp` pread and the ioctls that read a PTP clock.
 */
#ifndef PLUGIN_ENGINE_NET_NET_H
#define PLUGIN_ENGINE_NET_NET_H

#include "plugin/common/engine_ipc.h"
#include "plugin/common/nic.h"
#include "plugin/common/timebase.h"
#include "sync/node.h"

struct net;

/**
 * Call before the sandbox closes. The node needs MAX_PEERS and MAX_SERVERS
 * slots. Sends fall due at whole intervals after `tick`, the raw time of any of
 * the engine's ticks, so that they need no wake-up of their own. Takes `listen`
 * and `notbefore` from the configuration. Returns NULL on failure.
 */
struct net *net_create(struct node *node, struct timebase *timebase,
		       const struct config *config, nanos tick);

/** The `run` of this engine's envelopes. */
uint64_t net_run(const struct net *net);

/** Gives what nics_open() found. Keeps `nics`, and owns the descriptors. */
void net_set_nics(struct net *net, const struct nics *nics,
		  const struct nic_fds fds[MAX_NICS]);

/** Gives a socket from plugin/supervisor/sockets.h, or -1. The caller closes
 * it. */
void net_set_socket(struct net *net, enum net_kind kind, int fd);

/**
 * Sets the peers, servers and keys, at the start and at SIGHUP. Those whose
 * host and port are unchanged keep their slot, addresses and history. Keeps its
 * own copy of both arguments.
 */
void net_configure(struct net *net, const struct config_remotes *remotes,
		   const struct keyring *ring);

/**
 * Gives the addresses of the peers and servers that have this host and port,
 * at any time after net_configure(), numeric hosts too. An empty list changes
 * nothing, so a failed look-up loses nothing.
 */
void net_resolved(struct net *net, const char *host, uint16_t port,
		  const struct address_list *list);

/**
 * Reads a bounded batch. Call it when poll() reports POLLIN or POLLERR on the
 * socket, with those `revents`.
 */
void net_receive(struct net *net, enum net_kind kind, short revents);

/** The raw time of the next send; NANOS_LIMIT if there is none. */
nanos net_deadline(const struct net *net);

/** Sends what is due at `now`. Call it at each wake-up, after any tick. */
void net_send(struct net *net, nanos now);

/** NULL if the node's slot is not in use. Valid until the next call here. */
const struct traffic *net_traffic(struct net *net, enum net_kind kind,
				  unsigned slot, nanos now);
const struct stray_traffic *net_strays(const struct net *net,
				       enum net_kind kind);

#endif
