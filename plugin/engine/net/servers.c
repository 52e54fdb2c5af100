#include "plugin/engine/net/servers.h"

#include <sodium.h>
#include <string.h>

#include "proto/bytes.h"
#include "proto/ntp.h"
#include "proto/refid.h"

/*
 * After so many requests that bring no time, the host's next address is tried.
 */
#define MISSED_PER_ADDRESS 2

void servers_init(struct servers *servers, struct node *node,
		  const struct remotes *peers, const struct config *config)
{
	servers->node = node;
	servers->peers = peers;
	servers->listen = config->listen;
	servers->notbefore = config->notbefore;
}

/** By address, because one name can stand for many servers, and many for one.
 */
static uint32_t server_id(const struct traffic *traffic)
{
	char text[ADDRESS_TEXT_SIZE];
	struct address address = traffic->address;
	uint8_t hash[crypto_generichash_BYTES_MIN];
	const char *name;

	address.scope = 0;
	name = address.port ? address_format(&address, text) : traffic->host;
	crypto_generichash(hash, sizeof(hash), (const uint8_t *)name,
			   strlen(name), NULL, 0);
	return (uint32_t)bytes_get(hash, 4) | 1;
}

/** Tells the node of a change of address or of interval. */
static void enrol(struct servers *servers, unsigned slot)
{
	struct traffic *traffic = &servers->remote[slot].traffic;
	struct server *server = &servers->server[slot];
	double interval = pace_interval(&server->pace);
	uint32_t id = server_id(traffic);

	if (id == server->id && interval == traffic->interval)
		return;
	if (server->id && id != server->id)
		node_server_remove(servers->node, slot);
	server->id = id;
	traffic->interval = interval;
	node_server_add(servers->node, slot, id, traffic->host, interval);
	node_server_set_role(servers->node, slot, server->role);
}

static void configure_server(struct servers *servers,
			     const struct config_remote *line)
{
	bool fresh;
	unsigned slot = remotes_claim(&servers->remotes, line, &fresh);
	struct server *server = &servers->server[slot];

	if (fresh)
		*server = (struct server){ 0 };
	if (line->interval < server->pace.interval ||
	    servers->remote[slot].due == NANOS_LIMIT)
		servers->remote[slot].due = 0;
	server->pace.interval = line->interval;
	server->role = line->role;
	enrol(servers, slot);
	node_server_set_role(servers->node, slot, server->role);
}

void servers_configure(struct servers *servers,
		       const struct config_remotes *config)
{
	for (unsigned slot = 0; slot < servers->remotes.count; slot++) {
		struct remote *remote = &servers->remote[slot];

		if (remote->used && !remote_listed(remote, config->servers,
						   config->server_count)) {
			remote->used = false;
			node_server_remove(servers->node, slot);
		}
	}
	for (unsigned i = 0; i < config->server_count && i < MAX_SERVERS; i++)
		configure_server(servers, &config->servers[i]);
}

/** Up to 2% late, so that a fleet that started together drifts apart. */
static void schedule(struct servers *servers, unsigned slot)
{
	struct server *server = &servers->server[slot];
	double stretch = 1 + 2e-8 * randombytes_uniform(1000000);

	servers->remote[slot].due =
		server->sent +
		nanos_from_seconds(pace_wait(&server->pace) * stretch);
}

void servers_hurry(struct servers *servers, nanos now)
{
	for (unsigned slot = 0; slot < servers->remotes.count; slot++) {
		struct server *server = &servers->server[slot];

		if (!servers->remote[slot].used || now < server->next_hurry ||
		    !node_server_awaited(servers->node, slot, now) ||
		    !pace_hurry(&server->pace))
			continue;
		server->next_hurry =
			now + nanos_from_seconds(server->pace.interval);
		schedule(servers, slot);
	}
}

void servers_send(struct servers *servers, unsigned slot)
{
	struct remote *remote = &servers->remote[slot];
	struct server *server = &servers->server[slot];
	bool lost = server->pace.missed >= MISSED_PER_ADDRESS;
	uint8_t packet[NTP_PACKET];

	server->cookie = 0;
	if (!remotes_aim(&servers->remotes, slot,
			 lost || remote->traffic.send_errno)) {
		remote->due = timebase_raw() + NANOS_PER_SECOND;
		return;
	}
	enrol(servers, slot);
	randombytes_buf(&server->cookie, sizeof(server->cookie));
	ntp_request(packet, server->cookie, remote->traffic.interval);
	server->sent = timebase_raw();
	remotes_send(&servers->remotes, slot, packet, sizeof(packet),
		     MARK_MESSAGE);
	/* A request that never left costs the server nothing. */
	if (!remote->traffic.send_errno)
		pace_asked(&server->pace);
	schedule(servers, slot);
}

void servers_stamped(struct servers *servers, unsigned slot, nanos stamp)
{
	servers->server[slot].sent = stamp;
}

/**
 * Whether a reply points at `host`: the server follows it, or runs on it and is
 * fed the way that ctpd feeds.
 */
static bool points_at(const struct ntp_reply *reply,
		      const struct datagram *datagram,
		      const struct address *host)
{
	return refid_names(reply->refid, reply->stratum, host) ||
	       (refid_classify(reply->refid) == REFID_FED &&
		address_same_host(&datagram->from, host));
}

static bool points_at_remote(const struct ntp_reply *reply,
			     const struct datagram *datagram,
			     const struct remote *remote)
{
	for (unsigned i = 0; i < remote->addresses.count; i++)
		if (points_at(reply, datagram, &remote->addresses.entries[i]))
			return true;
	return points_at(reply, datagram, &remote->local);
}

static bool is_looped(const struct servers *servers, unsigned slot,
		      const struct ntp_reply *reply,
		      const struct datagram *datagram)
{
	enum refid_kind kind = refid_classify(reply->refid);

	/* One that now runs free still has the time that it had. */
	if (kind == REFID_ITSELF)
		return servers->server[slot].looped;
	if (kind == REFID_CTPD ||
	    (kind == REFID_FED && address_is_loopback(&datagram->from)) ||
	    points_at(reply, datagram, &datagram->to) ||
	    points_at(reply, datagram, &servers->listen))
		return true;
	for (unsigned i = 0; i < servers->peers->count; i++)
		if (servers->peers->slots[i].used &&
		    points_at_remote(reply, datagram,
				     &servers->peers->slots[i]))
			return true;
	for (unsigned i = 0; i < servers->remotes.count; i++)
		if (servers->remote[i].used && servers->server[i].looped &&
		    points_at_remote(reply, datagram, &servers->remote[i]))
			return true;
	return false;
}

/** Acts on the one reply that a request may have. */
static enum wire_fault take(struct servers *servers, unsigned slot,
			    enum wire_fault fault, struct ntp_reply *reply,
			    const struct datagram *datagram)
{
	struct remote *remote = &servers->remote[slot];
	struct server *server = &servers->server[slot];

	server->cookie = 0;
	remote->traffic.stratum = reply->stratum;
	remote->traffic.refid = reply->refid;
	if (!fault)
		server->looped = is_looped(servers, slot, reply, datagram);
	if (!fault && server->looped)
		fault = WIRE_LOOP;

	if (!fault) {
		reply->exchange.sent = server->sent;
		reply->exchange.received =
			remotes_arrival(&servers->remotes, slot, datagram);
		remote->traffic.received++;
		node_server_read(servers->node, slot, &reply->exchange);
		pace_answered(&server->pace);
	} else if (fault == WIRE_RATE) {
		pace_kissed(&server->pace, reply->poll);
		enrol(servers, slot);
	} else {
		node_server_withdraw(servers->node, slot);
	}
	if (fault)
		remote->heard = LONG_AGO;
	schedule(servers, slot);
	if (fault == WIRE_DENIED)
		remote->due = NANOS_LIMIT;
	return fault;
}

void servers_receive(struct servers *servers, unsigned slot,
		     const struct datagram *datagram)
{
	struct remote *remote = &servers->remote[slot];
	bool asked = address_equal(&datagram->from, &remote->traffic.address);
	struct ntp_reply reply;
	enum wire_fault fault =
		ntp_parse(datagram->bytes, datagram->length,
			  asked ? servers->server[slot].cookie : 0,
			  servers->notbefore, &reply);
	nanos now = timebase_raw();

	if (fault == WIRE_MALFORMED || fault == WIRE_UNASKED) {
		remote_note(remote, fault, now);
		return;
	}
	remote_note(remote, take(servers, slot, fault, &reply, datagram), now);
	remotes_log(&servers->remotes, slot, now);
}
