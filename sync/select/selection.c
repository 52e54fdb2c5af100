#include "sync/select/selection.h"

#include <stddef.h>

struct candidates {
	struct origin *origins[MAX_ORIGINS];
	struct range ranges[MAX_ORIGINS];
	unsigned count;
	unsigned voices;
	bool split; /* an origin could not take part */
};

static struct backing side_backing(const struct candidates *candidates,
				   uint64_t voters)
{
	struct backing all = { 0 };

	for (uint64_t left = voters; left; left &= left - 1) {
		const struct origin *origin =
			candidates->origins[vote_first(left)];
		struct path gates = origin->backing.gates;

		/* An origin can lie about the others that it passes on. */
		path_append(&gates, node_tag(origin->id));
		if (left == voters)
			all.gates = gates;
		path_intersect(&all.gates, &gates);
		all.neighbours |= origin->backing.neighbours;
		all.endorsers |= origin->backing.endorsers;
		all.own += origin->backing.own;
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
	const struct candidates *candidates = context;
	struct backing a = side_backing(candidates, ours);
	struct backing b = side_backing(candidates, theirs);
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
	       2 * (vote_count(a.endorsers) + a.own) >= candidates->voices;
}

static void candidates_gather(struct candidates *candidates,
			      struct selection *selection, bool servers)
{
	candidates->count = 0;
	candidates->split = false;
	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];

		if (origin->rejected || origin_info(origin)->numbered ||
		    origin_info(origin)->server != servers)
			continue;
		candidates->split |= origin->split;
		if (origin->split)
			continue;
		candidates->origins[candidates->count] = origin;
		candidates->ranges[candidates->count++] = origin->range;
	}
}

/*
 * Sites that arrive one at a time are each outvoted by an older group. In a
 * dispute they count again, on the side of an origin that is still in the vote.
 */
static bool candidates_recall(struct candidates *candidates,
			      struct selection *selection)
{
	unsigned standing = candidates->count;

	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];
		bool backs = false;

		if (!origin->rejected || origin_info(origin)->server ||
		    origin_info(origin)->numbered)
			continue;
		for (unsigned j = 0; j < standing; j++)
			backs |= ranges_agree(candidates->ranges[j],
					      origin->range);
		if (!backs)
			continue;
		candidates->origins[candidates->count] = origin;
		candidates->ranges[candidates->count++] = origin->range;
	}
	return candidates->count > standing;
}

static struct vote candidates_vote(const struct candidates *candidates)
{
	struct vote vote = vote_run(candidates->ranges, candidates->count,
				    origins_beat, candidates);

	/* One route of false precision can make two true origins disagree. */
	if (!vote.decided || vote_count(vote.members) < candidates->count) {
		struct range cautious[MAX_ORIGINS];

		for (unsigned i = 0; i < candidates->count; i++)
			cautious[i] = candidates->origins[i]->cautious;
		vote = vote_run(cautious, candidates->count, origins_beat,
				candidates);
	}
	if (vote.decided && candidates->split) {
		struct backing backing = side_backing(candidates, vote.members);

		vote.decided = side_support(&backing, vote.members) > 1;
	}
	return vote;
}

static unsigned side_sources(const struct candidates *candidates,
			     uint64_t voters)
{
	unsigned sources = 0;

	for (; voters; voters &= voters - 1)
		sources += origin_info(candidates->origins[vote_first(voters)])
				   ->sources;
	return sources;
}

static bool side_is_hearsay(const struct candidates *candidates,
			    uint64_t voters)
{
	struct backing backing = side_backing(candidates, voters);

	return !backing.own && side_support(&backing, voters) <= 1;
}

static unsigned side_grade(const struct candidates *candidates, uint64_t voters)
{
	unsigned best = UINT8_MAX;

	for (; voters; voters &= voters - 1) {
		unsigned grade =
			origin_info(candidates->origins[vote_first(voters)])
				->grade;

		if (grade < best)
			best = grade;
	}
	return best;
}

/*
 * A receiver that is pulled slowly stays among the winners for a while. So no
 * single origin of the best grade sets a bound, but for a node's own PPS
 * while it overlaps all the other winners.
 */
static struct range side_range(const struct candidates *candidates,
			       const struct vote *vote)
{
	unsigned best = side_grade(candidates, vote->members);
	uint64_t peers = 0;
	const struct origin *own = NULL;
	struct range range;

	for (uint64_t left = vote->members; left; left &= left - 1) {
		const struct origin *origin =
			candidates->origins[vote_first(left)];
		const struct route_info *info = origin_info(origin);

		if (origin->backing.own && !info->server && !info->grade)
			own = origin;
	}
	/* Coarse grades waver, so the next counts as the same. */
	for (uint64_t left = vote->members; left; left &= left - 1)
		if (origin_info(candidates->origins[vote_first(left)])->grade <=
		    best + (best > 0))
			peers |= VOTER(vote_first(left));
	range = vote_cautious(vote, candidates->ranges, peers);
	if (!own)
		return range;
	for (uint64_t left = vote->members; left; left &= left - 1)
		if (!range_overlaps(own->range,
				    candidates->ranges[vote_first(left)]))
			return range_hull(own->range, range);
	return own->range;
}

static bool servers_veto(const struct candidates *servers, struct range range)
{
	unsigned against = 0;

	for (unsigned i = 0; i < servers->count; i++)
		against += !range_overlaps(servers->ranges[i], range);
	return 2 * against > servers->count;
}

/*
 * Servers that overlap the receivers' range confirm it, but never narrow it.
 * Only against receivers without PPS may their majority set the estimate.
 */
static void selection_add_servers(struct selection *selection,
				  const struct candidates *servers,
				  unsigned grade)
{
	struct vote vote = candidates_vote(servers);

	selection->by_servers =
		grade >= SERIAL_GRADE && vote.decided &&
		2 * vote_count(vote.members) > servers->count &&
		range_overlaps(vote.range, selection->range) &&
		2 * range_width(vote.range) < range_width(selection->range);
	for (unsigned i = 0; i < servers->count; i++) {
		if (!range_overlaps(servers->ranges[i], selection->range) ||
		    (selection->by_servers && !(vote.members & VOTER(i))))
			continue;
		servers->origins[i]->verdict = VERDICT_USED;
		selection->sources++;
	}
}

/* Empty, with low above high, if no origin is in dispute. */
static struct range selection_span(const struct selection *selection)
{
	struct range span = { NANOS_LIMIT, -NANOS_LIMIT };

	for (unsigned i = 0; i < selection->count; i++)
		if (selection->origins[i].verdict == VERDICT_DISPUTED)
			span = range_hull(
				span,
				range_hull(selection->origins[i].range,
					   selection->origins[i].cautious));
	return span;
}

/* A PPS alone only narrows what the others have agreed on. */
static void selection_add_pulses(struct selection *selection)
{
	struct origin *pulses[MAX_ORIGINS];
	struct range ranges[MAX_ORIGINS];
	unsigned count = 0;
	struct vote vote;

	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];

		if (!origin_info(origin)->numbered || origin->split ||
		    origin->rejected ||
		    !range_overlaps(origin->range, selection->range))
			continue;
		pulses[count] = origin;
		ranges[count++] = origin->range;
	}
	vote = vote_run(ranges, count, vote_by_count, NULL);
	if (!vote.decided || !range_overlaps(vote.range, selection->range))
		return;
	selection->range = range_intersect(selection->range, vote.range);
	selection->by_servers = false;
	for (uint64_t left = vote.members; left; left &= left - 1)
		pulses[vote_first(left)]->verdict = VERDICT_USED;
}

static void selection_decide(struct selection *selection, unsigned voices)
{
	struct candidates sites, servers;
	const struct candidates *voting = &sites;
	struct vote vote;

	sites.voices = servers.voices = voices;
	candidates_gather(&sites, selection, false);
	candidates_gather(&servers, selection, true);
	/* Servers are not authenticated: they rule only without receivers. */
	if (sites.count == 0 && !sites.split)
		voting = &servers;
	vote = candidates_vote(voting);
	if (voting == &sites && vote_count(vote.members) < sites.count &&
	    candidates_recall(&sites, selection))
		vote = candidates_vote(voting);
	selection->range = side_range(voting, &vote);
	selection->sources = side_sources(voting, vote.members);
	selection->receivers = voting == &sites ? selection->sources : 0;
	selection->hearsay = side_is_hearsay(voting, vote.members);
	if (voting->count == 0 && !voting->split)
		selection->cause = CAUSE_NO_SOURCE;
	else if (!vote.decided)
		selection->cause = CAUSE_NO_MAJORITY;
	else if (voting == &sites && selection->sources == 1 &&
		 servers_veto(&servers, vote.range))
		selection->cause = CAUSE_SERVERS_VETO;
	else
		selection->cause = CAUSE_NONE;

	for (unsigned i = 0; i < selection->count; i++) {
		struct origin *origin = &selection->origins[i];

		origin->verdict = origin->rejected || !selection->cause
					  ? VERDICT_OUTVOTED
					  : VERDICT_DISPUTED;
		origin->outlying = false;
	}
	if (selection->cause) {
		selection->sources = 0;
		selection->range = selection_span(selection);
		return;
	}
	for (uint64_t left = vote_outlying(voting->ranges, vote.members); left;
	     left &= left - 1)
		voting->origins[vote_first(left)]->outlying = true;
	for (uint64_t left = vote.members; left; left &= left - 1)
		voting->origins[vote_first(left)]->verdict = VERDICT_USED;
	if (voting == &sites)
		selection_add_servers(selection, &servers,
				      side_grade(&sites, vote.members));
	selection_add_pulses(selection);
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

	/*
	 * The last place goes to an outvoted origin, so that all can name it.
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
		    const struct vote_input *vote_input)
{
	selection->count = 0;
	selection->dissenters = 0;
	selection->by_servers = false;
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
			       found, vote_input, &selection->dissenters);
	}
	selection_decide(selection, vote_input->voices);
	selection_list(selection);
}
