#include "sync/select/selector.h"

#include <stddef.h>

/* Longer than a withdrawn route can circle. */
#define LOOP_MEMORY (60 * NANOS_PER_SECOND)

const struct known_origin *selector_find(const struct selector *selector,
					 uint32_t id)
{
	for (unsigned i = 0; i < MAX_ORIGINS; i++)
		if (selector->known[i].id == id)
			return &selector->known[i];
	return NULL;
}

static bool route_tagged(const struct selector *selector,
			 const struct route *route)
{
	return path_has(&route->info.path, node_tag(selector->id));
}

/*
 * Each turn round a loop pushes older names out of a path, a liar's too. The
 * tag may be another node's, but not if the origin came without it just now.
 * A short path has lost no name yet, and gets the benefit of that doubt.
 */
static bool route_looped(const struct selector *selector,
			 const struct route *route, nanos now)
{
	const struct known_origin *known;

	if (route->info.path.count < PATH_TAGS / 2 ||
	    !route_tagged(selector, route))
		return false;
	known = selector_find(selector, route->info.origin);
	return known && known->unlooped && now - known->unlooped < LOOP_MEMORY;
}

/*
 * Each neighbour's first route goes before any second, so that one which
 * invents origins cannot crowd out the others'.
 */
static unsigned routes_gather(const struct selector *selector,
			      const struct sources *sources,
			      const struct prior *prior, nanos now,
			      const struct route **routes, unsigned *voices)
{
	uint64_t live = 0;
	unsigned count = 0;

	FOR_EACH_SLOT (slot, sources_selectable_peers(sources))
		if (peer_routing(&sources->peers[slot], now))
			live |= VOTER(slot);
	*voices += vote_count(live);
	for (unsigned i = 0; live; i++) {
		for (uint64_t left = live; left; left &= left - 1) {
			const struct route_table *table =
				&sources->peers[vote_first(left)].routes;

			if (i >= table->count)
				live &= ~VOTER(vote_first(left));
			else if (route_live(&table->slots[i], now) &&
				 !route_looped(selector, &table->slots[i].route,
					       now) &&
				 table->slots[i].route.born >=
					 prior->void_before)
				routes[count++] = &table->slots[i].route;
		}
	}
	return count;
}

/* A site that was outvoted does not win by being cut off from the others. */
static bool site_agrees_again(const struct site *site,
			      const struct prior *prior,
			      const struct route *const *routes, unsigned count,
			      nanos now)
{
	struct range range = site->source.range;
	bool backed = false, opposed = false;

	for (unsigned i = 0; i < count; i++) {
		if (routes[i]->info.server || routes[i]->info.numbered)
			continue;
		opposed |= routes[i]->info.verdict != VERDICT_OUTVOTED;
		backed |= ranges_agree(
			band_at(&routes[i]->band, now, prior->ageing), range);
	}
	return (backed && opposed) || prior_expects(prior, range, now);
}

/* What two receivers have said, servers cannot unsay when those fall silent. */
static void selection_check_succession(struct selection *selection,
				       const struct prior *prior, nanos now)
{
	if (!selection->best || selection->receivers > 0 ||
	    prior->receivers < 2 || prior_expects(prior, selection->range, now))
		return;
	selection->best = NULL;
	selection->cause = CAUSE_NO_SOURCE;
	for (unsigned i = 0; i < selection->count; i++)
		selection->origins[i].verdict = VERDICT_OUTVOTED;
}

static void selector_remember(struct selector *selector,
			      const struct origin *origin, nanos now)
{
	struct known_origin *place = selector->known;
	uint32_t id = origin->id;

	for (unsigned i = 0; i < MAX_ORIGINS && place->id != id; i++) {
		struct known_origin *other = &selector->known[i];

		if (other->id == id || !other->id || other->seen < place->seen)
			place = other;
		if (!other->id)
			break;
	}
	if (place->id != id)
		*place = (struct known_origin){ .id = id };
	place->seen = now;
	if (!route_tagged(selector, &origin->routes[0]))
		place->unlooped = now;
}

void selector_restart(struct selector *selector, nanos now)
{
	selector->pulses.numbered = true;
	site_restart(&selector->site, now);
	site_restart(&selector->pulses, now);
	selector->selection.count = selector->selection.listed_count = 0;
	selector->selection.best = NULL;
}

void selector_vote(struct selector *selector, const struct sources *sources,
		   const struct prior *prior, nanos now)
{
	const struct route *routes[SELECTION_ROUTES];
	struct site *site = &selector->site;
	struct vote_input vote_input = {
		now, prior->ageing, prior->has_range,
		band_at(&prior->held, now, prior->ageing), 0
	};
	unsigned own = 0, heard;

	site_update(site, selector->id, sources, prior, now);
	vote_input.voices = site->usable;
	if (site->usable)
		routes[own++] = &site->route;
	site_update(&selector->pulses, selector_pulses_id(selector), sources,
		    prior, now);
	if (selector->pulses.usable)
		routes[own++] = &selector->pulses.route;
	for (unsigned i = 0; i < sources->server_count; i++)
		if (server_slot_is_origin(&sources->servers[i]))
			routes[own++] = &sources->servers[i].route;
	heard = routes_gather(selector, sources, prior, now, &routes[own],
			      &vote_input.voices);
	if (site->usable && site->distrusted &&
	    !site_agrees_again(site, prior, &routes[own], heard, now))
		site->route.info.verdict = VERDICT_OUTVOTED;

	selection_take(&selector->selection, routes, own + heard, &vote_input);
	selection_check_succession(&selector->selection, prior, now);
	if (site->usable && selector->selection.cause == CAUSE_NONE)
		site->distrusted =
			selector->selection.origins[0].verdict != VERDICT_USED;
	for (unsigned i = 0; i < selector->selection.count; i++)
		if (selector->selection.origins[i].routes[0].neighbour !=
		    ROUTE_OWN)
			selector_remember(selector,
					  &selector->selection.origins[i], now);
}

enum cause selector_cause(const struct selector *selector)
{
	enum cause site = selector->site.cause;

	if (selector->selection.cause != CAUSE_NO_SOURCE)
		return selector->selection.cause;
	if (site == CAUSE_NO_SOURCE && selector->selection.count == 0)
		return CAUSE_NO_SOURCE;
	return site && site != CAUSE_NO_SOURCE ? site : CAUSE_DISTRUSTED;
}

void selector_take_name(struct selector *selector, unsigned slot,
			const struct message *message)
{
	const struct origin *origin =
		selection_find(&selector->selection, message->name_of);

	for (unsigned i = 0; message->name[0] && origin && i < MAX_ORIGINS;
	     i++) {
		struct known_origin *known = &selector->known[i];

		if (known->id == origin->id &&
		    (!known->name[0] || origin->routes[0].neighbour == slot))
			name_copy(known->name, message->name);
	}
}
