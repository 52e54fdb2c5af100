/* Runs one scenario of the campaign, and checks every node at every second. */
#ifndef TOOLS_CTPSIM_RUN_CAMPAIGN_RUN_H
#define TOOLS_CTPSIM_RUN_CAMPAIGN_RUN_H

#include "tools/ctpsim/run/campaign_plan.h"

/** Counts are in node-seconds. */
struct campaign_result {
	char failure[160];  /* "" if it passed */
	unsigned recovery;  /* intervals from the last fault to the last bad
			       state */
	uint64_t checks;    /* of the range */
	uint64_t allowed;   /* of those, where a small lie could reach */
	uint64_t excused;   /* of those, where UTC was outside the range */
	uint64_t errors;    /* checks of the estimate */
	double worst_error; /* as a share of its limit */
	uint64_t due;	    /* where a sample was due */
	uint64_t missed;    /* of those, without one */
};

/**
 * Checks the range, the estimate, that samples come when they can, and that all
 * nodes recover. The scenario has at most CAMPAIGN_NODES and CAMPAIGN_FAULTS.
 * Returns 0, or -1 if memory is short.
 */
int campaign_check(const struct scenario *scenario, uint64_t seed,
		   struct campaign_result *result);

#endif
