#include "sync/island/average.h"

#include <math.h>

/* Two intervals, so that each round hears the result of the last. */
#define ROUND_PERIODS 2

#define ROUNDS_TO_ESTABLISH 4
#define ROUNDS_TO_READY 4
#define ROUNDS_TO_MERGE 8

/* Nodes lose UTC at different times, and trimming needs them all. */
#define ROUNDS_TO_GATHER 5

/*
 * For each second of deviation on a node's best link: the most that a trimmed
 * offset and rate still pull, and the most that the node's rate leans towards
 * its own crystal in a round.
 */
#define TETHER 5.0
#define TETHER_RATE 1.0
#define LEAN_LIMIT 0.01

#define LEAN_GAIN 0.1
#define CREEP_GAIN 0.2

static int link_seniority(const struct island_link *link,
			  enum standing standing, uint64_t generation)
{
	if (link->news->standing != standing)
		return link->news->standing > standing ? 1 : -1;
	if (link->news->generation != generation)
		return link->news->generation > generation ? 1 : -1;
	return 0;
}

static bool average_adopt(struct average *average, struct island *island,
			  const struct island_link *links, unsigned count)
{
	bool adopted = false;

	for (unsigned i = 0; i < count; i++) {
		if (link_seniority(&links[i], island->standing,
				   average->generation) <= 0)
			continue;
		island->clock = links[i].clock;
		island->standing = links[i].news->standing;
		average->generation = links[i].news->generation;
		average->rounds = average->apart = 0;
		adopted = true;
	}
	return adopted;
}

/*
 * Trimming alone would let two groups that share one link drift apart, since
 * each drops the other. So a dropped value within `reach` keeps a bounded pull.
 */
static double tethered_mean(double *values, unsigned count, unsigned trim,
			    double tether, double reach)
{
	double mean = trimmed_mean(values, count, trim);
	double pull = 0;

	for (unsigned i = 0; i < count; i++)
		if ((i < trim || i >= count - trim) &&
		    fabs(values[i] - mean) <= reach)
			pull += real_clamp(values[i] - mean, -tether, tether);
	return mean + pull / count;
}

static void average_renew(struct average *average, const struct island *island)
{
	average->generation =
		((average->generation >> 32) + 1) << 32 | island->id;
	average->rounds = average->apart = 0;
}

static void average_round(struct average *average, struct island *island,
			  const struct island_link *links, unsigned count,
			  double elapsed)
{
	double offsets[MAX_PEERS + 1] = { 0 }, rates[MAX_PEERS + 1] = { 0 };
	double noise = INFINITY, step, rate, lean;
	unsigned voters = 1, far = 0, trim;
	bool rival = false;

	for (unsigned i = 0; i < count; i++) {
		const struct island_link *link = &links[i];

		if (link_seniority(link, island->standing, average->generation))
			continue;
		offsets[voters] = nanos_to_seconds(link->clock.offset -
						   island->clock.offset);
		rates[voters] = link->clock.slope - island->clock.slope;
		noise = fmin(noise, link->noise);
		if (fabs(offsets[voters++]) >
		    link->round_trip + 10 * link->noise) {
			far++;
			rival |= link->news->settled;
		}
	}
	/* System clocks may be years apart, so newcomers take the median. */
	trim = island->standing == STANDING_NEW ? (voters - 1) / 2 : voters / 3;
	step = tethered_mean(offsets, voters, trim, TETHER * noise, INFINITY);
	rate = tethered_mean(rates, voters, trim, TETHER_RATE * noise,
			     2 * TETHER_RATE * noise);

	/*
	 * Errors round the loops add up to a rate that is nobody's. Leaning
	 * against it holds the island at the median of its crystals.
	 */
	average->settled = far <= trim;
	if (average->settled)
		average->creep +=
			CREEP_GAIN * (island->clock.slope + step / elapsed -
				      island->own_frequency - average->creep);
	lean = LEAN_LIMIT * noise;
	rate -= real_clamp(LEAN_GAIN * average->creep, -lean, lean);
	island_adjust(&island->clock, step, rate);

	/* Two islands have met, and each trims the other: one must lead. */
	average->apart = rival && average->settled ? average->apart + 1 : 0;
	if (average->apart >= ROUNDS_TO_MERGE)
		average_renew(average, island);
}

void average_step(struct average *average, struct island *island,
		  const struct island_link *links, unsigned count)
{
	nanos now = island->clock.at;
	nanos length = nanos_from_seconds(ROUND_PERIODS * island->period);
	int64_t round = (now + island->clock.offset) / length;
	double elapsed = nanos_to_seconds(now - average->round_at);

	if (average_adopt(average, island, links, count) ||
	    round == average->round)
		return;
	average->round = round;
	average->round_at = now;
	if (average->age < ROUNDS_TO_GATHER &&
	    island->standing == STANDING_HEIR)
		average->age++;
	else
		average_round(average, island, links, count,
			      fmax(elapsed, island->period));
	average->rounds++;
	if (island->standing != STANDING_NEW) {
		island->ready |= average->rounds >= ROUNDS_TO_READY;
	} else if (average->rounds >= ROUNDS_TO_ESTABLISH) {
		island->standing = STANDING_ESTABLISHED;
		average_renew(average, island);
	}
}

void average_tell(const struct average *average, struct island_news *news)
{
	news->settled = average->settled;
	news->generation = average->generation;
}
