/* Draws a random network and random faults for one run of the campaign. */
#ifndef TOOLS_CTPSIM_RUN_CAMPAIGN_PLAN_H
#define TOOLS_CTPSIM_RUN_CAMPAIGN_PLAN_H

#include "tools/ctpsim/run/world.h"

#define CAMPAIGN_NODES 8
#define CAMPAIGN_LINKS (2 * CAMPAIGN_NODES)
#define CAMPAIGN_SERVERS 6
#define CAMPAIGN_FAULTS 6

/** Intervals after the last fault ends, by which all must be synchronised. */
#define CAMPAIGN_RECOVERY 60

/** Holds its own arrays: do not copy it, and do not free the scenario. */
struct campaign_plan {
	struct scenario scenario;
	struct scenario_node nodes[CAMPAIGN_NODES];
	struct scenario_link links[CAMPAIGN_LINKS];
	struct scenario_server servers[CAMPAIGN_SERVERS];
	struct scenario_fault faults[CAMPAIGN_FAULTS];
};

static inline bool fault_dishonest(enum fault_kind kind)
{
	return kind == FAULT_JUMP || kind == FAULT_PULL || kind == FAULT_LIE;
}

/** The seconds between messages, and at least 1. */
static inline unsigned scenario_period(const struct scenario *scenario)
{
	return (unsigned)fmax(scenario->interval, 1);
}

/**
 * Makes a short run with ideal PPS receivers. Without a dishonest node,
 * anything may fail. There is at most one, by its receiver or by its messages,
 * and its fault is the first. The honest nodes then stay connected and keep a
 * receiver. Against false messages they keep two, or else each of the liar's
 * neighbours keeps two honest voices. A paused host keeps a neighbour.
 */
void campaign_generate_plain(struct campaign_plan *plan, uint64_t seed);

/**
 * Makes that run, then varies its length, interval and receivers, and may add
 * NTP servers and heat.
 */
void campaign_generate(struct campaign_plan *plan, uint64_t seed);

#endif
