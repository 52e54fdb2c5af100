#include "sync/select/vote.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define VOTE(...)                                                              \
	vote_run((struct range[]){ __VA_ARGS__ },                              \
		 sizeof((struct range[]){ __VA_ARGS__ }) /                     \
			 sizeof(struct range),                                 \
		 vote_by_count, NULL)

TEST(vote, takes_the_intersection_of_the_majority)
{
	struct vote vote = VOTE({ 0, 10 }, { 100, 110 }, { 5, 20 });

	CU_ASSERT(vote.decided);
	CU_ASSERT_EQUAL(vote.members, 5);
	CU_ASSERT(vote.range.low == 5 && vote.range.high == 10);
}

TEST(vote, a_tie_is_undecided_and_names_one_side)
{
	struct vote vote = VOTE({ 0, 10 }, { 11, 20 });

	CU_ASSERT_FALSE(vote.decided);
	CU_ASSERT(vote.members == 1 || vote.members == 2);
}

TEST(vote, sides_that_lie_close_and_share_a_voter_are_spanned)
{
	struct vote vote = VOTE({ 0, 10 }, { 12, 20 }, { 5, 17 });

	CU_ASSERT(vote.decided);
	CU_ASSERT(vote.range.low == 5 && vote.range.high == 17);
	CU_ASSERT_EQUAL(vote.core, 4);
}

TEST(vote, a_coarse_voter_cannot_settle_a_dispute_between_fine_ones)
{
	CU_ASSERT_FALSE(VOTE({ 0, 10 }, { 500, 510 }, { -1000, 1000 }).decided);
}

TEST(vote, a_majority_that_holds_the_truth_beats_liars_clear_of_it)
{
	struct prng prng = { 1 };

	for (unsigned round = 0; round < 2000; round++) {
		unsigned liars = prng_below(&prng, 5), count = 2 * liars + 1;
		unsigned turn = prng_below(&prng, count);
		struct range ranges[9];
		struct vote vote;

		for (unsigned i = 0; i < count; i++) {
			nanos below = prng_below(&prng, 100);
			nanos above = prng_below(&prng, 100);

			ranges[(i + turn) % count] =
				range_shift((struct range){ -below, above },
					    i < liars ? 200 : 0);
		}
		vote = vote_run(ranges, count, vote_by_count, NULL);
		CU_ASSERT_FATAL(vote.decided && vote.range.low <= 0 &&
				vote.range.high >= 0);
		CU_ASSERT_FATAL(vote_count(vote.members) == liars + 1);
	}
}
