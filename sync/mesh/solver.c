#include "sync/mesh/solver.h"

#include <math.h>
#include <stddef.h>

/* Further than any node is from its servers. */
#define STANDBY_HOPS 64

#define BIAS_GAIN (1.0 / 64)

/* Messages by which a neighbour's estimate can lag this node's range. */
#define LAG_PERIODS 4

static bool origin_followed(const struct origin *origin)
{
	return origin && origin->verdict == VERDICT_USED && !origin->outlying;
}

/* Servers lead only without receivers. */
static bool origin_may_lead(const struct selection *selection,
			    const struct origin *origin)
{
	return !origin_info(origin)->server || selection->receivers == 0;
}

/* A blend of the node's own sources. */
struct own {
	struct source_blend blend;
	double width; /* of the narrowest */
};

static bool own_followed(const struct selection *selection,
			 const struct route *route)
{
	return origin_followed(selection_find(selection, route->info.origin));
}

static bool own_leads(const struct route *route, const struct route_info *lead)
{
	return route->info.server == lead->server &&
	       (lead->grade ? route->info.origin == lead->origin
			    : route->info.grade == 0);
}

static void own_add(struct own *own, struct source source)
{
	source.line.offset = range_clamp(source.range, source.line.offset);
	source_blend_add(&own->blend, &source);
	own->width = fmin(own->width, range_width(source.range));
}

/*
 * A source can be late by any part of its range without showing it. That must
 * count against it wherever the mesh has a better one, or the disagreement
 * would be blamed on the links.
 */
static double own_doubt(const struct own *own,
			const struct selection *selection, bool root)
{
	double rival = root ? own->width : 0;

	for (unsigned i = 0; i < selection->count; i++)
		if (origin_followed(&selection->origins[i]) &&
		    !selection->origins[i].backing.own &&
		    origin_may_lead(selection, &selection->origins[i]))
			rival = fmin(rival,
				     range_width(selection->origins[i].range));
	return (real_square(own->width) - real_square(rival)) / 4;
}

/*
 * Where servers set the estimate, bases start from the nodes that poll them.
 * They still go by the site's id, which is what older nodes look for, and the
 * site stands by in case the servers' nodes are older ones.
 */
static void solver_find_anchor(struct solver *solver,
			       const struct sources *sources,
			       const struct selector *selector)
{
	const struct selection *selection = &selector->selection;
	const struct site *site = &selector->site;
	struct own own = { .width = INFINITY };
	struct anchor *anchor = &solver->anchor;
	bool root = false, standby = false;
	double doubt;

	for (unsigned i = 0; i < sources->server_count; i++) {
		const struct server_slot *server = &sources->servers[i];

		if (!(solver->lead.server || selection->by_servers) ||
		    !server_slot_is_origin(server) ||
		    !own_followed(selection, &server->route))
			continue;
		own_add(&own, server->source);
		root |= selection->by_servers ||
			own_leads(&server->route, &solver->lead);
	}
	if (!solver->lead.server && !root && site->usable &&
	    own_followed(selection, &site->route)) {
		own_add(&own, site->source);
		root = own_leads(&site->route, &solver->lead);
		standby = selection->by_servers;
	}
	if (!solver->lead.server && selector->pulses.usable &&
	    own_followed(selection, &selector->pulses.route)) {
		own_add(&own, selector->pulses.source);
		root |= own_leads(&selector->pulses.route, &solver->lead);
	}
	solver->anchored = own.blend.lines.weight > 0;
	if (!solver->anchored)
		return;
	doubt = own_doubt(&own, selection, root);
	anchor->source = source_blend_mean(&own.blend, selection->range);
	anchor->source.variance += doubt;
	anchor->hops = !root ? MESH_UNREACHED : standby ? STANDBY_HOPS : 0;
	anchor->firm = doubt == 0;
}

/*
 * An honest neighbour's estimate is inside its range, and that is no wider than
 * this node's and the link's together. Anything further out is not believed.
 */
static bool peer_plausible(const struct peer *peer, struct range range,
			   struct ageing ageing, nanos now)
{
	const struct solution *theirs = &peer->last.solution;
	struct band told = { range_middle(peer->when),
			     { peer->utc - peer->when.high,
			       peer->utc - peer->when.low } };

	return range_overlaps(range, band_at(&told, now, ageing)) &&
	       fabs(theirs->correction) <= range_width(range) &&
	       fabs(theirs->link_residual) <= range_width(range);
}

static bool peer_take_part(const struct peer *peer, struct mesh_link *link,
			   struct range range, const struct prior *prior,
			   nanos now)
{
	const struct solution *theirs = &peer->last.solution;
	struct ageing ageing = prior->ageing;
	struct noisy_line offset;
	double width, doubt;

	if (!peer_live(peer, now) || !stamps_link(&peer->stamps)->measured ||
	    !theirs->present || peer->heard_at < prior->void_before)
		return false;
	range = range_widen(
		range,
		range_width(range) + 2 * range_width(peer->when) +
			ageing_spread(ageing, LAG_PERIODS * peer_period(peer)));
	width = range_width(range);
	offset = peer_offset(peer, now);
	link->theirs = *theirs;
	link->theirs.noise = fmin(fabs(theirs->noise), width);
	link->theirs.link_noise = fmin(fabs(theirs->link_noise), width);
	link->theirs.link_asymmetry = fmin(fabs(theirs->link_asymmetry), width);
	link->base = peer_clock(peer, theirs->frequency, now);
	link->base.offset = range_clamp(range, link->base.offset);
	/*
	 * A slope that this crystal cannot have is wrong by at least the
	 * excess.
	 */
	doubt = fmax(fabs(theirs->frequency_noise),
		     fabs(link->base.slope - ageing.frequency) - ageing.rate -
			     ageing.room);
	link->slope_noise = hypot(doubt, offset.slope_noise);
	link->variance =
		real_square(offset.noise) +
		real_square(doubt * nanos_to_seconds(now - peer->heard_at));
	link->age = nanos_to_seconds(now - peer->stamps.answered_at);
	link->round_trip = stamps_link(&peer->stamps)->round_trip;
	return peer_plausible(peer, range, ageing, now);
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
		    !origin_may_lead(selection, origin))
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

/*
 * Keeps the estimate inside the range, and the correction from winding up. An
 * estimate that had to be moved says no more than the range does.
 */
static void mesh_confine(struct mesh *mesh, struct range range)
{
	nanos estimate = mesh_estimate(mesh).offset;

	if (range_clamp(range, estimate) == estimate)
		return;
	mesh->variance +=
		real_square(nanos_to_seconds(estimate - range_middle(range)));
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
	solver_find_anchor(solver, sources, selector);
	mesh->root = origin_root(lead);
	mesh_step(mesh, links, count,
		  solver->anchored ? &solver->anchor : NULL);
	if (!mesh->solved)
		return;
	mesh_confine(mesh, selection->range);
	mesh->base.slope =
		real_clamp(mesh->base.slope, -DRIFT_UNLEARNED, DRIFT_UNLEARNED);
	solver_learn_biases(solver);
}
