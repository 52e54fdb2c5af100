/* A node's own NTP servers. */
#include <string.h>

#include "sync/node_private.h"

#define EXCHANGE_TIME_LIMIT (16 * NANOS_PER_SECOND)

void node_server_add(struct node *node, unsigned slot, uint32_t id,
		     const char *name, double interval)
{
	struct server_slot *server = &node->servers[slot];

	if (server->id != id) {
		memset(server, 0, sizeof *server);
		server->id = id;
		cristian_init(&server->cristian, interval);
	}
	server->cristian.interval = server->cristian.link.unit = interval;
	name_copy(server->name, name);
}

void node_server_remove(struct node *node, unsigned slot)
{
	node->servers[slot].id = 0;
	node->servers[slot].usable = false;
}

static enum cause server_slot_read(struct node *node, struct server_slot *slot,
				   struct exchange exchange)
{
	nanos handling;

	if (!nanos_valid(exchange.sent) || !nanos_valid(exchange.received) ||
	    !nanos_valid(exchange.server_received) ||
	    !nanos_valid(exchange.server_sent) ||
	    !half_width_valid(exchange.root_distance) ||
	    exchange.received < exchange.sent ||
	    exchange.received - exchange.sent > EXCHANGE_TIME_LIMIT)
		return CAUSE_MALFORMED;
	handling = exchange.server_sent - exchange.server_received;
	if (handling < -NANOS_PER_SECOND || handling > EXCHANGE_TIME_LIMIT)
		return CAUSE_MALFORMED;
	if (exchange.sent < node->started)
		return CAUSE_STALE;
	if (leap_near(&node->leap, exchange.server_sent) ||
	    exchange.sent < node->void_before)
		return CAUSE_LEAP;
	exchange.server_sent = leap_to_scale(&node->leap, exchange.server_sent);
	exchange.server_received = exchange.server_sent - handling;
	slot->leap = exchange.leap;
	slot->awaited = false;
	return cristian_read(&slot->cristian, &exchange, node_ageing(node));
}

enum cause node_server_read(struct node *node, unsigned slot,
			    const struct exchange *exchange)
{
	struct server_slot *server = &node->servers[slot];

	return ledger_note(&server->ledger,
			   server_slot_read(node, server, *exchange));
}

bool node_server_awaited(const struct node *node, unsigned slot, nanos now)
{
	return node->servers[slot].awaited && now >= node->void_before;
}

void node_server_withdraw(struct node *node, unsigned slot)
{
	node->servers[slot].cristian.live = false;
	node->servers[slot].awaited = false;
	node->servers[slot].ledger.last = CAUSE_WITHDRAWN;
}

void node_forget_servers(struct node *node)
{
	for (unsigned i = 0; i < node->config.servers; i++) {
		struct server_slot *server = &node->servers[i];

		if (!server->id)
			continue;
		server->awaited |= server->usable;
		cristian_init(&server->cristian, server->cristian.interval);
	}
}

void node_poll_servers(struct node *node, nanos now)
{
	for (unsigned i = 0; i < node->config.servers; i++) {
		struct server_slot *server = &node->servers[i];

		server->usable =
			server->id &&
			cristian_source(&server->cristian, now,
					node_ageing(node), &server->source);
		if (!server->usable)
			continue;
		route_originate(&server->route, server->id, &server->source, 1,
				now);
		server->route.info.server = true;
	}
}
