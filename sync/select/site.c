#include "sync/select/site.h"

#include <math.h>
#include <stddef.h>

/* Ranges that differ by more than this in width are of different kinds. */
#define KIND_RATIO 4

/* A receiver that was outvoted does not win by outlasting the others. */
static bool receiver_excluded(const struct site *site,
			      const struct prior *prior,
			      const struct source *sources, uint64_t live,
			      unsigned slot, nanos now)
{
	if (!(site->outvoted & VOTER(slot)) ||
	    prior_expects(prior, sources[slot].range, now))
		return false;
	FOR_EACH_SLOT (other, live & ~site->outvoted)
		if (ranges_agree(sources[other].range, sources[slot].range))
			return false;
	return true;
}

/* The members whose ranges are of a kind with the narrowest. */
static uint64_t finest_of(const struct range *ranges, uint64_t members)
{
	double narrowest = INFINITY;
	uint64_t finest = 0;

	for (uint64_t left = members; left; left &= left - 1)
		narrowest =
			fmin(narrowest, range_width(ranges[vote_first(left)]));
	for (uint64_t left = members; left; left &= left - 1)
		if (range_width(ranges[vote_first(left)]) <=
		    KIND_RATIO * narrowest)
			finest |= VOTER(vote_first(left));
	return finest;
}

static void site_combine(struct site *site, const struct source *sources,
			 const unsigned *slots, const struct range *ranges,
			 const struct vote *vote)
{
	struct range range =
		vote_cautious(vote, ranges, finest_of(ranges, vote->members));
	uint64_t followed = vote->core & ~vote_outlying(ranges, vote->core);
	struct source_blend inside = { 0 }, all = { 0 };

	for (uint64_t left = vote->members; left; left &= left - 1) {
		const struct source *source = &sources[slots[vote_first(left)]];

		site->members |= VOTER(slots[vote_first(left)]);
		if (!(followed & VOTER(vote_first(left))))
			continue;
		source_blend_add(&all, source);
		if (range_clamp(range, source->line.offset) ==
		    source->line.offset)
			source_blend_add(&inside, source);
	}
	/*
	 * A guess that the others rule out is left out, unless it is the fine
	 * one.
	 */
	site->source = source_blend_mean(
		inside.lines.weight > all.lines.weight / KIND_RATIO ? &inside
								    : &all,
		range);
	site->source.line.offset = range_clamp(range, site->source.line.offset);
}

/* Returns the voters that have something to say, and counts all there are. */
static uint64_t voters_gather(const struct sources *all, bool numbered,
			      struct ageing ageing, nanos now,
			      struct source *sources, unsigned *configured)
{
	uint64_t live = 0;

	for (unsigned i = 0; i < all->receiver_count; i++) {
		if (all->receivers[i].role !=
		    (numbered ? ROLE_PULSE : ROLE_NORMAL))
			continue;
		++*configured;
		if (receiver_source(&all->receivers[i].receiver, now, ageing,
				    &sources[i]))
			live |= VOTER(i);
	}
	for (unsigned i = 0; !numbered && i < all->server_count; i++) {
		if (!all->servers[i].id || all->servers[i].role != ROLE_TRUST)
			continue;
		++*configured;
		sources[SITE_SERVER(i)] = all->servers[i].source;
		if (all->servers[i].usable)
			live |= VOTER(SITE_SERVER(i));
	}
	return live;
}

static enum cause site_vote(struct site *site, const struct source *sources,
			    uint64_t live, const struct prior *prior, nanos now)
{
	struct range ranges[SITE_VOTERS];
	unsigned slots[SITE_VOTERS];
	unsigned count = 0;
	struct vote vote;

	for (unsigned i = 0; i < SITE_VOTERS; i++) {
		if (!(live & VOTER(i)) ||
		    receiver_excluded(site, prior, sources, live, i, now))
			continue;
		slots[count] = i;
		ranges[count++] = sources[i].range;
	}
	if (count == 0)
		return live ? CAUSE_DISTRUSTED : CAUSE_NO_SOURCE;
	vote = vote_run(ranges, count, vote_by_count, NULL);
	if (!vote.decided || 2 * vote_count(vote.members) <= count)
		return CAUSE_NO_MAJORITY;
	site_combine(site, sources, slots, ranges, &vote);
	if (vote_count(vote.members) > 1)
		site->outvoted |= live;
	site->outvoted &= ~site->members;
	return CAUSE_NONE;
}

void site_restart(struct site *site, nanos now)
{
	*site = (struct site){ .numbered = site->numbered,
			       .outvoted = site->outvoted,
			       .unconfirmed_since = now };
}

void site_update(struct site *site, uint32_t id, const struct sources *all,
		 const struct prior *prior, nanos now)
{
	struct band before = site->route.band;
	struct source sources[SITE_VOTERS];
	unsigned configured = 0, agreeing;
	uint64_t live = voters_gather(all, site->numbered, prior->ageing, now,
				      sources, &configured);
	bool continues;

	site->members = 0;
	site->cause = site_vote(site, sources, live, prior, now);
	agreeing = vote_count(site->members);
	continues = site->usable &&
		    range_overlaps(band_at(&before, now, prior->ageing),
				   site->source.range);
	if (site->cause || continues || 2 * agreeing > configured ||
	    prior_expects(prior, site->source.range, now))
		site->unconfirmed_since = now;
	else if (now - site->unconfirmed_since <
		 RECEIVERS_WAIT * NANOS_PER_SECOND)
		site->cause = CAUSE_WAITING;
	site->usable = site->cause == CAUSE_NONE;
	site->route.info.origin = id;
	site->route.info.numbered = site->numbered;
	if (site->usable)
		route_originate(&site->route, id, &site->source,
				agreeing < MAX_RECEIVERS ? agreeing
							 : MAX_RECEIVERS,
				now);
}
