#include "tools/ctpsim/run/campaign_plan.h"

#include <string.h>

#include "sync/select/vote.h"
#include "tools/ctpsim/run/liar.h"

#define FIRST_FAULT 30

static void link_add(struct campaign_plan *plan, struct prng *prng, unsigned a,
		     unsigned b, double scale)
{
	struct scenario *scenario = &plan->scenario;
	struct scenario_link link = { .ends = { a, b },
				      .shape = 1 + prng_below(prng, 3) };

	for (unsigned i = 0; i < 2 * scenario->link_count; i++)
		if (plan->links[i / 2].ends[i % 2] == a &&
		    plan->links[i / 2].ends[!(i % 2)] == b)
			return;
	for (unsigned i = 0; i < 2; i++) {
		link.floor[i] = scale * prng_uniform(prng, 0.2, 1);
		link.queue[i] = scale * prng_log_uniform(prng, 0.02, 2);
	}
	link.loss = prng_below(prng, 2) * 0.02;
	plan->links[scenario->link_count++] = link;
	plan->nodes[a].degree++;
	plan->nodes[b].degree++;
}

static void network_generate(struct campaign_plan *plan, struct prng *prng,
			     unsigned sites)
{
	unsigned count = 4 + prng_below(prng, CAMPAIGN_NODES - 3);
	double scale = prng_log_uniform(prng, 30e-6, 20e-3);

	plan->scenario.node_count = count;
	for (unsigned i = 0; i < count; i++) {
		struct scenario_node *node = &plan->nodes[i];

		snprintf(node->name, sizeof node->name, "n%u", i);
		node->skew = prng_uniform(prng, -100e-6, 100e-6);
		node->wander = prng_log_uniform(prng, 0.5e-9, 20e-9);
		node->receiver_noise = 3e-7;
		if (i > 0)
			link_add(plan, prng, prng_below(prng, i), i, scale);
	}
	for (unsigned extra = prng_below(prng, count + 1); extra > 0; extra--) {
		unsigned a = prng_below(prng, count);
		unsigned b = a + 1 + prng_below(prng, count - 1);

		link_add(plan, prng, a, b < count ? b : b - count, scale);
	}
	while (sites > 0) {
		struct scenario_node *node =
			&plan->nodes[prng_below(prng, count)];

		sites -= !node->has_receiver;
		node->has_receiver = true;
	}
}

static struct scenario_fault fault_generate(const struct campaign_plan *plan,
					    struct prng *prng,
					    enum fault_kind kind)
{
	const struct scenario *scenario = &plan->scenario;
	struct scenario_fault fault = { .kind = kind };

	fault.start = FIRST_FAULT + prng_below(prng, 30);
	fault.length = 1 + prng_below(prng, 50);
	do
		fault.target = prng_below(prng, fault_on_link(kind)
							? scenario->link_count
							: scenario->node_count);
	while (kind >= FAULT_BLIND && kind <= FAULT_PULL &&
	       !plan->nodes[fault.target].has_receiver);
	if (kind == FAULT_ROUTE)
		fault.size = plan->links[fault.target].floor[0] *
			     (prng_log_uniform(prng, 0.05, 20) - 1);
	else if (kind == FAULT_MANGLE)
		fault.size = prng_uniform(prng, 0.02, 0.25);
	else if (kind == FAULT_PULL)
		fault.size = prng_either_sign(
			prng, prng_log_uniform(prng, 1e-6, 1e-3));
	else if (kind == FAULT_JUMP || kind == FAULT_LIE)
		fault.size = prng_either_sign(
			prng, prng_below(prng, 2)
				      ? 1
				      : prng_log_uniform(prng, 1e-4, 1e5));
	if (kind == FAULT_LIE) {
		/* Some liars are there before anybody has the time. */
		fault.start *= prng_below(prng, 4) > 0;
		fault.length = LIAR_SPELL * LIE_KINDS;
	}
	return fault;
}

/* What can be relied on with every fault at once, as sets of nodes. */
struct remnant {
	unsigned sites;
	unsigned relays;
	unsigned liars;
	unsigned neighbours[CAMPAIGN_NODES];
};

static struct remnant remnant_find(const struct scenario *scenario)
{
	struct remnant remnant = { .relays = (1U << scenario->node_count) - 1 };
	unsigned cut = 0;

	for (unsigned i = 0; i < scenario->node_count; i++)
		remnant.sites |= (unsigned)scenario->nodes[i].has_receiver << i;
	for (unsigned i = 0; i < scenario->fault_count; i++) {
		enum fault_kind kind = scenario->faults[i].kind;
		unsigned bit = 1U << scenario->faults[i].target;

		if (fault_on_link(kind))
			cut |= kind == FAULT_ROUTE ? 0 : bit;
		else
			remnant.sites &= ~bit;
		if (kind == FAULT_LIE)
			remnant.liars |= bit;
		if (kind == FAULT_LIE ||
		    (kind >= FAULT_RESTART && kind <= FAULT_PAUSE))
			remnant.relays &= ~bit;
	}
	for (unsigned i = 0; i < 2 * scenario->link_count; i++) {
		const unsigned *ends = scenario->links[i / 2].ends;

		if (!(cut >> i / 2 & 1))
			remnant.neighbours[ends[i % 2]] |= 1U << ends[!(i % 2)];
	}
	return remnant;
}

/* Whether a dishonest node has enough honest ones against it. */
static bool honesty_prevails(const struct scenario *scenario)
{
	struct remnant remnant = remnant_find(scenario);
	unsigned reached = remnant.sites & -remnant.sites;

	for (unsigned i = 0; i < CAMPAIGN_NODES * CAMPAIGN_NODES; i++)
		if ((reached & remnant.relays) >> i % CAMPAIGN_NODES & 1)
			reached |= remnant.neighbours[i % CAMPAIGN_NODES];
	if ((reached | remnant.liars) != (1U << scenario->node_count) - 1)
		return false;
	if (vote_count(remnant.sites) > 1)
		return true;
	for (unsigned i = 0; i < 2 * scenario->link_count; i++) {
		const unsigned *ends = scenario->links[i / 2].ends;
		unsigned node = ends[i % 2];

		if (remnant.liars >> ends[!(i % 2)] & 1 &&
		    vote_count(remnant.neighbours[node] & remnant.relays) +
				    (remnant.sites >> node & 1) <
			    2)
			return false;
	}
	return true;
}

/* A host that hears from nobody after a pause has no way to know of it. */
static bool pauses_show(const struct scenario *scenario)
{
	struct remnant remnant = remnant_find(scenario);

	for (unsigned i = 0; i < scenario->fault_count; i++)
		if (scenario->faults[i].kind == FAULT_PAUSE &&
		    !(remnant.neighbours[scenario->faults[i].target] &
		      remnant.relays))
			return false;
	return true;
}

static void fault_try(struct campaign_plan *plan, struct prng *prng,
		      enum fault_kind kind)
{
	struct scenario *scenario = &plan->scenario;

	for (unsigned tries = 0; tries < 4; tries++) {
		plan->faults[scenario->fault_count++] =
			fault_generate(plan, prng, kind);
		if (pauses_show(scenario) &&
		    (!fault_dishonest(plan->faults[0].kind) ||
		     honesty_prevails(scenario)))
			return;
		scenario->fault_count--;
	}
}

void campaign_generate_plain(struct campaign_plan *plan, uint64_t seed)
{
	static const enum fault_kind dishonest[] = { FAULT_JUMP, FAULT_PULL,
						     FAULT_LIE };
	struct scenario *scenario = &plan->scenario;
	struct prng prng = { ~seed };
	unsigned theme = prng_below(&prng, 5);

	memset(plan, 0, sizeof *plan);
	scenario->nodes = plan->nodes;
	scenario->links = plan->links;
	scenario->servers = plan->servers;
	scenario->faults = plan->faults;
	network_generate(plan, &prng,
			 theme < 2 ? 2 + (prng_below(&prng, 3) > 0)
				   : 1 + prng_below(&prng, 3));
	if (theme < 3)
		fault_try(plan, &prng, dishonest[theme]);
	for (unsigned i = prng_below(&prng, CAMPAIGN_FAULTS - 2) +
			  !scenario->fault_count;
	     i > 0; i--)
		fault_try(plan, &prng,
			  (enum fault_kind)prng_below(&prng, FAULT_BLIND + 1));
	for (unsigned i = 0; i < scenario->fault_count; i++)
		scenario->settle = (unsigned)fmax(
			scenario->settle,
			plan->faults[i].start + plan->faults[i].length);
	scenario->settle += CAMPAIGN_RECOVERY;
	scenario->duration = scenario->settle + 1;
}
