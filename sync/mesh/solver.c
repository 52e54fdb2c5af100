#include "sync/mesh/solver.h"

#include <math.h>
#include <stddef.h>

#define BIAS_GAIN (1.0 / 64)

/* Messages by which a neighbour's estimate can lag this node's range. */
#define LAG_PERIODS 4

static bool origin_followed(const struct origin *origin)
{
	return origin && origin->verdict == VERDICT_USED && !origin->outlying;
}

/* Adds one of the node's own sources. Returns whether bases start from it. */
static bool anchor_add(const struct selection *selection,
		       const struct route_info *best, struct blend *blend,
		       const struct route *route, const struct source *source)
{
	const struct route_info *own = &route->info;
	struct line line = source->line;

	if (!origin_followed(selection_find(selection, own->origin)) ||
	    own->server != best->server)
		return false;
	line.offset = range_clamp(source->range, line.offset);
	blend_add(blend, line, 1 / source->variance);
	return best->grade ? own->origin == best->origin : own->grade == 0;
}

static bool solver_find_anchor(struct solver *solver,
			       const struct sources *sources,
			       const struct selector *selector,
			       const struct route_info *lead)
{
	const struct selection *selection = &selector->selection;
	struct blend blend = { 0 };
	bool is_root = false;

	if (selector->site.usable)
		is_root = anchor_add(selection, lead, &blend,
				     &selector->site.route,
				     &selector->site.source);
	for (unsigned i = 0; i < sources->server_count; i++)
		if (server_slot_is_origin(&sources->servers[i]))
			is_root |= anchor_add(selection, lead, &blend,
					      &sources->servers[i].route,
					      &sources->servers[i].source);
	solver->anchored = blend.weight > 0;
	if (solver->anchored)
		solver->anchor =
			(struct source){ selection->range, blend_mean(&blend),
					 1 / blend.weight };
	return is_root;
}

/*
 * An honest neighbour's estimate is inside its range, and that is no wider than
 * this node's and the link's together. Anything further out is not believed.
 */
static bool peer_take_part(const struct peer *peer, struct mesh_link *link,
			   struct range range, const struct prior *prior,
			   nanos now)
{
	const struct solution *theirs = &peer->last.solution;
	double slack;

	if (!peer_live(peer, now) || !stamps_link(&peer->stamps)->measured ||
	    !theirs->present || peer->heard_at < prior->void_before)
		return false;
	slack = range_width(range) + 2 * range_width(peer->when) +
		LAG_PERIODS * peer_period(peer) * prior->ageing.rate;
	range = range_widen(range, slack);
	link->theirs = *theirs;
	link->theirs.noise = fmin(fabs(theirs->noise), range_width(range));
	link->theirs.link_noise =
		fmin(fabs(theirs->link_noise), range_width(range));
	link->theirs.link_asymmetry =
		fmin(fabs(theirs->link_asymmetry), range_width(range));
	link->base = peer_clock(peer, theirs->frequency, now);
	link->variance = stamps_link(&peer->stamps)->variance;
	link->round_trip = stamps_link(&peer->stamps)->round_trip;
	return range_clamp(range, link->base.offset) == link->base.offset &&
	       fabs(theirs->correction) <= range_width(range) &&
	       fabs(theirs->link_residual) <= range_width(range);
}

static uint32_t origin_root(const struct origin *origin)
{
	return origin_info(origin)->grade ? origin->id : 0;
}

/* The best origin that a base can really be had from, here or next door. */
static const struct origin *lead_find(const struct selection *selection,
				      struct mesh_link *const *links,
				      unsigned count)
{
	const struct origin *lead = NULL;

	for (unsigned i = 0; i < selection->count; i++) {
		const struct origin *origin = &selection->origins[i];
		bool offered = origin->backing.own;

		if (!origin_followed(origin) ||
		    origin_info(origin)->server != (selection->receivers == 0))
			continue;
		for (unsigned j = 0; j < count && !offered; j++)
			offered =
				links[j]->theirs.root == origin_root(origin) &&
				links[j]->theirs.hops < MESH_UNREACHED - 1;
		if (offered &&
		    (!lead || origin_rank(origin) < origin_rank(lead)))
			lead = origin;
	}
	return lead ? lead : selection->best;
}

/* Keeps the estimate inside the range, and the correction from winding up. */
static void mesh_confine(struct mesh *mesh, struct range range)
{
	nanos estimate = mesh_estimate(mesh).offset;

	if (range_clamp(range, estimate) == estimate)
		return;
	mesh->base.offset = range_clamp(range, mesh->base.offset);
	estimate = range_clamp(range, mesh_estimate(mesh).offset);
	mesh->correction = nanos_to_seconds(estimate - mesh->base.offset);
}

void solver_clear_link(struct solver *solver, unsigned slot)
{
	solver->links[slot] = (struct solver_link){ 0 };
	solver->in_mesh &= ~VOTER(slot);
}

void solver_forget(struct solver *solver)
{
	solver->mesh = (struct mesh){ 0 };
}

static void solver_learn_biases(struct solver *solver)
{
	FOR_EACH_SLOT (slot, solver->in_mesh) {
		struct solver_link *held = &solver->links[slot];
		double limit = held->link.round_trip / 2;

		held->bias += BIAS_GAIN *
			      (real_clamp(held->link.misfit, -limit, limit) -
			       held->bias);
	}
}

void solver_step(struct solver *solver, const struct sources *sources,
		 const struct selector *selector, const struct prior *prior,
		 nanos now)
{
	const struct selection *selection = &selector->selection;
	struct mesh_link *links[MAX_PEERS];
	struct mesh *mesh = &solver->mesh;
	const struct origin *lead;
	unsigned count = 0;
	bool is_root;

	solver->in_mesh = 0;
	if (!selection->best) {
		solver_forget(solver);
		return;
	}
	FOR_EACH_SLOT (slot, sources_selectable_peers(sources)) {
		struct mesh_link *link = &solver->links[slot].link;

		if (!peer_take_part(&sources->peers[slot], link,
				    selection->range, prior, now))
			continue;
		solver->in_mesh |= VOTER(slot);
		links[count++] = link;
	}
	lead = lead_find(selection, links, count);
	solver->lead = *origin_info(lead);
	is_root = solver_find_anchor(solver, sources, selector, &solver->lead);
	mesh->root = origin_root(lead);
	mesh_step(mesh, links, count, solver->anchored ? &solver->anchor : NULL,
		  is_root);
	if (!mesh->solved)
		return;
	mesh_confine(mesh, selection->range);
	mesh->base.slope =
		real_clamp(mesh->base.slope, -DRIFT_UNLEARNED, DRIFT_UNLEARNED);
	solver_learn_biases(solver);
}
