#include "refclock/arrival.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "refclock/calendar.h"
#include "refclock/settings.h"

#define JUMP (500 * NANOS_PER_MILLI)
#define FORGET (20 * NANOS_PER_SECOND)

/* Epochs in step that are needed at least, and after a jump of days. */
#define CONFIRM 3
#define CONFIRM_DATE 20

/*
 * Bursts that were held up at random, for up to STALL seconds, agree only by
 * chance. A skew is believed when that chance is below CHANCE: three within
 * 10 ms. For a while after a stall it is squared. One stall can hold up the
 * next bursts too, so a longer run counts for less: five must be within 45 ms.
 */
#define STALL 2.0
#define CHANCE 2.5e-5
#define ENTANGLED 100
#define STRAY_MEMORY (30 * NANOS_PER_SECOND)

/* So many steps in one direction, each of more than this. */
#define TREND 5
#define TREND_STEP (10 * NANOS_PER_MILLI)

/* An outlier is this many median deviations out, and at least this far. */
#define OUTLIER_SPREADS 7
#define OUTLIER_FLOOR (5 * NANOS_PER_MILLI)

static unsigned skews_size(const struct skews *skews)
{
	return skews->count < ARRIVAL_WINDOW ? skews->count : ARRIVAL_WINDOW;
}

/* The first of an overtaken pair gives its place to the second. */
static void skews_add(struct skews *skews, nanos skew, struct head_start doubt,
		      bool replace)
{
	if (!replace || !skews->count) {
		memmove(skews->of + 1, skews->of,
			sizeof skews->of - sizeof skew);
		memmove(skews->doubts + 1, skews->doubts,
			sizeof skews->doubts - sizeof doubt);
		skews->count += skews->count < CONFIRM_DATE;
	}
	skews->of[0] = skew;
	skews->doubts[0] = doubt;
}

/* qsort() may use the heap. */
static void sort(nanos *values, unsigned count)
{
	for (unsigned i = 1; i < count; i++) {
		nanos value = values[i];
		unsigned at = i;

		for (; at > 0 && values[at - 1] > value; at--)
			values[at] = values[at - 1];
		values[at] = value;
	}
}

/*
 * Whether the lowest few agree too well for it to be by `chance`. If so, it
 * gives the highest skew that is no stall.
 */
static bool skews_agree(const struct skews *skews, double chance, nanos *limit)
{
	struct skews sorted = *skews;
	unsigned size = skews_size(skews);
	double choices = size;

	sort(sorted.of, size);
	for (unsigned few = 2; few <= size; few++) {
		double spread =
			nanos_to_seconds(sorted.of[few - 1] - sorted.of[0]);

		choices = choices * (size - few + 1) / few;
		if (few >= CONFIRM &&
		    choices * pow(spread / STALL, few - 1) <=
			    chance / (few > CONFIRM ? ENTANGLED : 1)) {
			*limit = sorted.of[0] + JUMP > sorted.of[few - 1]
					 ? sorted.of[0] + JUMP
					 : sorted.of[few - 1];
			return true;
		}
	}
	return false;
}

/*
 * A bridge can hide how early a burst began, so any of them may show it. But a
 * run with pauses may be the receiver's only if it comes before every burst.
 */
static nanos arrival_doubt(const struct arrival *arrival)
{
	struct head_start all = arrival->held.doubts[0];

	for (unsigned i = 1; i < skews_size(&arrival->held); i++) {
		struct head_start each = arrival->held.doubts[i];

		if (each.busy > all.busy)
			all.busy = each.busy;
		if (each.loose < all.loose)
			all.loose = each.loose;
	}
	return all.busy > all.loose ? all.busy : all.loose;
}

/* Returns the median deviation. */
static nanos arrival_summarise(struct arrival *arrival)
{
	struct skews sorted = arrival->held;
	unsigned size = skews_size(&sorted);

	sort(sorted.of, size);
	/* With enough of them, one wrong time does not count. */
	arrival->prompt = sorted.of[size >= ARRIVAL_WINDOW / 2];
	arrival->doubt = arrival_doubt(arrival);
	arrival->median = sorted.of[(size - 1) / 2];
	for (unsigned i = 0; i < size; i++)
		sorted.of[i] = llabs(sorted.of[i] - arrival->median);
	sort(sorted.of, size);
	return sorted.of[size / 2];
}

/* Takes up the skew that agrees, and leaves out the bursts that stalled. */
static void arrival_settle(struct arrival *arrival, nanos limit)
{
	struct skews all = arrival->held;

	arrival->held.count = 0;
	for (unsigned i = skews_size(&all); i-- > 0;) {
		if (all.of[i] <= limit)
			skews_add(&arrival->held, all.of[i], all.doubts[i],
				  false);
		else
			arrival->stalled = arrival->last;
	}
	arrival_summarise(arrival);
	arrival->lowest = arrival->prompt;
	arrival->settled = true;
	arrival->lagging = false;
}

static bool arrival_recalls(const struct arrival *arrival, nanos then)
{
	return then && arrival->last - then < STRAY_MEMORY;
}

static bool arrival_confirms(const struct arrival *arrival)
{
	const struct skews *strays = &arrival->strays;
	nanos jump = arrival->jump, limit;

	if (llabs(jump) > NANOS_PER_DAY / 2 &&
	    llabs(jump - round_to(jump, NANOS_PER_DAY)) < 4 * JUMP)
		return strays->count >= CONFIRM_DATE;
	if (jump < 0 || strays->count >= ARRIVAL_WINDOW)
		return strays->count >= CONFIRM;
	return skews_agree(strays,
			   arrival_recalls(arrival, arrival->stalled)
				   ? CHANCE * CHANCE
				   : CHANCE,
			   &limit);
}

/*
 * A clock that is set back names some time twice. If the times went on in order
 * and only came later, the line has fallen behind, and no second has changed.
 */
static enum arrival_verdict arrival_jump(struct arrival *arrival)
{
	nanos lowest = arrival->lowest, before = arrival->prompt;
	bool was_lagging = arrival->lagging;

	arrival->held = arrival->strays;
	arrival->strays.count = 0;
	arrival_settle(arrival, INT64_MAX);
	arrival->jump = arrival->prompt - before;
	if (nanos_to_seconds(llabs(arrival->jump)) > LATENCY_HIGHEST ||
	    (arrival->jump > 0 ? arrival->stepped : !was_lagging))
		return ARRIVAL_JUMPED;
	arrival->lowest = lowest;
	arrival->lagging = arrival->prompt - lowest > JUMP * 3 / 2;
	if (arrival->jump < 0 && !arrival->lagging)
		return ARRIVAL_JUMPED;
	return arrival->lagging ? ARRIVAL_LAGGING : ARRIVAL_LATE;
}

static enum arrival_verdict arrival_stray(struct arrival *arrival, nanos skew,
					  const struct sighting *sighting)
{
	struct skews *strays = &arrival->strays;

	if (strays->count && llabs(skew - strays->of[0]) > JUMP / 2) {
		arrival->stalled = arrival->last;
		strays->count = 0;
	}
	skews_add(strays, skew, sighting->doubt, sighting->overtakes);
	arrival->jump = skew - arrival->median;
	if (arrival_confirms(arrival))
		return arrival_jump(arrival);
	return strays->count == 1 ? ARRIVAL_STRAY : ARRIVAL_SUSPECT;
}

/* Early strays that recur show that the bursts believed so far were late. */
static void arrival_end_strays(struct arrival *arrival)
{
	const struct skews *strays = &arrival->strays;

	if (strays->count && arrival->jump > 0) {
		arrival->stalled = arrival->last;
	} else if (strays->count) {
		if (arrival->held.count < ARRIVAL_WINDOW / 2 ||
		    arrival_recalls(arrival, arrival->hurried)) {
			skews_add(&arrival->held, strays->of[0],
				  strays->doubts[0], false);
			arrival->settled = false;
		}
		arrival->hurried = arrival->last;
	}
	arrival->strays.count = 0;
	arrival->stepped = false;
}

/* Jitter seldom rises so far, or for so long, without once falling. */
static bool skews_rising(const struct skews *skews)
{
	unsigned steps = 0;

	while (steps + 1 < skews_size(skews) &&
	       skews->of[steps] - skews->of[steps + 1] > 10 * NANOS_PER_MILLI)
		steps++;
	return steps >= 8 || (steps >= 3 && skews->of[0] - skews->of[steps] >
						    400 * NANOS_PER_MILLI);
}

/* A backlog that drains, or builds up, gives skews that agree but are late. */
static bool skews_trend(const struct skews *skews)
{
	unsigned steps = skews_size(skews) - 1, rises = 0, falls = 0;

	for (unsigned i = 0; i < steps && i < TREND; i++) {
		rises += skews->of[i] - skews->of[i + 1] > TREND_STEP;
		falls += skews->of[i + 1] - skews->of[i] > TREND_STEP;
	}
	return rises == steps || falls == steps || rises == TREND ||
	       falls == TREND;
}

static enum arrival_verdict arrival_judge(struct arrival *arrival, nanos skew,
					  nanos elapsed, double width)
{
	nanos limit = OUTLIER_SPREADS * arrival_summarise(arrival);
	nanos excess = skew - arrival->median;
	nanos lag = arrival->prompt - arrival->lowest;

	if (nanos_to_seconds(lag) > fmax(width, nanos_to_seconds(JUMP)))
		arrival->lagging = true;
	else if (lag < JUMP / 2)
		arrival->lagging = false;
	if (arrival->lagging || skews_rising(&arrival->held))
		return ARRIVAL_LAGGING;
	arrival->lowest += (nanos)((double)elapsed * DRIFT_UNLEARNED);
	if (arrival->lowest > arrival->prompt)
		arrival->lowest = arrival->prompt;
	if (llabs(excess) <= limit || llabs(excess) <= OUTLIER_FLOOR)
		return ARRIVAL_STEADY;
	return excess > 0 ? ARRIVAL_LATE : ARRIVAL_EARLY;
}

enum arrival_verdict arrival_take(struct arrival *arrival,
				  const struct sighting *sighting, double width)
{
	nanos skew = sighting->raw - sighting->utc;
	nanos elapsed = sighting->raw - arrival->last;
	bool replace = sighting->overtakes && !arrival->strays.count;

	if (elapsed > FORGET)
		*arrival = (struct arrival){ 0 };
	arrival->last = sighting->raw;
	arrival->stepped |= sighting->steps_back;
	if (arrival->settled && llabs(skew - arrival->median) > JUMP &&
	    llabs(skew - arrival->held.of[0]) > JUMP &&
	    llabs(skew - arrival->prompt) > JUMP)
		return arrival_stray(arrival, skew, sighting);
	arrival_end_strays(arrival);
	skews_add(&arrival->held, skew, sighting->doubt, replace);
	if (!arrival->settled) {
		nanos limit;

		if (skews_trend(&arrival->held) ||
		    !skews_agree(&arrival->held, CHANCE, &limit))
			return ARRIVAL_WARMING;
		arrival_settle(arrival, limit);
	}
	return arrival_judge(arrival, skew, elapsed, width);
}
