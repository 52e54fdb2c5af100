#include "plugin/engine/net/net.h"

#include <poll.h>
#include <sodium.h>
#include <stdlib.h>

#include "plugin/engine/net/peers.h"
#include "plugin/engine/net/servers.h"

/* At most so many datagrams are read before the engine gets another turn. */
#define BATCH 128

struct net {
	struct remotes *tables[2]; /* by enum net_kind */
	unsigned turn;
	struct peers peers;
	struct servers servers;
};

struct net *net_create(struct node *node, struct timebase *timebase,
		       const struct config *config, nanos tick)
{
	struct net *net = sodium_init() < 0 ? NULL : calloc(1, sizeof(*net));

	if (!net)
		return NULL;
	net->tables[NET_PEERS] = &net->peers.remotes;
	net->tables[NET_SERVERS] = &net->servers.remotes;
	net->peers.remotes = (struct remotes){
		.word = "peer",
		.fd = -1,
		.stranger_at = LONG_AGO,
		.timebase = timebase,
		.slots = net->peers.remote,
	};
	net->servers.remotes = net->peers.remotes;
	net->servers.remotes.word = "server";
	net->servers.remotes.slots = net->servers.remote;
	peers_init(&net->peers, node, tick);
	servers_init(&net->servers, node, &net->peers.remotes, config);
	return net;
}

uint64_t net_run(const struct net *net)
{
	return net->peers.run;
}

void net_set_nics(struct net *net, const struct nics *nics,
		  const struct nic_fds fds[MAX_NICS])
{
	hardware_init(&net->peers.hardware, net->peers.remotes.timebase, nics,
		      fds);
}

void net_set_socket(struct net *net, enum net_kind kind, int fd)
{
	net->tables[kind]->fd = fd;
}

void net_configure(struct net *net, const struct config_remotes *remotes,
		   const struct keyring *ring)
{
	peers_configure(&net->peers, remotes, ring);
	servers_configure(&net->servers, remotes);
}

void net_resolved(struct net *net, const char *host, uint16_t port,
		  const struct address_list *list)
{
	for (enum net_kind kind = NET_PEERS; kind <= NET_SERVERS; kind++) {
		struct remotes *table = net->tables[kind];

		/* A pool's name gives other servers at each look-up. */
		for (unsigned slot = 0; slot < table->count; slot++)
			if (remote_matches(&table->slots[slot], host, port))
				remote_set_addresses(&table->slots[slot], list,
						     kind == NET_SERVERS);
	}
}

static void take_stamp(struct net *net, enum net_kind kind,
		       const struct datagram *copy)
{
	struct remotes *table = net->tables[kind];
	enum mark mark;
	int slot = remotes_find_sent(table, copy, &mark);
	nanos stamp;

	if (slot >= 0 && kind == NET_PEERS && mark == MARK_MESSAGE &&
	    copy->nic_stamp)
		peers_timed(&net->peers, (unsigned)slot, copy);
	if (slot < 0 || !timebase_convert(table->timebase, copy->stamp, &stamp))
		return;
	if (mark == MARK_MESSAGE && table->slots[slot].unstamped) {
		table->slots[slot].traffic.stamped++;
		table->slots[slot].unstamped = 0;
	}
	if (kind == NET_PEERS)
		peers_stamped(&net->peers, (unsigned)slot, mark, stamp);
	else
		servers_stamped(&net->servers, (unsigned)slot, stamp);
}

static void take_stamps(struct net *net, enum net_kind kind)
{
	struct datagram copy;

	for (int i = 0;
	     i < BATCH && udp_receive_sent(net->tables[kind]->fd, &copy); i++)
		take_stamp(net, kind, &copy);
}

/*
 * Debian gives a host's own name the address 127.0.1.1. What a node sends there
 * comes back from 127.0.0.1, so it is known by where it went.
 */
static int find_own_line(const struct net *net, const struct datagram *datagram)
{
	struct address to = datagram->to;
	struct envelope envelope;

	if (!address_is_loopback(&to) ||
	    envelope_parse(datagram->bytes, datagram->length, &envelope) ||
	    envelope.run != net->peers.run)
		return -1;
	to.port = datagram->from.port;
	return remotes_find(&net->peers.remotes, &to);
}

static void take_datagram(struct net *net, enum net_kind kind,
			  const struct datagram *datagram)
{
	struct remotes *table = net->tables[kind];
	int slot = remotes_find(table, &datagram->from);
	struct envelope envelope;

	/* A new socket counts from zero again. */
	if (datagram->overflows < table->overflows)
		table->overflows = 0;
	table->strays.dropped[WIRE_OVERFLOW] +=
		datagram->overflows - table->overflows;
	table->overflows = datagram->overflows;
	if (slot < 0 && kind == NET_PEERS)
		slot = find_own_line(net, datagram);
	if (slot < 0) {
		table->strays.dropped[WIRE_STRANGER]++;
		if (!envelope_parse(datagram->bytes, datagram->length,
				    &envelope))
			remotes_note_stranger(table, &datagram->from,
					      timebase_raw());
	} else if (kind == NET_PEERS) {
		peers_receive(&net->peers, (unsigned)slot, datagram);
	} else {
		servers_receive(&net->servers, (unsigned)slot, datagram);
	}
}

void net_receive(struct net *net, enum net_kind kind, short revents)
{
	struct datagram datagram;

	if (revents & POLLERR)
		take_stamps(net, kind);
	for (int i = 0; revents & POLLIN && i < BATCH &&
			udp_receive(net->tables[kind]->fd, &datagram);
	     i++)
		take_datagram(net, kind, &datagram);
}

static nanos due_at(const struct net *net, enum net_kind kind, unsigned slot)
{
	const struct remote *remote = &net->tables[kind]->slots[slot];

	if (!remote->used)
		return NANOS_LIMIT;
	if (kind == NET_PEERS && remote->due < net->peers.held_until)
		return net->peers.held_until;
	return remote->due;
}

nanos net_deadline(const struct net *net)
{
	nanos deadline = hardware_deadline(&net->peers.hardware);

	for (enum net_kind kind = NET_PEERS; kind <= NET_SERVERS; kind++) {
		const struct remotes *table = net->tables[kind];

		for (unsigned slot = 0; slot < table->count; slot++)
			if (due_at(net, kind, slot) < deadline)
				deadline = due_at(net, kind, slot);
	}
	return deadline;
}

static void send_due(struct net *net, enum net_kind kind, nanos now)
{
	struct remotes *table = net->tables[kind];
	unsigned first = table->count;

	for (unsigned i = 0; i < table->count; i++) {
		unsigned slot = (net->turn + i) % table->count;

		if (due_at(net, kind, slot) > now)
			continue;
		if (first == table->count)
			first = slot;
		remotes_log(table, slot, now);
		if (kind == NET_PEERS)
			peers_send(&net->peers, slot, now);
		else
			servers_send(&net->servers, slot);
	}
	if (first == table->count)
		return;
	/* Most stamps are ready by now, which saves a wake-up. */
	take_stamps(net, kind);
	/* Datagrams queue behind each other, so each peer leads in its turn. */
	if (kind == NET_PEERS)
		net->turn = first + 1;
}

void net_send(struct net *net, nanos now)
{
	send_due(net, NET_PEERS, now);
	hardware_follow(&net->peers.hardware, now);
	remotes_expire_stranger(&net->peers.remotes, now);
	servers_hurry(&net->servers, now);
	send_due(net, NET_SERVERS, now);
}

const struct traffic *net_traffic(struct net *net, enum net_kind kind,
				  unsigned slot, nanos now)
{
	struct remotes *table = net->tables[kind];

	if (slot >= table->count || !table->slots[slot].used)
		return NULL;
	remote_assess(&table->slots[slot], now);
	if (kind == NET_PEERS)
		peers_describe(&net->peers, slot, now);
	return &table->slots[slot].traffic;
}

const struct stray_traffic *net_strays(const struct net *net,
				       enum net_kind kind)
{
	return &net->tables[kind]->strays;
}
