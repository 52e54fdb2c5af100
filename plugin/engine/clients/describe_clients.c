#include "plugin/engine/clients/describe_clients.h"

#include "plugin/engine/clients/service.h"
#include "plugin/engine/report/fields.h"

/* A report is made in one go, so its size bounds how long the engine pauses. */
#define PAGE_CLIENTS 256

struct refusal_list {
	size_t count;
	Status__Refusal *list[REFUSAL_COUNT];
	Status__Refusal entries[REFUSAL_COUNT];
	char addresses[REFUSAL_COUNT][ADDRESS_TEXT_SIZE];
};

static void refusals_describe(const struct clients *clients, nanos now,
			      struct refusal_list *room, struct tally *tally)
{
	room->count = 0;
	for (enum refusal i = REFUSAL_NONE; i < REFUSAL_COUNT; i++) {
		const struct refusals *from = &clients->refusals[i];
		Status__Refusal *refusal = &room->entries[i];

		if (!from->count)
			continue;
		tally_add(tally, refusal_name(i), from->count);
		*refusal = (Status__Refusal)STATUS__REFUSAL__INIT;
		SET_TEXT(refusal, cause, refusal_name(i));
		SET_TEXT(refusal, address,
			 address_format(&from->from, room->addresses[i]));
		if (from->key)
			SET(refusal, key, from->key);
		SET(refusal, age, nanos_to_seconds(now - from->at));
		room->list[room->count++] = refusal;
	}
}

static void totals_describe(const struct service *service, nanos now,
			    Status__Serving *serving, describe_sink *sink,
			    void *context)
{
	const struct clients *clients = &service->clients;
	Status__Report part = STATUS__REPORT__INIT;
	struct tally tally = { 0 };
	struct refusal_list room;

	SET(serving, listening, service->fd >= 0);
	SET(serving, served, clients->table.count);
	SET(serving, limit, MAX_CLIENTS);
	SET(serving, admitted, clients->admitted);
	SET(serving, requests, clients->requests);
	SET(serving, stamped, clients->stamped);
	if (service->send_failures) {
		SET(serving, send_errno, (unsigned)service->send_errno);
		SET(serving, send_errno_age,
		    nanos_to_seconds(now - service->send_failed_at));
	}
	refusals_describe(clients, now, &room, &tally);
	tally_add(&tally, wire_fault_name(WIRE_OVERFLOW), service->overflows);
	tally_add(&tally, wire_fault_name(WIRE_SEND), service->send_failures);
	SET_DROPPED(serving, &tally);
	serving->n_refusals = room.count;
	serving->refusals = room.list;
	part.serving = serving;
	sink(&part, context);
}

static void client_describe(const struct client *from, nanos now,
			    describe_sink *sink, void *context)
{
	Status__Report part = STATUS__REPORT__INIT;
	Status__Client client = STATUS__CLIENT__INIT, *list = &client;
	char address[ADDRESS_TEXT_SIZE];

	SET_TEXT(&client, name, from->name);
	SET_TEXT(&client, address, address_format(&from->path.from, address));
	SET(&client, key, from->key.id);
	SET(&client, synchronised, from->synchronised);
	SET(&client, interval, from->interval_ms / 1e3);
	SET(&client, requests, from->requests);
	SET(&client, last_heard, nanos_to_seconds(now - from->heard));
	SET(&client, served_for, nanos_to_seconds(now - from->admitted));
	part.n_clients = 1;
	part.clients = &list;
	sink(&part, context);
}

void describe_clients(struct service *service, nanos now, describe_sink *sink,
		      void *context)
{
	Status__Serving serving = STATUS__SERVING__INIT;
	const struct client_table *table;
	unsigned slot, end;

	if (!service || !service->started || !service->clients.allowed.count)
		return;
	table = &service->clients.table;
	SET(&serving, pages,
	    table->extent ? (table->extent - 1) / PAGE_CLIENTS + 1 : 1);
	SET(&serving, page, service->reports++ % serving.pages);
	totals_describe(service, now, &serving, sink, context);
	slot = serving.page * PAGE_CLIENTS;
	for (end = slot + PAGE_CLIENTS; slot < end && slot < table->extent;
	     slot++)
		if (table->slots[slot].used)
			client_describe(&table->slots[slot], now, sink,
					context);
}
