/* One of a node's NTP servers: the checks on its replies, and its route. */
#ifndef SYNC_SOURCE_SERVER_SLOT_H
#define SYNC_SOURCE_SERVER_SLOT_H

#include "sync/prior.h"
#include "sync/source/counters.h"
#include "sync/source/cristian.h"
#include "sync/source/route.h"

struct server_slot {
	uint32_t id; /* 0 if the slot is free */
	char name[NAME_SIZE];
	enum source_role role;
	struct cristian cristian;
	int leap;
	bool awaited; /* its answers were voided, and it has given none since */
	bool usable;  /* whether the rest is known, at the last tick */
	struct source source;
	struct route route;
	struct counters counters;
};

/** Whether it is an origin of its own, in the vote among origins. */
static inline bool server_slot_is_origin(const struct server_slot *slot)
{
	return slot->usable && slot->role == ROLE_NORMAL;
}

/** A slot that already has this `id` keeps its history. */
void server_slot_add(struct server_slot *slot, uint32_t id, const char *name,
		     double interval);
void server_slot_remove(struct server_slot *slot);

/** Returns why the reply was dropped, or CAUSE_NONE. It is not counted. */
enum cause server_slot_read(struct server_slot *slot, struct exchange exchange,
			    const struct prior *prior);

/** Stops using it until its next reply. */
void server_slot_withdraw(struct server_slot *slot);

/** Voids its replies so far. */
void server_slot_forget(struct server_slot *slot);

/** Sets `usable`, `source` and `route` for this instant. */
void server_slot_poll(struct server_slot *slot, struct ageing ageing,
		      nanos now);

#endif
