/* Gathers the opinions on a leap second at the end of this month. */
#ifndef SYNC_SELECT_LEAP_VOTE_H
#define SYNC_SELECT_LEAP_VOTE_H

#include "sync/select/selector.h"

/** `in_mesh` is the peers whose time the node uses, `hops` its own distance. */
struct leap_poll leap_poll_take(const struct leap *leap,
				const struct sources *sources,
				const struct selector *selector,
				uint64_t in_mesh, unsigned hops);

#endif
