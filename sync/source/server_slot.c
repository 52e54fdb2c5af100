#include "sync/source/server_slot.h"

#include <string.h>

#define EXCHANGE_TIME_LIMIT (16 * NANOS_PER_SECOND)

void server_slot_add(struct server_slot *slot, uint32_t id, const char *name,
		     double interval)
{
	if (slot->id != id) {
		memset(slot, 0, sizeof *slot);
		slot->id = id;
		cristian_init(&slot->cristian, interval);
	}
	slot->cristian.interval = slot->cristian.link.unit = interval;
	name_copy(slot->name, name);
}

void server_slot_remove(struct server_slot *slot)
{
	slot->id = 0;
	slot->usable = false;
}

enum cause server_slot_read(struct server_slot *slot, struct exchange exchange,
			    const struct prior *prior)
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
	if (exchange.sent < prior->started)
		return CAUSE_STALE;
	if (leap_near(prior->leap, exchange.server_sent) ||
	    exchange.sent < prior->void_before)
		return CAUSE_LEAP;
	exchange.server_sent = leap_to_scale(prior->leap, exchange.server_sent);
	exchange.server_received = exchange.server_sent - handling;
	slot->leap = exchange.leap;
	slot->awaited = false;
	return cristian_read(&slot->cristian, &exchange, prior->ageing);
}

void server_slot_withdraw(struct server_slot *slot)
{
	slot->cristian.live = false;
	slot->awaited = false;
	slot->counters.last = CAUSE_WITHDRAWN;
}

void server_slot_forget(struct server_slot *slot)
{
	if (!slot->id)
		return;
	slot->awaited |= slot->usable;
	cristian_init(&slot->cristian, slot->cristian.interval);
}

void server_slot_poll(struct server_slot *slot, struct ageing ageing, nanos now)
{
	slot->usable = slot->id && cristian_source(&slot->cristian, now, ageing,
						   &slot->source);
	if (!slot->usable)
		return;
	route_originate(&slot->route, slot->id, &slot->source, 1, now);
	slot->route.info.server = true;
}
