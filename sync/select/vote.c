#include "sync/select/vote.h"

#include <math.h>

/* In seconds. The default range of serial time is 0.95 wide. */
#define WIDE 0.5
#define GRAZE 0.16
#define OUTLYING 0.4

struct side {
	uint64_t voters;
	struct range range;
};

static bool range_wide(struct range range)
{
	return range_width(range) >= WIDE;
}

static struct range range_trim(struct range range, nanos margin)
{
	return (struct range){ range.low + margin, range.high - margin };
}

bool ranges_agree(struct range a, struct range b)
{
	nanos margin = range_wide(a) && range_wide(b)
			       ? nanos_from_seconds(GRAZE / 2)
			       : 0;

	return range_overlaps(range_trim(a, margin), range_trim(b, margin));
}

bool vote_by_count(const void *context, uint64_t ours, uint64_t theirs)
{
	(void)context;
	return vote_count(ours) > vote_count(theirs);
}

static struct side side_at(const struct range *ranges, unsigned count,
			   nanos point)
{
	struct side side = { 0, { INT64_MIN, INT64_MAX } };

	for (unsigned i = 0; i < count; i++) {
		if (ranges[i].low > point || ranges[i].high < point)
			continue;
		side.voters |= VOTER(i);
		side.range = range_intersect(side.range, ranges[i]);
	}
	return side;
}

/* Every largest set of overlapping ranges contains one of their low ends. */
static unsigned sides_find(const struct range *ranges, unsigned count,
			   struct side *sides)
{
	unsigned found = 0;

	for (unsigned i = 0; i < count; i++) {
		struct side side = side_at(ranges, count, ranges[i].low);
		bool largest = true;

		for (unsigned j = 0; j < count && largest; j++)
			largest = side.voters & VOTER(j) ||
				  !range_overlaps(side.range, ranges[j]);
		for (unsigned j = 0; j < found && largest; j++)
			largest = sides[j].voters != side.voters;
		if (largest)
			sides[found++] = side;
	}
	return found;
}

static bool side_beaten(const struct side *side, const struct side *sides,
			unsigned count, vote_rule *beats, const void *context)
{
	/* A voter on both sides says nothing about which is right. */
	for (unsigned i = 0; i < count; i++)
		if (&sides[i] != side &&
		    beats(context, sides[i].voters & ~side->voters,
			  side->voters & ~sides[i].voters))
			return true;
	return false;
}

static void vote_join(struct vote *vote, const struct side *side)
{
	struct range both = range_hull(vote->range, side->range);
	double covered = range_width(vote->range) + range_width(side->range);

	if (!(vote->core & side->voters) || range_width(both) > 2 * covered) {
		vote->decided = false;
		return;
	}
	vote->range = both;
	vote->members |= side->voters;
	vote->core &= side->voters;
}

static struct vote vote_for(const struct side *side)
{
	return (struct vote){ true, side->range, side->voters, side->voters };
}

static struct vote vote_hold(const struct range *ranges, unsigned count,
			     vote_rule *beats, const void *context)
{
	struct side sides[VOTE_MAX];
	struct vote vote = { 0 };
	nanos highest_low = INT64_MIN;
	unsigned found;

	for (unsigned i = 0; i < count; i++)
		if (ranges[i].low > highest_low)
			highest_low = ranges[i].low;
	sides[0] = side_at(ranges, count, highest_low);
	if (vote_count(sides[0].voters) == count)
		return vote_for(&sides[0]);

	found = sides_find(ranges, count, sides);
	for (unsigned i = 0; i < found && (vote.decided || !vote.members);
	     i++) {
		if (side_beaten(&sides[i], sides, found, beats, context))
			continue;
		if (vote.members)
			vote_join(&vote, &sides[i]);
		else
			vote = vote_for(&sides[i]);
	}
	if (!vote.members && found > 1) {
		/* The sides beat each other in a circle. */
		vote = vote_for(&sides[0]);
		vote.decided = false;
	}
	return vote;
}

struct vote vote_run(const struct range *ranges, unsigned count,
		     vote_rule *beats, const void *context)
{
	nanos margin = nanos_from_seconds(GRAZE / 2);
	struct range trimmed[VOTE_MAX];
	struct vote vote = { 0 };

	if (count == 0)
		return vote;
	for (unsigned i = 0; i < count; i++) {
		if (!range_wide(ranges[i]))
			return vote_hold(ranges, count, beats, context);
		trimmed[i] = range_trim(ranges[i], margin);
	}
	vote = vote_hold(trimmed, count, beats, context);
	vote.range = range_trim(vote.range, -margin);
	return vote;
}

uint64_t vote_outlying(const struct range *ranges, uint64_t voters)
{
	uint64_t wide = 0, central = 0;

	for (; voters; voters &= voters - 1)
		if (range_wide(ranges[vote_first(voters)]))
			wide |= VOTER(vote_first(voters));
	for (uint64_t left = wide; left; left &= left - 1) {
		nanos middle = range_middle(ranges[vote_first(left)]);
		unsigned near = 0;

		for (uint64_t other = wide; other; other &= other - 1)
			near += fabs(nanos_to_seconds(
					range_middle(
						ranges[vote_first(other)]) -
					middle)) <= OUTLYING;
		if (2 * near > vote_count(wide))
			central |= VOTER(vote_first(left));
	}
	return central ? wide & ~central : 0;
}

struct range vote_cautious(const struct vote *vote, const struct range *ranges,
			   uint64_t voters)
{
	struct range tightest = { INT64_MIN, INT64_MAX }, second = tightest;

	if (vote_count(voters) < 3)
		return vote->range;
	for (; voters; voters &= voters - 1) {
		struct range range = ranges[vote_first(voters)];

		second = range_intersect(second, range_hull(tightest, range));
		tightest = range_intersect(tightest, range);
	}
	return range_hull(vote->range, second);
}
