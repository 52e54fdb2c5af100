/* Writes what a node tells a neighbour, apart from the timestamps. */
#ifndef SYNC_COMPOSE_H
#define SYNC_COMPOSE_H

#include "sync/view.h"

/** `message` is zero but for what peer_compose() fills in. */
void compose_time(const struct view *view, unsigned slot,
		  struct message *message);

#endif
