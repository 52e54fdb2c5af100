/* Hands a node's links to the mesh solver. */
#include <math.h>
#include <stddef.h>

#include "sync/node_private.h"

/* A deviation of 0.6 ms or more: no pulse is that poor. */
#define SERIAL_GRADE 4

#define BIAS_GAIN (1.0 / 64)

/* Messages by which a neighbour's estimate can lag this node's range. */
#define LAG_PERIODS 4

static bool origin_followed(const struct origin *origin)
{
	return origin && origin->verdict == VERDICT_USED && !origin->aloof;
}

/* Adds one of the node's own sources. Returns whether bases start from it. */
static bool anchor_add(const struct node *node, const struct route_info *best,
		       struct blend *blend, const struct route *route,
		       const struct source *source)
{
	const struct route_info *own = &route->info;
	struct line line = source->line;

	if (!origin_followed(selection_find(&node->selection, own->origin)) ||
	    own->server != best->server)
		return false;
	line.offset = range_clamp(source->range, line.offset);
	blend_add(blend, line, 1 / source->variance);
	return best->grade ? own->origin == best->origin : own->grade == 0;
}

static bool node_find_anchor(struct node *node, const struct route_info *lead)
{
	struct blend blend = { 0 };
	bool is_root = false;

	if (node->site.usable)
		is_root = anchor_add(node, lead, &blend, &node->site.route,
				     &node->site.source);
	for (unsigned i = 0; i < node->config.servers; i++)
		if (node->servers[i].usable)
			is_root |= anchor_add(node, lead, &blend,
					      &node->servers[i].route,
					      &node->servers[i].source);
	node->anchored = blend.weight > 0;
	if (node->anchored)
		node->anchor =
			(struct source){ node->selection.range,
					 blend_mean(&blend), 1 / blend.weight };
	return is_root;
}

/*
 * An honest neighbour's estimate is inside its range, and that is no wider than
 * this node's and the link's together. Anything further out is not believed.
 */
static bool peer_take_part(const struct node *node, struct peer_slot *slot,
			   nanos now)
{
	const struct peer *peer = &slot->peer;
	const struct solution *theirs = &peer->last.solution;
	struct range range = node->selection.range;
	struct mesh_link *link = &slot->link;
	double slack;

	if (!peer_live(peer, now) || !stamps_link(&peer->stamps)->measured ||
	    !theirs->present || peer->heard_at < node->void_before)
		return false;
	slack = range_width(range) + 2 * range_width(peer->when) +
		LAG_PERIODS * peer_period(peer) * node_ageing(node).rate;
	range = range_widen(range, slack);
	link->theirs = *theirs;
	link->theirs.noise = fmin(fabs(theirs->noise), range_width(range));
	link->theirs.link_noise =
		fmin(fabs(theirs->link_noise), range_width(range));
	link->theirs.link_asymmetry =
		fmin(fabs(theirs->link_asymmetry), range_width(range));
	link->base = peer_clock(peer, slot->utc, theirs->frequency, now);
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
static const struct origin *node_find_lead(const struct node *node,
					   struct mesh_link *const *links,
					   unsigned count)
{
	const struct selection *selection = &node->selection;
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

static void node_learn(struct node *node, const struct route_info *lead,
		       nanos now)
{
	double noise = sqrt(node->mesh.variance);

	/* Serial latency wanders for hours, and can cross its whole range. */
	if (lead->grade >= SERIAL_GRADE && !lead->server)
		noise = fmax(noise, range_width(node->selection.range) / 2);
	drift_update(&node->drift, now, mesh_estimate(&node->mesh).offset,
		     noise, lead->period);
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

/*
 * A range that the last one denies means a step in the time, which would pass
 * for a frequency, or a wrong frequency, which would spoil every range.
 */
static void node_review_frequency(struct node *node, nanos now)
{
	if (!node->has_range || node_expects(node, node->selection.range, now))
		return;
	node->held = (struct band){ now, band_at(&node->held, now,
						 node_ageing(node)) };
	drift_unlearn(&node->drift);
}

void node_solve(struct node *node, nanos now)
{
	const struct origin *best = node->selection.best;
	struct mesh_link *links[MAX_PEERS];
	struct mesh *mesh = &node->mesh;
	unsigned count = 0;
	bool is_root;

	if (best)
		node_review_frequency(node, now);
	FOR_EACH_PEER (node, slot, left) {
		struct peer_slot *peer = &node->peers[slot];

		peer->in_mesh = best && peer_take_part(node, peer, now);
		if (peer->in_mesh)
			links[count++] = &peer->link;
	}
	if (!best) {
		*mesh = (struct mesh){ 0 };
		return;
	}
	best = node_find_lead(node, links, count);
	is_root = node_find_anchor(node, origin_info(best));
	mesh->root = origin_root(best);
	mesh_step(mesh, links, count, node->anchored ? &node->anchor : NULL,
		  is_root);
	if (!mesh->solved)
		return;
	mesh_confine(mesh, node->selection.range);
	mesh->base.slope =
		real_clamp(mesh->base.slope, -DRIFT_UNLEARNED, DRIFT_UNLEARNED);
	node_learn(node, origin_info(best), now);
	FOR_EACH_PEER (node, slot, left) {
		struct peer_slot *peer = &node->peers[slot];
		double limit = stamps_link(&peer->peer.stamps)->round_trip / 2;

		if (peer->in_mesh)
			peer->bias += BIAS_GAIN * (real_clamp(peer->link.misfit,
							      -limit, limit) -
						   peer->bias);
	}
}
