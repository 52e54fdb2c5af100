/* Marzullo's intersection, with the caller deciding which side prevails. */
#ifndef SYNC_SELECT_VOTE_H
#define SYNC_SELECT_VOTE_H

#include "sync/line.h"

#define VOTE_MAX 64

/** Voters are named by bits: bit i is ranges[i]. */
#define VOTER(index) (UINT64_C(1) << (index))

struct vote {
	bool decided;
	struct range range;
	uint64_t members; /* the winners; if undecided, one of the sides */
	uint64_t core;	  /* members that overlap all the other members */
};

/**
 * Ranges of serial time are nearly a second wide, so a wrong second can still
 * graze a right one. Two that wide agree only if they share a good part.
 */
bool ranges_agree(struct range a, struct range b);

/** Whether the voters `ours` prevail over `theirs`. The sets are disjoint. */
typedef bool vote_rule(const void *context, uint64_t ours, uint64_t theirs);

/** The rule that the larger side wins. */
bool vote_by_count(const void *context, uint64_t ours, uint64_t theirs);

/**
 * Finds the sets of ranges that share a point, or if all are wide a good part,
 * and drops each that another beats. If several are left that have a voter in
 * common and lie close, the result spans them all. Otherwise more than one
 * leaves the vote undecided.
 */
struct vote vote_run(const struct range *ranges, unsigned count,
		     vote_rule *beats, const void *context);

/**
 * A false range that still overlaps the true ones can cut UTC out of their
 * intersection. Among three or more `voters`, this is the range that holds
 * whichever one of them is false. Among fewer, it is the vote's own.
 */
struct range vote_cautious(const struct vote *vote, const struct range *ranges,
			   uint64_t voters);

/**
 * The wide ranges among `voters` whose middles lie far from those of a
 * majority. One may be honest and slow, or a second out; either way its guess
 * is poor.
 */
uint64_t vote_outlying(const struct range *ranges, uint64_t voters);

static inline unsigned vote_count(uint64_t voters)
{
	return (unsigned)__builtin_popcountll(voters);
}

/** The index of the lowest voter in a set that is not empty. */
static inline unsigned vote_first(uint64_t voters)
{
	return (unsigned)__builtin_ctzll(voters);
}

#endif
