#include "tools/ctpsim/run/campaign_reach.h"

struct graph {
	unsigned count;
	unsigned neighbours[CAMPAIGN_NODES];
};

/* Those connected to `from` through `relays`, which include both ends. */
static unsigned graph_spread(const struct graph *graph, unsigned from,
			     unsigned relays)
{
	unsigned reached = from & relays;

	for (unsigned i = 0; i < graph->count * graph->count; i++)
		if (reached >> i % graph->count & 1)
			reached |= graph->neighbours[i % graph->count] & relays;
	return reached;
}

static bool receiver_honest(const struct world *world, unsigned host)
{
	const bool *active = world->hosts[host].faults.active;

	return world->scenario->nodes[host].has_receiver &&
	       !active[FAULT_BLIND] && !active[FAULT_JUMP] &&
	       !active[FAULT_PULL];
}

bool campaign_has_pps(const struct world *world, unsigned host)
{
	const struct scenario_node *node = &world->scenario->nodes[host];

	return receiver_honest(world, host) && !node->serial &&
	       node->above < 100e-6;
}

unsigned campaign_reach(const struct world *world)
{
	const struct scenario *scenario = world->scenario;
	struct graph graph = { .count = scenario->node_count };
	unsigned relays = 0, sources = 0, fine = 0, reached;
	bool dishonest = false;

	for (unsigned i = 0; i < graph.count; i++) {
		const bool *active = world->hosts[i].faults.active;

		if (active[FAULT_LIE])
			return 0;
		if (world->hosts[i].node && !active[FAULT_PAUSE])
			relays |= 1U << i;
		if (receiver_honest(world, i) || scenario->nodes[i].servers)
			sources |= 1U << i;
		fine |= (unsigned)campaign_has_pps(world, i) << i;
		dishonest |= active[FAULT_JUMP] || active[FAULT_PULL];
	}
	for (unsigned i = 0; i < 2 * scenario->link_count; i++) {
		const unsigned *ends = scenario->links[i / 2].ends;
		const bool *active = world->wires[i / 2].faults.active;

		if (!active[FAULT_CUT] && !active[FAULT_MANGLE])
			graph.neighbours[ends[i % 2]] |= 1U << ends[!(i % 2)];
	}
	reached = graph_spread(&graph, sources, relays);
	for (unsigned i = 0; dishonest && i < graph.count; i++) {
		unsigned bit = 1U << i;
		unsigned without = graph_spread(&graph, fine, relays & ~bit);

		/*
		 * Another site must reach this one, and all others without it.
		 */
		reached &= without | (graph.neighbours[i] & without ? bit : 0);
	}
	return reached;
}
