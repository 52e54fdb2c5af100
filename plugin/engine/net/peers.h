/* Carries a node's messages to and from its peers. Private to plugin/net/. */
#ifndef PLUGIN_ENGINE_NET_PEERS_H
#define PLUGIN_ENGINE_NET_PEERS_H

#include "plugin/engine/net/hardware.h"
#include "plugin/engine/net/remote.h"
#include "proto/session.h"
#include "sync/node.h"

struct peer {
	struct session session;
	uint32_t taken_key; /* of the last datagram that was of use */
	uint32_t sequence;  /* of the last message sent */

	bool warmup;	   /* as configured here */
	bool their_warmup; /* as its last message said */
	uint64_t probe;	   /* the count of its last probe, */
	nanos probe_stamp; /* and when that arrived; 0 if unknown */
	unsigned
		unstamped; /* its messages since one had a transmit timestamp */

	bool their_hardware; /* as its last message said */
	bool timed; /* the NIC was asked to timestamp the last message */
	unsigned interface;  /* that its last message came by */
	unsigned nic_credit; /* messages until its NIC timestamps count as lost
			      */
	unsigned untimed; /* messages since the NIC last timestamped one sent */
};

struct peers {
	struct remotes remotes;
	struct node *node;
	uint64_t run;
	nanos tick;
	struct keyring ring;
	struct hardware hardware;
	nanos held_until; /* no message goes before, while the NIC is busy */
	struct remote remote[MAX_PEERS];
	struct peer peer[MAX_PEERS];
};

/** `peers` starts zeroed, and `remotes` is the caller's to set up. */
void peers_init(struct peers *peers, struct node *node, nanos tick);

void peers_configure(struct peers *peers, const struct config_remotes *config,
		     const struct keyring *ring);

/** Sends to a peer that is due, and sets when it is due again. */
void peers_send(struct peers *peers, unsigned slot, nanos now);

void peers_stamped(struct peers *peers, unsigned slot, enum mark mark,
		   nanos stamp);

/** Takes the hardware timestamp on the copy of the last message sent. */
void peers_timed(struct peers *peers, unsigned slot,
		 const struct datagram *copy);

void peers_receive(struct peers *peers, unsigned slot,
		   const struct datagram *datagram);

/** Brings the words in a peer's `traffic` up to date. */
void peers_describe(struct peers *peers, unsigned slot, nanos now);

#endif
