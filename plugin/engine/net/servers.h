/* Asks a node's NTP servers for the time. Private to plugin/net/. */
#ifndef PLUGIN_ENGINE_NET_SERVERS_H
#define PLUGIN_ENGINE_NET_SERVERS_H

#include "plugin/engine/net/remote.h"
#include "proto/pace.h"
#include "sync/node.h"

struct server {
	uint32_t id; /* as the node knows it */
	enum source_role role;
	struct pace pace;
	uint64_t cookie; /* of the open request; 0 if there is none */
	nanos sent;
	nanos next_hurry; /* no burst starts again before this */
	bool looped;	  /* its time last came from this mesh */
};

struct servers {
	struct remotes remotes;
	struct node *node;
	const struct remotes *peers;
	struct address listen;
	int64_t notbefore;
	struct remote remote[MAX_SERVERS];
	struct server server[MAX_SERVERS];
};

/** `servers` starts zeroed, and `remotes` is the caller's to set up. */
void servers_init(struct servers *servers, struct node *node,
		  const struct remotes *peers, const struct config *config);

void servers_configure(struct servers *servers,
		       const struct config_remotes *config);

/** Brings forward the requests whose answers the node is waiting for. */
void servers_hurry(struct servers *servers, nanos now);

/** Asks a server that is due, and sets when it is due again. */
void servers_send(struct servers *servers, unsigned slot);

void servers_stamped(struct servers *servers, unsigned slot, nanos stamp);
void servers_receive(struct servers *servers, unsigned slot,
		     const struct datagram *datagram);

#endif
