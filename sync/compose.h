/* Writes what a node tells a neighbour, apart from the timestamps. */
#ifndef SYNC_COMPOSE_H
#define SYNC_COMPOSE_H

#include "sync/view.h"

/** Stands for the slot of an addressee that has none. */
#define SLOT_CLIENT (MAX_PEERS + 1)

/** `message` is zero but for what peer_compose() fills in. */
void compose_time(const struct view *view, unsigned slot,
		  struct message *message);

#endif
