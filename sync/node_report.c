/* Fills the reports of sync/report.h from a node's insides. */
#include <math.h>
#include <string.h>

#include "sync/inspect.h"
#include "sync/node_private.h"

/* How long an origin that has gone is still shown, as silent. */
#define ORIGIN_MEMORY (600 * NANOS_PER_SECOND)

void node_report(const struct node *node, nanos now, struct node_report *out)
{
	struct estimate estimate = node_estimate(node, now);
	double room =
		node->config.maxerror - (estimate.below + estimate.above) / 2;

	*out = (struct node_report){
		.estimate = estimate,
		.cause = node->cause,
		.sources = node->selection.best ? node->selection.sources : 0,
		.frequency_learned = node->drift.error <= node->config.maxdrift,
		.frequency = node->drift.frequency,
		.frequency_error = node->drift.error,
	};
	if (node->selection.best)
		out->hops = node->selection.best->routes[0].info.hops;
	if (estimate.valid && room > 0)
		out->endurance = room / node_ageing(node).rate;
	if (estimate.valid && !estimate.feed && node->state != NODE_CONFLICT &&
	    node->state != NODE_UNSYNCHRONISED)
		out->cause = node_withholding(node, &estimate);
	else if (node->cause == CAUSE_NONE && node_contradicted(node))
		out->cause = CAUSE_OUTLIER;
}

static void report_range(struct source_report *out, const struct node *node,
			 struct range range, nanos best, nanos now)
{
	best = range_clamp(range, best);
	out->ranged = true;
	out->utc = leap_to_utc(&node->leap, now + best);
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
			 const struct ledger *ledger)
{
	/* One slow or overtaken reply says nothing of a server. */
	bool refused = ledger->last && ledger->last != CAUSE_CONGESTED &&
		       (ledger->last != CAUSE_STALE || kind != KIND_SERVER);

	*out = (struct source_report){ .kind = kind,
				       .accepted = ledger->accepted };
	memcpy(out->dropped, ledger->dropped, sizeof out->dropped);
	report_state(out, refused ? SOURCE_INVALID : SOURCE_SILENT,
		     refused ? ledger->last : CAUSE_NO_DATA);
}

static void report_verdict(struct source_report *out, const struct node *node,
			   const struct origin *origin)
{
	if (!origin)
		report_state(out, SOURCE_INVALID, CAUSE_WAITING);
	else if (origin->verdict == VERDICT_USED)
		report_state(out, SOURCE_USED, CAUSE_NONE);
	else if (origin->verdict == VERDICT_DISPUTED)
		report_state(out, SOURCE_OUTVOTED, node->selection.cause);
	else
		report_state(out, SOURCE_OUTVOTED,
			     origin->split ? CAUSE_NO_MAJORITY
					   : CAUSE_DISAGREES);
}

void node_receiver_report(const struct node *node, unsigned slot, nanos now,
			  struct source_report *out)
{
	const struct receiver_slot *receiver = &node->receivers[slot];
	const struct site *site = &node->site;
	struct source source;

	report_start(out, KIND_RECEIVER, &receiver->ledger);
	if (!receiver_source(&receiver->receiver, now, node_ageing(node),
			     &source))
		return;
	report_range(out, node, source.range, source.line.offset, now);
	out->pulse = receiver_pulsing(&receiver->receiver, now);
	if (site->members & VOTER(slot))
		report_verdict(
			out, node,
			selection_find(&node->selection, node->config.id));
	else if (site->cause == CAUSE_NO_MAJORITY)
		report_state(out, SOURCE_OUTVOTED, CAUSE_NO_MAJORITY);
	else if (receiver->distrusted)
		report_state(out, SOURCE_OUTVOTED, CAUSE_DISAGREES);
	else
		report_verdict(out, node, NULL);
}

void node_server_report(const struct node *node, unsigned slot, nanos now,
			struct source_report *out)
{
	const struct server_slot *server = &node->servers[slot];
	struct source source;

	report_start(out, KIND_SERVER, &server->ledger);
	if (!server->id || !cristian_source(&server->cristian, now,
					    node_ageing(node), &source))
		return;
	report_range(out, node, source.range, source.line.offset, now);
	report_verdict(out, node, selection_find(&node->selection, server->id));
}

unsigned node_origin_reports(const struct node *node, nanos now,
			     struct source_report out[MAX_ORIGINS])
{
	unsigned count = 0;

	for (unsigned i = 0; i < MAX_ORIGINS; i++) {
		const struct acquaintance *known = &node->origin_cache[i];
		const struct origin *origin =
			selection_find(&node->selection, known->id);
		struct source_report *report = &out[count];
		struct band band;

		if (!known->id || now - known->seen > ORIGIN_MEMORY ||
		    (origin && origin->routes[0].neighbour == ROUTE_OWN))
			continue;
		count++;
		report_start(report, KIND_ORIGIN, &(struct ledger){ 0 });
		name_copy(report->name,
			  known->name[0] ? known->name : NAME_UNKNOWN);
		if (!origin)
			continue;
		band = (struct band){ node->ticked, origin->range };
		band.range = band_at(&band, now, node_ageing(node));
		report_range(report, node, band.range, range_middle(band.range),
			     now);
		report_verdict(report, node, origin);
		report->hops = origin->routes[0].info.hops;
	}
	return count;
}

static enum source_state peer_state(const struct node *node, unsigned slot,
				    nanos now, enum cause *cause)
{
	const struct peer_slot *held = &node->peers[slot];
	const struct peer *peer = &held->peer;
	enum cause last = held->ledger.last;

	*cause = last != CAUSE_STALE ? last : CAUSE_NONE;
	if (*cause)
		return SOURCE_INVALID;
	if (!peer_live(peer, now)) {
		*cause = peer_heard(peer, now) ? CAUSE_ONE_WAY : CAUSE_NO_DATA;
		return peer_heard(peer, now) ? SOURCE_INVALID : SOURCE_SILENT;
	}
	if (node->selection.dissenters & VOTER(slot) ||
	    (node->selection.best && peer->last.solution.present &&
	     !held->in_mesh)) {
		*cause = CAUSE_DISAGREES;
		return SOURCE_OUTVOTED;
	}
	if (!peer->last.solution.present && !peer->last.island.mode)
		*cause = peer->last.claim_count ? CAUSE_WAITING
						: CAUSE_NO_SOURCE;
	return SOURCE_USED;
}

void node_peer_report(const struct node *node, unsigned slot, nanos now,
		      struct peer_report *out)
{
	const struct peer_slot *held = &node->peers[slot];
	const struct peer *peer = &held->peer;
	double total = 0;

	*out = (struct peer_report){ .accepted = held->ledger.accepted,
				     .reach = peer_reach(peer, now) };
	memcpy(out->dropped, held->ledger.dropped, sizeof out->dropped);
	name_copy(out->name, held->name);
	out->state = peer_state(node, slot, now, &out->cause);
	out->measured =
		peer_live(peer, now) && stamps_link(&peer->stamps)->measured;
	if (!out->measured)
		return;
	FOR_EACH_PEER (node, other, left)
		if (node->peers[other].in_mesh)
			total += node->peers[other].link.weight;
	if (held->in_mesh && total > 0) {
		out->weight = held->link.weight / total;
		out->residual = held->link.misfit;
	}
	out->delay_out =
		stamps_link(&peer->stamps)->round_trip / 2 + out->residual;
	out->delay_in =
		stamps_link(&peer->stamps)->round_trip / 2 - out->residual;
	out->skew = stamps_link(&peer->stamps)->offset.slope;
	out->noise = sqrt(stamps_link(&peer->stamps)->variance);
}

bool node_inspect_link(const struct node *node, unsigned slot,
		       struct link_view *view)
{
	const struct peer *peer = &node->peers[slot].peer;
	const struct link *link = stamps_link(&peer->stamps);

	*view = (struct link_view){ link->offset, link->round_trip,
				    node->peers[slot].in_mesh
					    ? node->peers[slot].link.weight
					    : 0 };
	return link->measured && peer_live(peer, node->ticked);
}

bool node_inspect_anchor(const struct node *node, struct line *offset,
			 double *variance)
{
	*offset = node->anchor.line;
	*variance = node->anchor.variance;
	return node->mesh.solved && node->anchored;
}

size_t node_inspect_size(const struct node *node)
{
	return sizeof *node + node->config.receivers * sizeof *node->receivers +
	       node->config.servers * sizeof *node->servers +
	       node->config.peers * sizeof *node->peers;
}
