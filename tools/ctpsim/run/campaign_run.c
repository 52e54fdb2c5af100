/* Runs an campaign_run, and checks every node at every second. */
#include <string.h>

#include "tools/ctpsim/run/campaign_plan.h"

/* A paused host cannot know it until it next hears from outside. */
#define PAUSE_GRACE 3

/*
 * A lie that fits inside the honest ranges cannot be caught, and may move a
 * range by their width. None is wider than a walk over every link.
 */
static double lie_allowance(const struct scenario *scenario)
{
	double width = 1e-3;
	bool small = false;

	for (unsigned i = 0; i < scenario->link_count; i++)
		width += scenario->links[i].floor[0] +
			 scenario->links[i].floor[1] +
			 scenario->links[i].queue[0] +
			 scenario->links[i].queue[1];
	for (unsigned i = 0; i < scenario->fault_count; i++) {
		const struct scenario_fault *fault = &scenario->faults[i];

		width += fault->kind == FAULT_ROUTE ? fabs(fault->size) : 0;
		small |= fault_dishonest(fault->kind);
	}
	if (small && scenario->faults[0].kind == FAULT_JUMP &&
	    fabs(scenario->faults[0].size) > 10 * width)
		return 0;
	return small ? width : 0;
}

static bool host_excused(const struct world *world, unsigned host)
{
	const struct scenario *scenario = world->scenario;

	for (unsigned i = 0; i < scenario->fault_count; i++) {
		const struct scenario_fault *fault = &scenario->faults[i];
		double since = world->second - fault->start - fault->length;

		if (fault->kind == FAULT_PAUSE && fault->target == host &&
		    since > -fault->length && since <= PAUSE_GRACE)
			return true;
	}
	return false;
}

static void host_check(const struct world *world, unsigned host,
		       double allowance, struct campaign_result *result)
{
	unsigned calm_from = world->scenario->settle - CAMPAIGN_RECOVERY;
	struct outlook outlook = world_outlook(world, host);
	const char *state = node_state_name(outlook.estimate.state);
	bool well = outlook.estimate.feed && outlook.outside == 0 &&
		    outlook.estimate.state == NODE_SYNCHRONISED;

	if (!well && world->second > calm_from)
		result->recovery = world->second - calm_from;
	if (host_excused(world, host))
		return;
	result->checks += outlook.estimate.valid;
	if (outlook.outside > allowance)
		snprintf(
			result->failure, sizeof result->failure,
			"second %u: n%u is %s, and UTC is %.3g s outside its range",
			world->second, host, state, outlook.outside);
	else if (!well && world->second == world->scenario->settle)
		snprintf(result->failure, sizeof result->failure,
			 "second %u: n%u is still %s", world->second, host,
			 state);
}

int campaign_check(const struct scenario *scenario, uint64_t seed,
		   struct campaign_result *result)
{
	struct world_options options = world_options_default();
	double allowance = lie_allowance(scenario);
	struct world *world;
	int status;

	options.seed = seed;
	world = world_create(scenario, &options);
	status = world ? 0 : -1;
	memset(result, 0, sizeof *result);
	while (!status && !result->failure[0] &&
	       world->second < scenario->settle) {
		status = world_step(world);
		for (unsigned i = 0; i < scenario->node_count; i++)
			host_check(world, i, allowance, result);
	}
	world_destroy(world);
	return status;
}
