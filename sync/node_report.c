/* Fills the reports of sync/report.h from a view of a node. */
#include <math.h>
#include <string.h>

#include "sync/view.h"

/* How long an origin that has gone is still shown, as silent. */
#define ORIGIN_MEMORY (600 * NANOS_PER_SECOND)

void node_report(const struct node *node, nanos now, struct node_report *out)
{
	const struct view view = node_view(node);
	const struct selection *selection = &view.selector->selection;

	clock_report(view.clock, now, out);
	if (!selection->best)
		return;
	out->sources = selection->sources;
	out->hops = origin_info(selection->best)->hops;
}

static void report_range(struct source_report *out, const struct view *view,
			 struct range range, nanos best, nanos now)
{
	best = range_clamp(range, best);
	out->ranged = true;
	out->utc = leap_to_utc(view->prior.leap, now + best);
	out->below = nanos_to_seconds(best - range.low);
	out->above = nanos_to_seconds(range.high - best);
}

static void report_state(struct source_report *out, enum source_state state,
			 enum cause cause)
{
	out->state = state;
	out->cause = cause;
}

static void report_start(struct source_report *out, enum source_kind kind,
			 const struct counters *counters)
{
	/* One slow or overtaken reply says nothing of a server. */
	bool refused = counters->last && counters->last != CAUSE_CONGESTED &&
		       (counters->last != CAUSE_STALE || kind != KIND_SERVER);

	*out = (struct source_report){ .kind = kind,
				       .accepted = counters->accepted };
	memcpy(out->dropped, counters->dropped, sizeof out->dropped);
	report_state(out, refused ? SOURCE_INVALID : SOURCE_SILENT,
		     refused ? counters->last : CAUSE_NO_DATA);
}

static void report_verdict(struct source_report *out, const struct view *view,
			   const struct origin *origin)
{
	if (!origin)
		report_state(out, SOURCE_INVALID, CAUSE_WAITING);
	else if (origin->verdict == VERDICT_USED)
		report_state(out, SOURCE_USED, CAUSE_NONE);
	else if (origin->verdict == VERDICT_DISPUTED)
		report_state(out, SOURCE_OUTVOTED,
			     view->selector->selection.cause);
	else
		report_state(out, SOURCE_OUTVOTED,
			     origin->split ? CAUSE_NO_MAJORITY
					   : CAUSE_DISAGREES);
}

/* One of those that vote within the node's own site. */
static void report_voter(struct source_report *out, const struct view *view,
			 unsigned voter, enum source_role role)
{
	const struct site *site = role == ROLE_PULSE ? &view->selector->pulses
						     : &view->selector->site;

	if (role == ROLE_NOSELECT)
		report_state(out, SOURCE_INVALID, CAUSE_NOSELECT);
	else if (site->members & VOTER(voter))
		report_verdict(out, view,
			       selection_find(&view->selector->selection,
					      site->route.info.origin));
	else if (site->cause == CAUSE_NO_MAJORITY)
		report_state(out, SOURCE_OUTVOTED, CAUSE_NO_MAJORITY);
	else if (site->outvoted & VOTER(voter))
		report_state(out, SOURCE_OUTVOTED, CAUSE_DISAGREES);
	else
		report_verdict(out, view, NULL);
}

void node_receiver_report(const struct node *node, unsigned slot, nanos now,
			  struct source_report *out)
{
	const struct view whole = node_view(node), *view = &whole;
	const struct receiver_slot *receiver = &view->sources->receivers[slot];
	struct source source;

	report_start(out, KIND_RECEIVER, &receiver->counters);
	if (!receiver_source(&receiver->receiver, now, view->prior.ageing,
			     &source))
		return;
	report_range(out, view, source.range, source.line.offset, now);
	out->numbered = receiver->role == ROLE_PULSE;
	out->pulse = receiver_pulsing(&receiver->receiver, now);
	report_voter(out, view, slot, receiver->role);
}

void node_server_report(const struct node *node, unsigned slot, nanos now,
			struct source_report *out)
{
	const struct view whole = node_view(node), *view = &whole;
	const struct server_slot *server = &view->sources->servers[slot];
	struct source source;

	report_start(out, KIND_SERVER, &server->counters);
	if (!server->id || !cristian_source(&server->cristian, now,
					    view->prior.ageing, &source))
		return;
	report_range(out, view, source.range, source.line.offset, now);
	if (server->role != ROLE_NORMAL)
		report_voter(out, view, SITE_SERVER(slot), server->role);
	else
		report_verdict(
			out, view,
			selection_find(&view->selector->selection, server->id));
}

static void report_name(struct source_report *out,
			const struct known_origin *known)
{
	out->named = known->name[0];
	name_copy(out->name, known->name);
	for (unsigned i = 0; !out->named && i < 8; i++)
		out->name[i] =
			"0123456789abcdef"[known->id >> (28 - 4 * i) & 15];
}

/* A claim has no estimate. Show how near it comes to this node's time. */
static nanos origin_offset(const struct view *view, struct range range,
			   nanos now)
{
	struct estimate estimate = clock_estimate(view->clock, now);

	if (!estimate.valid)
		return range_middle(range);
	return leap_to_scale(view->prior.leap, estimate.utc) - now;
}

unsigned node_origin_reports(const struct node *node, nanos now,
			     struct source_report out[MAX_ORIGINS])
{
	const struct view whole = node_view(node), *view = &whole;
	unsigned count = 0;

	for (unsigned i = 0; i < MAX_ORIGINS; i++) {
		const struct known_origin *known = &view->selector->known[i];
		const struct origin *origin =
			selection_find(&view->selector->selection, known->id);
		struct source_report *report = &out[count];
		struct band band;

		if (!known->id || now - known->seen > ORIGIN_MEMORY ||
		    (origin && origin->routes[0].neighbour == ROUTE_OWN))
			continue;
		count++;
		report_start(report, KIND_ORIGIN, &(struct counters){ 0 });
		report_name(report, known);
		if (!origin)
			continue;
		band = (struct band){ view->ticked, origin->range };
		band.range = band_at(&band, now, view->prior.ageing);
		report_range(report, view, band.range,
			     origin_offset(view, band.range, now), now);
		report_verdict(report, view, origin);
		report->numbered = origin_info(origin)->numbered;
		report->hops = origin->routes[0].info.hops;
	}
	return count;
}

static enum source_state peer_state(const struct view *view, unsigned slot,
				    nanos now, enum cause *cause)
{
	const struct peer *peer = &view->sources->peers[slot];
	const struct solver *solver = view->solver;
	enum cause last = peer->counters.last;

	*cause = last != CAUSE_STALE ? last : CAUSE_NONE;
	if (*cause)
		return SOURCE_INVALID;
	if (!peer_live(peer, now)) {
		*cause = peer_heard(peer, now) ? CAUSE_ONE_WAY : CAUSE_NO_DATA;
		return peer_heard(peer, now) ? SOURCE_INVALID : SOURCE_SILENT;
	}
	if (peer->role == ROLE_NOSELECT) {
		*cause = CAUSE_NOSELECT;
		return SOURCE_INVALID;
	}
	if (view->selector->selection.dissenters & VOTER(slot) ||
	    (view->selector->selection.best && peer->last.solution.present &&
	     !(solver->in_mesh & VOTER(slot)))) {
		*cause = CAUSE_DISAGREES;
		return SOURCE_OUTVOTED;
	}
	if (!peer->last.solution.present && !peer->last.island.mode)
		*cause = peer->last.claim_count ? CAUSE_WAITING
						: CAUSE_NO_SOURCE;
	return SOURCE_USED;
}

/* The peer's time over the link minus this node's; 0 unless both have one. */
static double peer_lead(const struct view *view, const struct peer *peer,
			nanos now)
{
	const struct solution *theirs = &peer->last.solution;
	struct estimate own = clock_estimate(view->clock, now);
	nanos offset = peer_clock(peer, theirs->frequency, now).offset;

	if (!theirs->present || !own.valid)
		return 0;
	return nanos_to_seconds(now + offset -
				leap_to_scale(view->prior.leap, own.utc)) +
	       theirs->correction;
}

void node_peer_report(const struct node *node, unsigned slot, nanos now,
		      struct peer_report *out)
{
	const struct view whole = node_view(node), *view = &whole;
	const struct peer *peer = &view->sources->peers[slot];
	const struct solver *solver = view->solver;
	double total = 0;

	*out = (struct peer_report){ .accepted = peer->counters.accepted,
				     .reach = peer_reach(peer, now) };
	memcpy(out->dropped, peer->counters.dropped, sizeof out->dropped);
	name_copy(out->name, peer->name);
	out->state = peer_state(view, slot, now, &out->cause);
	out->measured =
		peer_live(peer, now) && stamps_link(&peer->stamps)->measured;
	if (!out->measured)
		return;
	FOR_EACH_SLOT (other, solver->in_mesh & view->sources->peers_added)
		total += solver->links[other].link.weight;
	if (peer->role == ROLE_NOSELECT) {
		out->residual = peer_lead(view, peer, now);
	} else if (solver->in_mesh & VOTER(slot) && total > 0) {
		out->weight = solver->links[slot].link.weight / total;
		out->residual = solver->links[slot].link.misfit;
	}
	out->delay_out =
		stamps_link(&peer->stamps)->round_trip / 2 + out->residual;
	out->delay_in =
		stamps_link(&peer->stamps)->round_trip / 2 - out->residual;
	out->skew = stamps_link(&peer->stamps)->offset.slope;
	out->noise = sqrt(stamps_link(&peer->stamps)->variance);
}
