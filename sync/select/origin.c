#include "sync/select/origin.h"

#include <stddef.h>

static bool route_behind(const struct route *route,
			 const struct route *const *routes, uint64_t voters)
{
	for (; voters; voters &= voters - 1) {
		const struct route *other = routes[vote_first(voters)];

		if (other->neighbour != route->neighbour &&
		    (path_has(&route->info.path, other->neighbour_tag) ||
		     other->info.hops <= 1))
			return true;
	}
	return false;
}

static struct backing backing_of(const struct route *const *routes,
				 uint64_t voters, bool any_verdict)
{
	struct backing backing = {
		.gates = routes[vote_first(voters)]->info.path
	};

	for (uint64_t left = voters; left; left &= left - 1) {
		const struct route *route = routes[vote_first(left)];

		path_intersect(&backing.gates, &route->info.path);
		if (route->neighbour == ROUTE_OWN) {
			backing.own = 1;
			continue;
		}
		backing.neighbours |= VOTER(route->neighbour);
		if ((any_verdict || route->info.verdict == VERDICT_USED) &&
		    !(backing.endorsers & VOTER(route->neighbour)) &&
		    (route->info.hops <= 1 ||
		     !route_behind(route, routes, voters)))
			backing.endorsers |= VOTER(route->neighbour);
	}
	return backing;
}

struct route_vote {
	const struct route *routes[VOTE_MAX];
	uint64_t expected; /* routes that fit the node's range so far */
};

/*
 * Routes that all passed one node may be that node's lie, however many they
 * are. A node that both sides passed does not tell them apart. If each side has
 * its own, only a lone neighbour with a new story can be overruled.
 */
static bool routes_beat(const void *context, uint64_t ours, uint64_t theirs)
{
	const struct route_vote *route_vote = context;
	struct backing a = backing_of(route_vote->routes, ours, true);
	struct backing b = backing_of(route_vote->routes, theirs, true);
	bool a_free = a.gates.count == path_shared(&a.gates, &b.gates);
	bool b_free = b.gates.count == path_shared(&b.gates, &a.gates);

	if (a.own != b.own)
		return a.own;
	if (a_free != b_free)
		return a_free;
	if (a_free)
		return vote_count(a.neighbours) > vote_count(b.neighbours);
	return vote_count(a.endorsers) > 1 && vote_count(b.neighbours) == 1 &&
	       ours & route_vote->expected;
}

/* The narrowest of the routes that share the fewest nodes with `avoid`. */
static unsigned route_choose(const struct route *const *routes,
			     const struct range *ranges, uint64_t voters,
			     const struct path *avoid)
{
	unsigned best = vote_first(voters), fewest = PATH_TAGS + 1;

	for (; voters; voters &= voters - 1) {
		unsigned i = vote_first(voters);
		unsigned shared = path_shared(avoid, &routes[i]->info.path);

		if (shared < fewest ||
		    (shared == fewest &&
		     range_width(ranges[i]) < range_width(ranges[best]))) {
			best = i;
			fewest = shared;
		}
	}
	return best;
}

/* For each node on the narrowest route, the narrowest that avoids it. */
static struct range routes_cover(const struct route *const *routes,
				 const struct range *ranges, uint64_t voters,
				 unsigned first)
{
	const struct path *path = &routes[first]->info.path;
	struct range cover = ranges[first];

	for (unsigned i = 0; i < path->count; i++) {
		struct path node = { 1, { path->tags[i] } };

		cover = range_hull(
			cover,
			ranges[route_choose(routes, ranges, voters, &node)]);
	}
	return cover;
}

static void origin_choose_routes(struct origin *origin,
				 const struct route *const *routes,
				 const struct range *ranges,
				 const struct vote *vote, uint64_t everyone)
{
	const struct path none = { 0 };
	unsigned first = route_choose(routes, ranges, vote->members, &none);
	const struct path *path = &routes[first]->info.path;
	/*
	 * In a split, a liar may hold several sides, so look at all the rest.
	 */
	uint64_t others = vote->decided ? vote->members & ~VOTER(first)
					: everyone & ~vote->members;
	unsigned second;

	origin->routes[0] = *routes[first];
	origin->route_count = 1;
	origin->cautious = vote->range;
	if (!others)
		return;
	second = route_choose(routes, ranges, others, path);
	if (vote->decided &&
	    path_shared(path, &routes[second]->info.path) == path->count)
		return;
	origin->routes[origin->route_count++] = *routes[second];
	origin->cautious =
		range_hull(routes_cover(routes, ranges, vote->members, first),
			   ranges[second]);
}

void origin_resolve(struct origin *origin, const struct route *const *routes,
		    unsigned count, const struct vote_input *vote_input,
		    uint64_t *dissenters)
{
	struct route_vote route_vote;
	const struct route **counted = route_vote.routes;
	struct range ranges[VOTE_MAX];
	unsigned voters = 0;
	struct vote vote;

	for (unsigned i = 0; i < count; i++)
		if (routes[i]->info.verdict != VERDICT_OUTVOTED)
			counted[voters++] = routes[i];
	origin->rejected = voters == 0;
	if (origin->rejected)
		counted[voters++] = routes[0];
	route_vote.expected = 0;
	for (unsigned i = 0; i < voters; i++) {
		ranges[i] = band_at(&counted[i]->band, vote_input->now,
				    vote_input->ageing);
		if (vote_input->has_range &&
		    range_overlaps(vote_input->range, ranges[i]))
			route_vote.expected |= VOTER(i);
	}

	vote = vote_run(ranges, voters, routes_beat, &route_vote);
	origin->id = routes[0]->info.origin;
	origin->split = !vote.decided;
	origin->range = vote.range;
	origin->backing = backing_of(counted, vote.members, false);
	origin_choose_routes(origin, counted, ranges, &vote,
			     UINT64_MAX >> (VOTE_MAX - voters));
	/*
	 * Belief must come from upstream, or two nodes could vouch for each
	 * other.
	 */
	if (origin->routes[0].info.verdict != VERDICT_USED)
		origin->backing.endorsers = 0;
	for (unsigned i = 0; vote.decided && i < voters; i++)
		if (!(vote.members & VOTER(i)) &&
		    counted[i]->neighbour != ROUTE_OWN)
			*dissenters |= VOTER(counted[i]->neighbour);
}

uint64_t origin_rank(const struct origin *origin)
{
	const struct route_info *info = origin_info(origin);

	return (uint64_t)origin->verdict << 58 | (uint64_t)info->server << 56 |
	       (uint64_t)info->grade << 48 |
	       (uint64_t)(info->grade ? 0 : info->hops) << 32 | origin->id;
}
