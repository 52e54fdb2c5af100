/* Gathers a node's routes, holds its votes, and remembers their results. */
#ifndef SYNC_SELECT_SELECTOR_H
#define SYNC_SELECT_SELECTOR_H

#include "sync/select/selection.h"
#include "sync/select/site.h"

/** An origin that was met lately. */
struct known_origin {
	uint32_t id;
	char name[NAME_SIZE];
	nanos seen;
	nanos unlooped; /* when its route last lacked this node's tag, or 0 */
};

struct selector {
	uint32_t id; /* the node's */
	struct site site;
	struct site pulses; /* PPS inputs without a receiver: an origin apart */
	struct selection selection;
	struct known_origin known[MAX_ORIGINS];
};

static inline uint32_t selector_pulses_id(const struct selector *selector)
{
	return selector->id * 2654435761U;
}

void selector_restart(struct selector *selector, nanos now);

/** Renews `site` and `selection`. Poll the servers first. */
void selector_vote(struct selector *selector, const struct sources *sources,
		   const struct prior *prior, nanos now);

/** Why the last vote gave no range, or CAUSE_NONE. */
enum cause selector_cause(const struct selector *selector);

/** Learns an origin's name from a message of the neighbour in `slot`. */
void selector_take_name(struct selector *selector, unsigned slot,
			const struct message *message);

/** NULL if the origin has not been met lately. */
const struct known_origin *selector_find(const struct selector *selector,
					 uint32_t id);

#endif
