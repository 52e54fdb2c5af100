#include "sync/source/sources.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool sources_init(struct sources *sources, unsigned receivers, unsigned servers,
		  unsigned peers)
{
	*sources = (struct sources){
		.receivers = receivers ? calloc(receivers,
						sizeof *sources->receivers)
				       : NULL,
		.receiver_count = receivers,
		.servers = servers ? calloc(servers, sizeof *sources->servers)
				   : NULL,
		.server_count = servers,
		.peers = peers ? calloc(peers, sizeof *sources->peers) : NULL,
	};
	return (!receivers || sources->receivers) &&
	       (!servers || sources->servers) && (!peers || sources->peers);
}

void sources_free(struct sources *sources)
{
	free(sources->receivers);
	free(sources->servers);
	free(sources->peers);
}

void sources_add_peer(struct sources *sources, unsigned slot, double interval)
{
	struct peer *peer = &sources->peers[slot];

	if (!(sources->peers_added & VOTER(slot))) {
		memset(peer, 0, sizeof *peer);
		peer_reset(peer);
		peer->leapt_at = NEVER;
	}
	peer->interval = interval;
	sources->peers_added |= VOTER(slot);
}

void sources_remove_peer(struct sources *sources, unsigned slot)
{
	sources->peers_added &= ~VOTER(slot);
}

uint64_t sources_selectable_peers(const struct sources *sources)
{
	uint64_t selectable = sources->peers_added;

	FOR_EACH_SLOT (slot, sources->peers_added)
		if (sources->peers[slot].role == ROLE_NOSELECT)
			selectable &= ~VOTER(slot);
	return selectable;
}

static void sources_forget_servers(struct sources *sources)
{
	for (unsigned i = 0; i < sources->server_count; i++)
		server_slot_forget(&sources->servers[i]);
}

void sources_forget_own(struct sources *sources)
{
	for (unsigned i = 0; i < sources->receiver_count; i++)
		memset(&sources->receivers[i].receiver, 0,
		       sizeof(struct receiver));
	sources_forget_servers(sources);
}

void sources_restart(struct sources *sources)
{
	sources_forget_own(sources);
	FOR_EACH_SLOT (slot, sources->peers_added) {
		peer_reset(&sources->peers[slot]);
		sources->peers[slot].leapt_at = NEVER;
	}
}

void sources_suspend(struct sources *sources)
{
	sources_forget_servers(sources);
	for (unsigned i = 0; i < sources->receiver_count; i++)
		sources->receivers[i].receiver.live = false;
	FOR_EACH_SLOT (slot, sources->peers_added)
		sources->peers[slot].routes.count = 0;
}

void sources_update_links(struct sources *sources, nanos now)
{
	FOR_EACH_SLOT (slot, sources->peers_added)
		if (peer_heard(&sources->peers[slot], now))
			stamps_update(&sources->peers[slot].stamps, now);
}

void sources_poll_servers(struct sources *sources, struct ageing ageing,
			  nanos now)
{
	for (unsigned i = 0; i < sources->server_count; i++)
		server_slot_poll(&sources->servers[i], ageing, now);
}

/*
 * A pause only loses time, so a peer whose clock jumps ahead says that this
 * node paused. That counts until the new link can have brought its routes.
 */
struct witnesses sources_witnesses(const struct sources *sources,
				   uint64_t agreeing, bool trusted, nanos since,
				   nanos now)
{
	struct witnesses witnesses = { .steady = trusted ? vote_count(agreeing)
							 : 0 };
	double wait = INFINITY;

	FOR_EACH_SLOT (slot, agreeing)
		if (sources->receivers[slot].receiver.live)
			wait = 1;
	FOR_EACH_SLOT (slot, sources_selectable_peers(sources)) {
		const struct peer *peer = &sources->peers[slot];
		bool live = peer_live(peer, now);

		if (peer->leapt_at > since &&
		    nanos_to_seconds(now - peer->leapt_at) <
			    PEERS_WAIT + 4 * peer_period(peer))
			witnesses.paused++;
		else
			witnesses.steady += live && peer_steady(peer);
		if (live && stamps_link(&peer->stamps)->measured)
			wait = fmin(wait, peer_period(peer));
	}
	witnesses.wait = isinf(wait) ? 0 : wait + 0.2;
	return witnesses;
}

struct waits sources_waits(const struct sources *sources, nanos now)
{
	struct waits waits = {
		.peers = sources_selectable_peers(sources) ? PEERS_WAIT : 0,
	};

	for (unsigned i = 0; i < sources->receiver_count; i++)
		if (sources->receivers[i].role == ROLE_NORMAL)
			waits.receivers = RECEIVERS_WAIT;
	for (unsigned i = 0; i < sources->server_count; i++) {
		const struct server_slot *server = &sources->servers[i];

		if (server->id && server->role != ROLE_NOSELECT &&
		    !server->usable)
			waits.servers =
				fmax(waits.servers,
				     SERVERS_WAIT +
					     server->awaited *
						     server->cristian.interval);
	}
	FOR_EACH_SLOT (slot, sources_selectable_peers(sources)) {
		const struct peer *peer = &sources->peers[slot];

		waits.slow_peers =
			fmax(waits.slow_peers, (peer_live(peer, now) ? 2 : 4) *
						       peer_period(peer));
	}
	return waits;
}
