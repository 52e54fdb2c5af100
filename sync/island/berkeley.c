#include "sync/island/berkeley.h"

#include <stddef.h>

/* In periods. The first round is long, to let the others lose UTC too. */
#define SILENT_PERIODS 8
#define RETIRED_PERIODS 60
#define CHILDREN_PERIODS 3
#define ROUND_PERIODS 8
#define FIRST_ROUND_PERIODS 12
#define ROUND_LIMIT_PERIODS 120

/* A parent this many beats behind another neighbour has lost its way up. */
#define BEATS_BEHIND 3

#define POOL_SIZE (MAX_PEERS * ISLAND_READINGS + 1)

struct weighed {
	double value;
	double weight;
};

static bool elapsed_over(const struct island *island, nanos since,
			 unsigned periods)
{
	return nanos_to_seconds(island->clock.at - since) >
	       (periods - 0.5) * island->period;
}

static int32_t beats_ahead(uint32_t beat, uint32_t other)
{
	return (int32_t)(beat - other);
}

static bool news_retired(const struct berkeley *berkeley,
			 const struct island *island,
			 const struct island_news *news)
{
	for (unsigned i = 0; i < BERKELEY_RETIRED; i++)
		if (berkeley->retired[i].id == news->coordinator &&
		    beats_ahead(news->beat, berkeley->retired[i].beat) <=
			    BEATS_BEHIND &&
		    !elapsed_over(island, berkeley->retired[i].at,
				  RETIRED_PERIODS))
			return true;
	return false;
}

static bool coordinator_outranks(const struct island_news *news,
				 unsigned standing, uint32_t id)
{
	if (news->standing != standing)
		return news->standing > standing;
	return news->coordinator < id;
}

/* Whether `link` is a better way to the coordinator than `best`. */
static bool link_leads(const struct berkeley *berkeley,
		       const struct island_link *link,
		       const struct island_link *best)
{
	int32_t ahead = beats_ahead(link->news->beat, best->news->beat);
	double noise = link->noise * (link->slot == berkeley->parent ? 1 : 2);

	if (link->news->coordinator != best->news->coordinator)
		return coordinator_outranks(link->news, best->news->standing,
					    best->news->coordinator);
	if (ahead > BEATS_BEHIND || ahead < -BEATS_BEHIND)
		return ahead > 0;
	if (link->news->hops != best->news->hops)
		return link->news->hops < best->news->hops;
	return noise < best->noise * (best->slot == berkeley->parent ? 1 : 2);
}

static const struct island_link *parent_choose(const struct berkeley *berkeley,
					       const struct island *island,
					       const struct island_link *links,
					       unsigned count)
{
	const struct island_link *best = NULL;

	for (unsigned i = 0; i < count; i++) {
		const struct island_news *news = links[i].news;

		if (news->coordinator == island->id || news->child ||
		    news->hops == UINT8_MAX ||
		    !coordinator_outranks(news, island->standing, island->id) ||
		    news_retired(berkeley, island, news))
			continue;
		if (!best || link_leads(berkeley, &links[i], best))
			best = &links[i];
	}
	return best;
}

static void round_begin(struct berkeley *berkeley, uint32_t round, nanos now)
{
	berkeley->round = round;
	berkeley->round_at = now;
	berkeley->answered = false;
}

static void berkeley_follow(struct berkeley *berkeley, struct island *island,
			    const struct island_link *parent)
{
	const struct island_news *news = parent->news;
	bool elected = news->coordinator != berkeley->coordinator;
	nanos now = island->clock.at;

	if (elected || beats_ahead(news->beat, berkeley->beat) > 0) {
		berkeley->beat = news->beat;
		berkeley->beat_at = now;
	}
	if (elected || news->round != berkeley->round)
		round_begin(berkeley, news->round, now);
	berkeley->coordinator = news->coordinator;
	berkeley->standing = news->standing;
	berkeley->hops = news->hops + 1;
	berkeley->parent = parent->slot;
	berkeley->master = parent->clock;
	berkeley->corrected = news->corrected;
	if (!news->corrected)
		return;
	island->clock = parent->clock;
	island->standing = news->standing;
	island->ready = true;
}

static void berkeley_lead(struct berkeley *berkeley,
			  const struct island *island)
{
	nanos now = island->clock.at;

	if (berkeley->coordinator != island->id)
		round_begin(berkeley, berkeley->round + 1, now);
	berkeley->coordinator = island->id;
	berkeley->standing = island->standing;
	/* Raw time keeps it rising across terms of office. */
	berkeley->beat = (uint32_t)(now / NANOS_PER_SECOND);
	berkeley->beat_at = now;
	berkeley->hops = 0;
	berkeley->parent = MAX_PEERS;
	berkeley->master = island->clock;
}

static void berkeley_elect(struct berkeley *berkeley, struct island *island,
			   const struct island_link *links, unsigned count)
{
	const struct island_link *parent;

	if (berkeley->coordinator && berkeley->coordinator != island->id &&
	    elapsed_over(island, berkeley->beat_at, SILENT_PERIODS)) {
		unsigned i = berkeley->retirements++ % BERKELEY_RETIRED;

		berkeley->retired[i].id = berkeley->coordinator;
		berkeley->retired[i].beat = berkeley->beat;
		berkeley->retired[i].at = island->clock.at;
	}
	parent = parent_choose(berkeley, island, links, count);
	if (parent)
		berkeley_follow(berkeley, island, parent);
	else
		berkeley_lead(berkeley, island);
}

/* qsort() may allocate, which the engine must not. */
static void pool_insert(struct weighed *pool, unsigned count, double value,
			double weight)
{
	for (; count > 0 && pool[count - 1].value > value; count--)
		pool[count] = pool[count - 1];
	pool[count] = (struct weighed){ value, weight };
}

static void pool_sample(const struct weighed *pool, unsigned pooled,
			const struct clock_poll *tally, double *values)
{
	double passed = 0;
	unsigned at = 0;

	for (unsigned i = 0; i < tally->count; i++) {
		double rank = (i + 0.5) * tally->nodes / tally->count;

		for (; at + 1 < pooled && passed + pool[at].weight < rank; at++)
			passed += pool[at].weight;
		values[i] = pool[at].value;
	}
}

/* Gathers this subtree's clocks. Returns whether every child has answered. */
static bool berkeley_gather(struct berkeley *berkeley,
			    const struct island *island,
			    const struct island_link *links, unsigned count)
{
	struct weighed offsets[POOL_SIZE], rates[POOL_SIZE];
	struct clock_poll *tally = &berkeley->tally;
	unsigned pooled = 0;
	bool complete = true;

	if (island->standing >= berkeley->standing) {
		pool_insert(offsets, 0,
			    nanos_to_seconds(island->clock.offset -
					     berkeley->master.offset),
			    1);
		pool_insert(rates, pooled++,
			    island->own_frequency - berkeley->master.slope, 1);
	}
	tally->nodes = pooled;
	for (unsigned i = 0; i < count; i++) {
		const struct island_news *news = links[i].news;
		const struct clock_poll *theirs = &news->tally;

		if (!news->child || news->coordinator != berkeley->coordinator)
			continue;
		if (!news->answered || news->round != berkeley->round) {
			complete = false;
			continue;
		}
		for (unsigned j = 0; j < theirs->count; j++, pooled++) {
			double weight = (double)theirs->nodes / theirs->count;

			pool_insert(offsets, pooled, theirs->offsets[j],
				    weight);
			pool_insert(rates, pooled, theirs->rates[j], weight);
		}
		tally->nodes += theirs->count ? theirs->nodes : 0;
	}
	tally->count = pooled < ISLAND_READINGS ? pooled : ISLAND_READINGS;
	pool_sample(offsets, pooled, tally, tally->offsets);
	pool_sample(rates, pooled, tally, tally->rates);
	return complete;
}

static void berkeley_correct(struct berkeley *berkeley, struct island *island)
{
	struct clock_poll *tally = &berkeley->tally;
	unsigned trim = (tally->count + 1) / 4;

	island_adjust(&island->clock,
		      trimmed_mean(tally->offsets, tally->count, trim),
		      trimmed_mean(tally->rates, tally->count, trim));
	if (island->standing == STANDING_NEW)
		island->standing = STANDING_ESTABLISHED;
	island->ready = berkeley->corrected = true;
	berkeley_lead(berkeley, island);
	round_begin(berkeley, berkeley->round + 1, island->clock.at);
}

void berkeley_step(struct berkeley *berkeley, struct island *island,
		   const struct island_link *links, unsigned count)
{
	unsigned wait = CHILDREN_PERIODS;
	bool leading;

	berkeley_elect(berkeley, island, links, count);
	leading = berkeley->coordinator == island->id;
	if (leading)
		wait = berkeley->corrected ? ROUND_PERIODS
					   : FIRST_ROUND_PERIODS;
	if (!elapsed_over(island, berkeley->round_at, wait))
		return;
	berkeley->answered |=
		berkeley_gather(berkeley, island, links, count) ||
		elapsed_over(island, berkeley->round_at, ROUND_LIMIT_PERIODS);
	if (leading && berkeley->answered)
		berkeley_correct(berkeley, island);
}

void berkeley_tell(const struct berkeley *berkeley, unsigned slot,
		   struct island_news *news)
{
	news->coordinator = berkeley->coordinator;
	news->standing = berkeley->standing;
	news->beat = berkeley->beat;
	news->hops = berkeley->hops;
	news->round = berkeley->round;
	news->corrected = berkeley->corrected;
	news->child = slot == berkeley->parent;
	news->answered = news->child && berkeley->answered;
	if (news->answered)
		news->tally = berkeley->tally;
}
