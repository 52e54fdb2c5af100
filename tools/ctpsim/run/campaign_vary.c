/* Makes a plain run of the campaign more like a real site. */
#include "sync/heat.h"
#include "tools/ctpsim/run/campaign_plan.h"

static bool percent(struct prng *prng, unsigned chance)
{
	return prng_below(prng, 100) < chance;
}

/* The error bounds are those that ctpd's reader gives. */
static void receiver_vary(struct scenario_node *node, struct prng *prng)
{
	unsigned kind = prng_below(prng, 10);
	double latest = kind < 7 ? 50e-6 : 2e-3;

	if (kind < 9) {
		node->below = 1e-6;
		node->above = latest;
		node->late = latest * prng_uniform(prng, 0.15, 0.6);
		node->receiver_noise = latest * prng_uniform(prng, 0.002, 0.02);
	} else {
		node->serial = true;
		node->late = prng_uniform(prng, 0.15, 0.6);
		node->receiver_noise = prng_log_uniform(prng, 1e-3, 0.02);
	}
}

/* One server, or three of which one may be wrong. */
static void servers_add(struct campaign_plan *plan, struct prng *prng,
			unsigned node, bool may_be_wrong)
{
	unsigned count = percent(prng, 50) ? 3 : 1;

	for (unsigned i = 0; i < count; i++) {
		double floor = prng_log_uniform(prng, 100e-6, 20e-3);
		double queue = floor * prng_log_uniform(prng, 0.02, 0.5);
		struct scenario_server server = {
			.node = node,
			.path = { .floor = { floor, floor },
				  .queue = { queue, queue },
				  .shape = 1 },
			.distance = prng_log_uniform(prng, 100e-6, 15e-3),
			.interval = percent(prng, 50) ? 64 : 16,
		};

		server.offset = server.distance * prng_uniform(prng, -0.5, 0.5);
		if (i == 2 && may_be_wrong && percent(prng, 50))
			server.offset = prng_either_sign(prng, 2);
		plan->servers[plan->scenario.server_count++] = server;
		plan->nodes[node].servers++;
	}
}

static void sources_vary(struct campaign_plan *plan, struct prng *prng)
{
	struct scenario *scenario = &plan->scenario;
	bool honest = !fault_dishonest(plan->faults[0].kind);
	bool real = percent(prng, 60),
	     servers_only = honest && percent(prng, 20);

	for (unsigned i = 0; i < scenario->node_count; i++) {
		struct scenario_node *node = &plan->nodes[i];

		if (node->has_receiver && real)
			receiver_vary(node, prng);
		if (node->has_receiver && servers_only &&
		    scenario->server_count <= 3)
			servers_add(plan, prng, i, scenario->server_count == 0);
		node->has_receiver &= !servers_only;
	}
	if (!servers_only && percent(prng, 25))
		servers_add(plan, prng, prng_below(prng, scenario->node_count),
			    true);
}

static void timing_vary(struct campaign_plan *plan, struct prng *prng)
{
	static const double intervals[] = { 0.25, 0.25, 4, 4, 4, 16, 16, 64 };
	struct scenario *scenario = &plan->scenario;
	unsigned delay = 0, period;

	if (percent(prng, 24))
		scenario->interval = intervals[prng_below(prng, 8)];
	else if (percent(prng, 30))
		delay = (unsigned)prng_log_uniform(prng, 100, 2000);
	period = scenario_period(scenario);
	for (unsigned i = 0; i < scenario->fault_count; i++) {
		struct scenario_fault *fault = &plan->faults[i];

		if (fault->start > 0)
			fault->start = fault->start * period + delay;
		else
			fault->length += delay;
		if (fault_dishonest(fault->kind) || percent(prng, 70))
			fault->length *= period;
		fault->both = fault->kind == FAULT_ROUTE && percent(prng, 50);
	}
	scenario->settle = scenario->settle * period + delay;
	scenario->duration = scenario->settle + 1;
}

void campaign_generate(struct campaign_plan *plan, uint64_t seed)
{
	struct scenario *scenario = &plan->scenario;
	struct prng prng = { seed * 3 };

	campaign_generate_plain(plan, seed);
	sources_vary(plan, &prng);
	if (percent(&prng, 25)) {
		struct scenario_fault heat = { .kind = FAULT_HEAT };

		heat.target = prng_below(&prng, scenario->node_count);
		heat.start = 30 + prng_below(&prng, 30);
		heat.length = 1 + prng_below(&prng, 80);
		heat.size = prng_either_sign(
			&prng, prng_uniform(&prng, 0.3, 1) * HEAT_SWING);
		plan->faults[scenario->fault_count++] = heat;
		scenario->settle = (unsigned)fmax(scenario->settle,
						  heat.start + heat.length +
							  CAMPAIGN_RECOVERY);
	}
	/*
	 * Without a fixed asymmetry, a spike in the error has nowhere to hide.
	 */
	if (percent(&prng, 50))
		for (unsigned i = 0; i < scenario->link_count; i++)
			plan->links[i].floor[1] = plan->links[i].floor[0];
	timing_vary(plan, &prng);
}
