/* Gathers a node's routes and opinions for the votes on time and on leaps. */
#include <stddef.h>

#include "sync/node_private.h"

/* After a midnight that may have had a leap second, until labels are sane. */
#define LEAP_DOUBT (4 * NANOS_PER_SECOND)

/* Longer than a withdrawn route can circle. */
#define LOOP_MEMORY (60 * NANOS_PER_SECOND)

static bool route_tagged(const struct node *node, const struct route *route)
{
	return path_has(&route->info.path, node_tag(node->config.id));
}

/*
 * Each turn round a loop pushes older names out of a path, a liar's too. The
 * tag may be another node's, but not if the origin came without it just now.
 * A short path has lost no name yet, and gets the benefit of that doubt.
 */
static bool route_looped(const struct node *node, const struct route *route,
			 nanos now)
{
	if (route->info.path.count < PATH_TAGS / 2 ||
	    !route_tagged(node, route))
		return false;
	for (unsigned i = 0; i < MAX_ORIGINS; i++)
		if (node->origin_cache[i].id == route->info.origin)
			return node->origin_cache[i].unlooped &&
			       now - node->origin_cache[i].unlooped <
				       LOOP_MEMORY;
	return false;
}

/*
 * Each neighbour's first route goes before any second, so that one which
 * invents origins cannot crowd out the others'.
 */
static unsigned routes_gather(const struct node *node, nanos now,
			      const struct route **routes, unsigned *voices)
{
	uint64_t live = 0;
	unsigned count = 0;

	FOR_EACH_PEER (node, slot, left)
		if (peer_live(&node->peers[slot].peer, now))
			live |= VOTER(slot);
	*voices += vote_count(live);
	for (unsigned i = 0; live; i++) {
		for (uint64_t left = live; left; left &= left - 1) {
			const struct route_table *table =
				&node->peers[vote_first(left)].peer.routes;

			if (i >= table->count)
				live &= ~VOTER(vote_first(left));
			else if (route_live(&table->slots[i], now) &&
				 !route_looped(node, &table->slots[i].route,
					       now) &&
				 table->slots[i].route.born >=
					 node->void_before)
				routes[count++] = &table->slots[i].route;
		}
	}
	return count;
}

/* A site that was outvoted does not win by being cut off from the others. */
static bool site_redeemed(const struct node *node,
			  const struct route *const *routes, unsigned count,
			  nanos now)
{
	struct range range = node->site.source.range;
	bool backed = false, opposed = false;

	for (unsigned i = 0; i < count; i++) {
		if (routes[i]->info.server)
			continue;
		opposed |= routes[i]->info.verdict != VERDICT_OUTVOTED;
		backed |= ranges_agree(
			band_at(&routes[i]->band, now, node_ageing(node)),
			range);
	}
	return (backed && opposed) || node_expects(node, range, now);
}

/* What two receivers have said, servers cannot unsay when those fall silent. */
static void node_check_succession(struct node *node, nanos now)
{
	struct selection *selection = &node->selection;

	if (!selection->best || selection->receivers > 0 ||
	    node->held_receivers < 2 ||
	    node_expects(node, selection->range, now))
		return;
	selection->best = NULL;
	selection->cause = CAUSE_NO_SOURCE;
	for (unsigned i = 0; i < selection->count; i++)
		selection->origins[i].verdict = VERDICT_OUTVOTED;
}

static void acquaintance_note(struct node *node, const struct origin *origin,
			      nanos now)
{
	struct acquaintance *place = node->origin_cache;
	uint32_t id = origin->id;

	for (unsigned i = 0; i < MAX_ORIGINS && place->id != id; i++) {
		struct acquaintance *other = &node->origin_cache[i];

		if (other->id == id || !other->id || other->seen < place->seen)
			place = other;
		if (!other->id)
			break;
	}
	if (place->id != id)
		*place = (struct acquaintance){ .id = id };
	place->seen = now;
	if (!route_tagged(node, &origin->routes[0]))
		place->unlooped = now;
}

void node_vote(struct node *node, nanos now)
{
	const struct route *routes[SELECTION_ROUTES];
	struct site *site = &node->site;
	struct outset outset = { now, node_ageing(node), node->has_range,
				 band_at(&node->held, now, node_ageing(node)),
				 site->usable };
	unsigned own = 0, heard;

	if (site->usable)
		routes[own++] = &site->route;
	for (unsigned i = 0; i < node->config.servers; i++)
		if (node->servers[i].usable)
			routes[own++] = &node->servers[i].route;
	heard = routes_gather(node, now, &routes[own], &outset.voices);
	if (site->usable && site->distrusted &&
	    !site_redeemed(node, &routes[own], heard, now))
		site->route.info.verdict = VERDICT_OUTVOTED;

	selection_take(&node->selection, routes, own + heard, &outset);
	node_check_succession(node, now);
	if (site->usable && node->selection.cause == CAUSE_NONE)
		site->distrusted =
			node->selection.origins[0].verdict != VERDICT_USED;
	for (unsigned i = 0; i < node->selection.count; i++)
		if (node->selection.origins[i].routes[0].neighbour != ROUTE_OWN)
			acquaintance_note(node, &node->selection.origins[i],
					  now);
}

static struct leap_poll leap_poll_take(const struct node *node)
{
	const struct origin *best = node->selection.best;
	bool by_servers = best && best->routes[0].info.server;
	const struct leap *leap = &node->leap;
	struct leap_poll poll = { 0 };

	for (unsigned i = 0; i < node->config.receivers; i++)
		if (node->site.members & VOTER(i) && !node->site.distrusted)
			leap_poll_add(&poll, leap, node->receivers[i].leap);
	for (unsigned i = 0; by_servers && i < node->config.servers; i++)
		if (node->servers[i].usable)
			leap_poll_add(
				&poll, leap,
				(struct leap_event){ leap->event.midnight,
						     node->servers[i].leap });
	poll.hearsay = poll.votes[0] + poll.votes[2] == 0;
	FOR_EACH_PEER (node, slot, left) {
		const struct peer_slot *peer = &node->peers[slot];
		const struct message *last = &peer->peer.last;

		if (!peer->in_mesh || !last->leap_known ||
		    last->leap.midnight != leap->event.midnight)
			continue;
		/* Only those nearer a source vote, or a withdrawn leap would
		 * echo. */
		if (last->solution.hops < node->mesh.hops) {
			leap_poll_add(&poll, leap, last->leap);
			poll.disputed |= last->leap_disputed;
		} else {
			poll.disputed |=
				last->leap.change != leap->event.change;
		}
	}
	return poll;
}

void node_vote_leap(struct node *node, nanos now)
{
	struct leap *leap = &node->leap;
	struct leap_poll poll;
	nanos scale, midnight;

	if (node->mesh.solved)
		scale = now + line_at(&node->mesh.base, now);
	else if (node->has_time)
		scale = now + line_at(&node->time, now);
	else
		return;
	poll = leap_poll_take(node);
	leap_update(leap, scale, &poll);
	if (!leap_uncertain(leap) || now < node->void_before ||
	    !leap_near(leap, scale - leap->shift))
		return;
	/* Nobody can say what this midnight brings, so start afresh after it.
	 */
	midnight = leap->event.midnight * NANOS_PER_SECOND + leap->shift;
	node->void_before = now + (midnight - scale) + LEAP_DOUBT;
	node->leap_unseen = true;
	node->held_receivers = 0;
	node->synchronised_at = NEVER;
	node_forget_receivers(node);
	node_forget_servers(node);
}
