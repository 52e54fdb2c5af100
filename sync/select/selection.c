#include "sync/select/selection.h"

#include <stddef.h>

struct electorate {
	struct origin *origins[MAX_ORIGINS];
	struct range ranges[MAX_ORIGINS];
	unsigned count;
	unsigned voices;
	bool split; /* an origin could not take part */
};

static struct backing side_backing(const struct electorate *electorate,
				   uint64_t voters)
{
	struct backing all = { 0 };

	for (uint64_t left = voters; left; left &= left - 1) {
		const struct origin *origin =
			electorate->origins[vote_first(left)];
		struct path gates = origin->backing.gates;

		/* An origin can lie about the others that it passes on. */
		path_append(&gates, node_tag(origin->id));
		if (left == voters)
			all.gates = gates;
		path_intersect(&all.gates, &gates);
		all.neighbours |= origin->backing.neighbours;
		all.vouchers |= origin->backing.vouchers;
		all.own |= origin->backing.own;
	}
	return all;
}

/* How many nodes would have to lie for this side to be wrong. */
static unsigned side_support(const struct backing *backing, uint64_t voters)
{
	unsigned ways = vote_count(backing->neighbours) + backing->own;
	unsigned origins = vote_count(voters);

	if (backing->gates.count > 0)
		return 1;
	return ways < origins ? ways : origins;
}

static bool origins_beat(const void *context, uint64_t ours, uint64_t theirs)
{
	const struct electorate *electorate = context;
	struct backing a = side_backing(electorate, ours);
	struct backing b = side_backing(electorate, theirs);
	unsigned support = side_support(&a, ours);

	if (support != side_support(&b, theirs))
		return support > side_support(&b, theirs);
	if (vote_count(ours) <= vote_count(theirs))
		return false;
	if (support > 1)
		return true;
	/*
	 * One node could have invented these origins. Believe it only against a
	 * lone origin, and where there is no majority of other voices.
	 */
	return vote_count(theirs) == 1 &&
	       2 * (vote_count(a.vouchers) + a.own) >= electorate->voices;
}

static void electorate_gather(struct electorate *electorate,
			      struct selection *selection, bool servers)
{
	electorate->count = 0;
	electorate->split = false;
	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];

		if (origin->condemned || origin_info(origin)->server != servers)
			continue;
		electorate->split |= origin->split;
		if (origin->split)
			continue;
		electorate->origins[electorate->count] = origin;
		electorate->ranges[electorate->count++] = origin->range;
	}
}

/*
 * Sites that arrive one at a time are each outvoted by an older group. In a
 * dispute they count again, on the side of an origin that is still in the vote.
 */
static bool electorate_recall(struct electorate *electorate,
			      struct selection *selection)
{
	unsigned standing = electorate->count;

	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];
		bool backs = false;

		if (!origin->condemned || origin_info(origin)->server)
			continue;
		for (unsigned j = 0; j < standing; j++)
			backs |= ranges_agree(electorate->ranges[j],
					      origin->range);
		if (!backs)
			continue;
		electorate->origins[electorate->count] = origin;
		electorate->ranges[electorate->count++] = origin->range;
	}
	return electorate->count > standing;
}

static struct vote electorate_vote(const struct electorate *electorate)
{
	struct vote vote = vote_run(electorate->ranges, electorate->count,
				    origins_beat, electorate);

	/* One route of false precision can make two true origins disagree. */
	if (!vote.decided || vote_count(vote.members) < electorate->count) {
		struct range cautious[MAX_ORIGINS];

		for (unsigned i = 0; i < electorate->count; i++)
			cautious[i] = electorate->origins[i]->cautious;
		vote = vote_run(cautious, electorate->count, origins_beat,
				electorate);
	}
	if (vote.decided && electorate->split) {
		struct backing backing = side_backing(electorate, vote.members);

		vote.decided = side_support(&backing, vote.members) > 1;
	}
	return vote;
}

static unsigned side_sources(const struct electorate *electorate,
			     uint64_t voters)
{
	unsigned sources = 0;

	for (; voters; voters &= voters - 1)
		sources += origin_info(electorate->origins[vote_first(voters)])
				   ->sources;
	return sources;
}

/*
 * A receiver that is pulled slowly stays among the winners for a while. So no
 * single origin of the best grade sets a bound, but for a node's own pulse.
 */
static struct range side_range(const struct electorate *electorate,
			       const struct vote *vote)
{
	unsigned best = UINT8_MAX;
	uint64_t peers = 0;

	for (uint64_t left = vote->members; left; left &= left - 1) {
		const struct origin *origin =
			electorate->origins[vote_first(left)];
		const struct route_info *info = origin_info(origin);

		if (origin->backing.own && !info->server && !info->grade)
			return origin->range;
		if (info->grade < best)
			best = info->grade;
	}
	/* Coarse grades waver, so the next counts as the same. */
	for (uint64_t left = vote->members; left; left &= left - 1)
		if (origin_info(electorate->origins[vote_first(left)])->grade <=
		    best + (best > 0))
			peers |= VOTER(vote_first(left));
	return vote_cautious(vote, electorate->ranges, peers);
}

static bool servers_veto(const struct electorate *servers, struct range range)
{
	unsigned against = 0;

	for (unsigned i = 0; i < servers->count; i++)
		against += !range_overlaps(servers->ranges[i], range);
	return 2 * against > servers->count;
}

static void selection_decide(struct selection *selection, unsigned voices)
{
	struct electorate sites, servers;
	const struct electorate *chamber = &sites;
	struct vote vote;

	sites.voices = servers.voices = voices;
	electorate_gather(&sites, selection, false);
	electorate_gather(&servers, selection, true);
	/* Servers are not authenticated: they rule only without receivers. */
	if (sites.count == 0 && !sites.split)
		chamber = &servers;
	vote = electorate_vote(chamber);
	if (chamber == &sites && vote_count(vote.members) < sites.count &&
	    electorate_recall(&sites, selection))
		vote = electorate_vote(chamber);
	selection->range = side_range(chamber, &vote);
	selection->sources = side_sources(chamber, vote.members);
	selection->receivers = chamber == &sites ? selection->sources : 0;
	if (chamber->count == 0 && !chamber->split)
		selection->cause = CAUSE_NO_SOURCE;
	else if (!vote.decided)
		selection->cause = CAUSE_NO_MAJORITY;
	else if (chamber == &sites && selection->sources == 1 &&
		 servers_veto(&servers, vote.range))
		selection->cause = CAUSE_SERVERS_VETO;
	else
		selection->cause = CAUSE_NONE;

	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];

		origin->verdict = origin->condemned || !selection->cause
					  ? VERDICT_OUTVOTED
					  : VERDICT_DISPUTED;
		origin->aloof = false;
	}
	if (selection->cause) {
		selection->sources = 0;
		return;
	}
	for (uint64_t left = vote_aloof(chamber->ranges, vote.members); left;
	     left &= left - 1)
		chamber->origins[vote_first(left)]->aloof = true;
	for (; vote.members; vote.members &= vote.members - 1)
		chamber->origins[vote_first(vote.members)]->verdict =
			VERDICT_USED;
	for (unsigned i = 0; chamber == &sites && i < servers.count; i++) {
		if (!range_overlaps(servers.ranges[i], selection->range))
			continue;
		servers.origins[i]->verdict = VERDICT_USED;
		selection->sources++;
	}
}

/* How many of the listed origins came through the same node as this one. */
static unsigned origin_crowd(const struct selection *selection,
			     const struct origin *origin)
{
	unsigned crowd = 0;

	for (unsigned i = 0; i < selection->listed_count; i++) {
		const struct origin *other =
			&selection->origins[selection->listed[i]];

		crowd += path_shared(&origin->backing.gates,
				     &other->backing.gates) > 0;
	}
	return crowd;
}

static bool origin_precedes(const struct selection *selection,
			    const struct origin *a, const struct origin *b)
{
	bool last = selection->listed_count == MESSAGE_ORIGINS - 1;
	unsigned crowd_a, crowd_b;

	/* The last place goes to an outvoted origin, so that all can name it.
	 */
	if (a->verdict != b->verdict)
		return last ? a->verdict > b->verdict : a->verdict < b->verdict;
	crowd_a = origin_crowd(selection, a);
	crowd_b = origin_crowd(selection, b);
	if (crowd_a != crowd_b)
		return crowd_a < crowd_b;
	return origin_rank(a) < origin_rank(b);
}

/* In a dispute, a side that is not listed yet must be heard. */
static bool origin_unheard(const struct selection *selection,
			   const struct origin *origin)
{
	if (origin->verdict != VERDICT_DISPUTED)
		return false;
	for (unsigned i = 0; i < selection->listed_count; i++)
		if (ranges_agree(selection->origins[selection->listed[i]].range,
				 origin->range))
			return false;
	return true;
}

static void selection_list(struct selection *selection)
{
	uint64_t left = VOTER(selection->count) - 1;

	selection->listed_count = 0;
	while (left && selection->listed_count < MESSAGE_ORIGINS) {
		uint64_t unheard = 0, pool;
		unsigned best;

		for (pool = left; pool; pool &= pool - 1)
			if (origin_unheard(
				    selection,
				    &selection->origins[vote_first(pool)]))
				unheard |= VOTER(vote_first(pool));
		pool = unheard ? unheard : left;
		for (best = vote_first(pool); pool; pool &= pool - 1)
			if (origin_precedes(
				    selection,
				    &selection->origins[vote_first(pool)],
				    &selection->origins[best]))
				best = vote_first(pool);
		selection->listed[selection->listed_count++] = (uint8_t)best;
		left &= ~VOTER(best);
	}
	selection->best = selection->cause
				  ? NULL
				  : &selection->origins[selection->listed[0]];
}

const struct origin *selection_find(const struct selection *selection,
				    uint32_t id)
{
	for (unsigned i = 0; i < selection->count; i++)
		if (selection->origins[i].id == id)
			return &selection->origins[i];
	return NULL;
}

void selection_take(struct selection *selection,
		    const struct route *const *routes, unsigned count,
		    const struct outset *outset)
{
	selection->count = 0;
	selection->dissenters = 0;
	for (unsigned i = 0; i < count && selection->count < MAX_ORIGINS; i++) {
		uint32_t id = routes[i]->info.origin;
		const struct route *same[VOTE_MAX];
		unsigned found = 0;

		if (selection_find(selection, id))
			continue;
		for (unsigned j = i; j < count && found < VOTE_MAX; j++)
			if (routes[j]->info.origin == id)
				same[found++] = routes[j];
		origin_resolve(&selection->origins[selection->count++], same,
			       found, outset, &selection->dissenters);
	}
	selection_decide(selection, outset->voices);
	selection_list(selection);
}
