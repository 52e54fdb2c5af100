/* One run of the fault campaign: a random network, random faults, and checks.
 */
#ifndef TOOLS_CTPSIM_RUN_CAMPAIGN_PLAN_H
#define TOOLS_CTPSIM_RUN_CAMPAIGN_PLAN_H

#include "tools/ctpsim/run/world.h"

#define CAMPAIGN_NODES 8
#define CAMPAIGN_LINKS (2 * CAMPAIGN_NODES)
#define CAMPAIGN_FAULTS 5

/** Every node must be synchronised this long after the last fault ends. */
#define CAMPAIGN_RECOVERY 60

/** Holds its own arrays: do not copy it, and do not free the scenario. */
struct campaign_plan {
	struct scenario scenario;
	struct scenario_node nodes[CAMPAIGN_NODES];
	struct scenario_link links[CAMPAIGN_LINKS];
	struct scenario_fault faults[CAMPAIGN_FAULTS];
};

struct campaign_result {
	char failure[160]; /* "" if it passed */
	unsigned recovery; /* seconds from the last fault to the last bad state
			    */
	uint64_t checks;   /* node-seconds whose range was checked */
};

static inline bool fault_dishonest(enum fault_kind kind)
{
	return kind == FAULT_JUMP || kind == FAULT_PULL || kind == FAULT_LIE;
}

/**
 * Makes the scenario for a seed. Without a dishonest node, anything may fail.
 * There is at most one, by its receiver or by its messages. The honest nodes
 * then stay connected and keep a receiver. Against false messages they keep
 * two, or else each of the liar's neighbours keeps two honest voices. A paused
 * host keeps a neighbour.
 */
void campaign_generate(struct campaign_plan *plan, uint64_t seed);

/** Returns 0, or -1 if memory is short. */
int campaign_check(const struct scenario *scenario, uint64_t seed,
		   struct campaign_result *result);

#endif
