#include "sync/clock.h"

#include <math.h>
#include <stdlib.h>

#include "sync/coast.h"
#include "sync/oscillator.h"
#include "sync/pause.h"

/* How long a node that has heard of no source still counts as starting. */
#define START_WAIT (20 * NANOS_PER_SECOND)

/* After a midnight in doubt, until the sources should be back. */
#define LEAP_RETURN (5 * NANOS_PER_SECOND)

/* After a jump, until the sources should be back. */
#define JUMP_SHOWN (10 * NANOS_PER_SECOND)

/* Onto or off an island's time: well within what chronyd and ntpd slew. */
#define GLIDE_RATE 200e-6
#define GLIDE_TURN 20e-6

/* After a midnight that may have had a leap second, until labels are sane. */
#define LEAP_DOUBT (4 * NANOS_PER_SECOND)

struct clock {
	const struct node_config *config;
	nanos started;
	nanos ticked;
	double step; /* seconds between the last two ticks */
	enum node_state state;
	enum cause cause;

	bool has_time;
	bool by_servers;
	bool gliding; /* moving gradually onto or off an island's time */
	bool islanded;
	struct line time;
	double noise;
	struct coast coast;
	struct line wall_clock;
	nanos synchronised_at;

	bool has_range;
	bool leap_unseen; /* `held` may have missed a leap second */
	bool waiting; /* for the node's own sources to contradict a new range */
	unsigned held_receivers; /* how many agreed on `held` */
	struct band held;
	struct band disputed; /* spans the sides of a conflict */
	struct oscillator oscillator;
	nanos new_since; /* when a range clear of `held` first won the vote */

	struct leap leap;
	nanos void_before;

	struct pause pause;
	nanos forgotten_at;
	nanos paused_at; /* when a jump last cost it its time */
};

static struct ageing clock_ageing(const struct clock *clock)
{
	return oscillator_ageing(&clock->oscillator, clock->config->maxdrift,
				 clock->ticked);
}

struct prior clock_prior(const struct clock *clock)
{
	return (struct prior){ .ageing = clock_ageing(clock),
			       .has_range = clock->has_range,
			       .held = clock->held,
			       .receivers = clock->held_receivers,
			       .leap = &clock->leap,
			       .started = clock->started,
			       .forgotten_at = clock->forgotten_at,
			       .void_before = clock->void_before };
}

static bool clock_expects(const struct clock *clock, struct range range,
			  nanos now)
{
	struct prior prior = clock_prior(clock);

	return prior_expects(&prior, range, now);
}

static void clock_enter(struct clock *clock, enum node_state state,
			enum cause cause)
{
	clock->state = state;
	clock->cause = cause;
}

static void clock_forget(struct clock *clock, nanos now)
{
	clock->has_time = clock->has_range = false;
	clock->held_receivers = 0;
	clock->islanded = clock->gliding = false;
	clock->synchronised_at = clock->new_since = NEVER;
	clock->forgotten_at = now;
	pause_clear(&clock->pause);
	clock->oscillator.band.at = NEVER;
}

void clock_restart(struct clock *clock, nanos now)
{
	clock->started = clock->ticked = now;
	clock->void_before = clock->pause.jumped_at = clock->paused_at = NEVER;
	clock_enter(clock, NODE_STARTING, CAUSE_NO_SOURCE);
	clock_forget(clock, now);
}

struct clock *clock_create(const struct node_config *config, nanos now)
{
	struct clock *clock = calloc(1, sizeof *clock);

	if (!clock)
		return NULL;
	clock->config = config;
	drift_init(&clock->oscillator.drift, 0, DRIFT_UNLEARNED, now);
	clock_restart(clock, now);
	return clock;
}

void clock_destroy(struct clock *clock)
{
	free(clock);
}

void clock_set_frequency(struct clock *clock, double frequency, double error)
{
	if (fabs(frequency) <= DRIFT_UNLEARNED && error >= 0)
		drift_init(&clock->oscillator.drift, frequency, error,
			   clock->ticked);
}

void clock_set_leap_table(struct clock *clock, const struct leap_table *table)
{
	clock->leap.table = *table;
}

void clock_set_wall_clock(struct clock *clock, nanos raw, nanos utc)
{
	if (nanos_valid(utc))
		clock->wall_clock = (struct line){ raw, utc - raw, 0 };
}

void clock_note_steady(struct clock *clock, nanos when)
{
	pause_note_steady(&clock->pause, when);
}

void clock_note_link_jump(struct clock *clock, nanos when)
{
	pause_note_jump(&clock->pause, when);
}

void clock_note_contradiction(struct clock *clock, nanos when)
{
	clock->pause.contradicted_at = when;
}

void clock_note_receiver_jump(struct clock *clock)
{
	pause_note_jump(&clock->pause, clock->ticked);
	clock_note_contradiction(clock, clock->ticked + 1);
}

bool clock_check_pause(struct clock *clock, struct witnesses witnesses,
		       nanos now)
{
	if (!pause_check(&clock->pause, witnesses, now))
		return false;
	clock->paused_at = now;
	clock_forget(clock, now);
	return true;
}

bool clock_vote_leap(struct clock *clock, const struct line *base,
		     const struct leap_poll *poll, nanos now)
{
	struct leap *leap = &clock->leap;
	nanos scale, midnight;

	if (!base && !clock->has_time)
		return false;
	scale = now + line_at(base ? base : &clock->time, now);
	leap_update(leap, scale, poll);
	if (!leap_uncertain(leap) || now < clock->void_before ||
	    !leap_near(leap, scale - leap->shift))
		return false;
	midnight = leap->event.midnight * NANOS_PER_SECOND + leap->shift;
	clock->void_before = now + (midnight - scale) + LEAP_DOUBT;
	clock->leap_unseen = true;
	clock->held_receivers = 0;
	clock->synchronised_at = NEVER;
	return true;
}

/*
 * A range clear of the last one means a step in the time, which would pass
 * for a frequency, or a wrong frequency, which would spoil every range.
 */
void clock_review(struct clock *clock, struct range range, nanos now)
{
	if (!clock->has_range || clock_expects(clock, range, now))
		return;
	clock->held = (struct band){ now, band_at(&clock->held, now,
						  clock_ageing(clock)) };
	oscillator_doubt(&clock->oscillator, clock->ticked);
}

/* A new time waits until the silent sources could have contradicted it. */
static bool clock_confirm(struct clock *clock, const struct fix *fix, nanos now)
{
	double own = 0, peers = fix->waits.peers, waited;

	if (fix->receivers <= 1)
		own = fmax(fix->waits.servers,
			   fix->receivers ? 0 : fix->waits.receivers);
	if (fix->receivers <= 1 || fix->hearsay)
		peers = fmax(peers, fix->waits.slow_peers);
	if (clock->new_since == NEVER)
		clock->new_since = now;
	waited = nanos_to_seconds(now - clock->new_since) + 0.5;
	if (!clock_expects(clock, fix->range, now)) {
		clock->waiting = waited < own;
		if (clock->waiting || waited < peers)
			return false;
	}
	clock->new_since = NEVER;
	return true;
}

/* Returns whether the time has arrived at the target. */
static bool clock_glide(struct clock *clock, struct line target)
{
	nanos reach = nanos_from_seconds(GLIDE_RATE * clock->step);
	nanos from = line_at(&clock->time, target.at);
	double slope = clock->time.slope;

	clock->time = target;
	if (!clock->gliding)
		return true;
	clock->time.offset = range_clamp(
		(struct range){ from - reach, from + reach }, target.offset);
	clock->time.slope = real_clamp(target.slope, slope - GLIDE_TURN,
				       slope + GLIDE_TURN);
	return clock->time.offset == target.offset;
}

static void clock_follow(struct clock *clock, const struct fix *fix, nanos now)
{
	struct noisy_line time;

	if (clock->islanded || !clock_expects(clock, fix->range, now))
		clock->coast.held = false;
	time = fix->solved ? coast_weigh(&clock->coast, fix->solution,
					 fix_uncertainty(fix), fix->lead.period)
			   : coast_at(&clock->coast, now);
	clock->gliding = !clock_glide(clock, time.line);
	clock->time.offset = range_clamp(fix->range, clock->time.offset);
	clock->held = (struct band){ now, fix->range };
	clock->held_receivers = fix->receivers;
	clock->leap_unseen = false;
	clock->noise = time.noise;
	clock->by_servers = fix->by_servers && fix->solved;
	clock->has_time = clock->has_range = true;
	clock->islanded = clock->pause.suspected = false;
	clock->synchronised_at = now;
	clock_enter(clock, NODE_SYNCHRONISED, CAUSE_NONE);
}

static void clock_coast(struct clock *clock, nanos now)
{
	if (!clock->has_range || clock->islanded)
		return;
	/* The last slope is the better guess until the frequency is learned. */
	if (clock->oscillator.drift.error <= clock->config->maxdrift)
		clock->time.slope = clock->oscillator.drift.frequency;
	clock->time = line_move(&clock->time, now);
	clock->time.offset =
		range_clamp(band_at(&clock->held, now, clock_ageing(clock)),
			    clock->time.offset);
}

static enum cause clock_lack(const struct clock *clock, const struct fix *fix,
			     nanos now)
{
	if (now < clock->void_before + LEAP_RETURN)
		return CAUSE_LEAP;
	if (fix->cause == CAUSE_NONE)
		return fix->solved ? CAUSE_MINSOURCES : CAUSE_WAITING;
	if (fix->cause == CAUSE_NO_SOURCE &&
	    now - clock->paused_at < JUMP_SHOWN)
		return CAUSE_JUMPED;
	return fix->cause;
}

static void clock_seek_island(struct clock *clock, struct clock_needs *needs)
{
	needs->island = true;
	needs->new_island = !clock->islanded;
	needs->from_utc = clock->has_range;
	needs->start = clock->has_range ? clock->time : clock->wall_clock;
	if (!clock->has_range) {
		needs->start.offset += clock->leap.shift;
		needs->start.slope = clock->oscillator.drift.frequency;
	}
	clock->islanded = true;
}

void clock_follow_island(struct clock *clock, const struct line *time)
{
	if (!time)
		return;
	clock->gliding = clock->has_time;
	clock_glide(clock, *time);
	clock->has_time = clock->gliding = true;
	clock->state = NODE_ISLAND;
}

static bool clock_holding_over(const struct clock *clock, nanos now)
{
	return nanos_to_seconds(now - clock->synchronised_at) <=
	       clock->config->holdover + 0.5;
}

static struct clock_needs clock_go_without(struct clock *clock,
					   enum cause cause, nanos now)
{
	bool sourceless = cause == CAUSE_NO_SOURCE || cause == CAUSE_DISTRUSTED;
	bool conflict =
		cause == CAUSE_NO_MAJORITY || cause == CAUSE_SERVERS_VETO;
	bool starting =
		!clock->has_range &&
		(cause == CAUSE_WAITING || now - clock->started < START_WAIT);
	struct clock_needs needs = { .forget = clock->pause.suspected &&
					       !conflict };

	if (needs.forget)
		clock_forget(clock, now);
	clock->new_since = NEVER;
	clock_coast(clock, now);
	if (conflict) {
		/* One side may be this node's past, so that cannot be fed. */
		clock->synchronised_at = NEVER;
		clock->islanded = false;
		clock_enter(clock, NODE_CONFLICT, cause);
	} else if (clock_holding_over(clock, now)) {
		clock_enter(clock, NODE_HOLDOVER, cause);
	} else if (clock->islanded ||
		   (clock->config->island && sourceless && !starting)) {
		clock_seek_island(clock, &needs);
		clock_enter(clock, NODE_STARTING, cause);
	} else {
		clock_enter(clock,
			    starting ? NODE_STARTING : NODE_UNSYNCHRONISED,
			    cause);
	}
	return needs;
}

/* Without a solution it coasts, while the range continues the last one. */
static bool clock_can_follow(const struct clock *clock, const struct fix *fix,
			     nanos now)
{
	if (fix->cause || fix->sources < clock->config->minsources)
		return false;
	return fix->solved ||
	       (clock->state == NODE_SYNCHRONISED && clock->coast.held &&
		clock_expects(clock, fix->range, now));
}

struct clock_needs clock_update(struct clock *clock, const struct fix *fix,
				nanos now)
{
	clock->step = nanos_to_seconds(now - clock->ticked);
	clock->ticked = now;
	clock->waiting = false;
	clock->disputed = (struct band){ now, fix->range };
	if (fix->solved)
		oscillator_learn(&clock->oscillator, fix,
				 clock->config->maxdrift, now);
	if (clock->pause.reported)
		clock_enter(clock, NODE_STARTING, CAUSE_JUMPED);
	else if (!clock_can_follow(clock, fix, now))
		return clock_go_without(clock, clock_lack(clock, fix, now),
					now);
	else if (clock_confirm(clock, fix, now))
		clock_follow(clock, fix, now);
	else
		clock_enter(clock, NODE_STARTING, CAUSE_WAITING);
	return (struct clock_needs){ 0 };
}

bool clock_islanded(const struct clock *clock)
{
	return clock->islanded;
}

bool clock_waiting(const struct clock *clock)
{
	return clock->waiting;
}

static void estimate_bound(struct estimate *estimate, const struct clock *clock,
			   nanos offset)
{
	struct ageing ageing = clock_ageing(clock);
	struct range range = band_at(&clock->held, estimate->raw, ageing);

	estimate->below = estimate->above = INFINITY;
	estimate->drift = ageing.rate + ageing.room +
			  fabs(estimate->frequency - ageing.frequency);
	if (!clock->has_range)
		return;
	/* The range that it holds may have come from the side that is wrong. */
	if (clock->state == NODE_CONFLICT &&
	    clock->disputed.range.low <= clock->disputed.range.high)
		range = range_hull(range, band_at(&clock->disputed,
						  estimate->raw, ageing));
	if (clock->leap_unseen)
		range = range_widen(range, 1);
	estimate->below = fmax(nanos_to_seconds(offset - range.low), 0);
	estimate->above = fmax(nanos_to_seconds(range.high - offset), 0);
	/* This may be the crystal that ran wild. */
	if (clock->state == NODE_ISLAND) {
		estimate->below = fmax(estimate->below, range_width(range) / 2);
		estimate->above = fmax(estimate->above, range_width(range) / 2);
	}
}

/* Why a time that the state allows is not fed, or CAUSE_NONE. */
static enum cause clock_withholding(const struct clock *clock,
				    const struct estimate *estimate)
{
	const struct leap *leap = &clock->leap;

	if (clock->state != NODE_ISLAND &&
	    (estimate->below + estimate->above) / 2 > clock->config->maxerror)
		return CAUSE_MAXERROR;
	if (leap_near(leap, estimate->utc) &&
	    (leap->event.change != 0 || clock->state != NODE_ISLAND))
		return CAUSE_LEAP;
	return CAUSE_NONE;
}

struct estimate clock_estimate(const struct clock *clock, nanos now)
{
	struct estimate estimate = { .state = clock->state, .raw = now };
	nanos offset = line_at(&clock->time, now);
	enum cause withheld;

	if (!clock->has_time || clock->state == NODE_STARTING)
		return estimate;
	if (clock->pause.suspected || pause_contradicted(&clock->pause)) {
		if (clock->state != NODE_CONFLICT)
			estimate.state = NODE_UNSYNCHRONISED;
		return estimate;
	}
	estimate.valid = true;
	estimate.by_servers =
		clock->by_servers && clock->state == NODE_SYNCHRONISED;
	estimate.utc = leap_to_utc(&clock->leap, now + offset);
	estimate.frequency = clock->time.slope;
	estimate_bound(&estimate, clock, offset);
	estimate.noise = clock->noise;
	estimate.leap = leap_flag(&clock->leap, now + offset);
	if (estimate.leap)
		estimate.leap_raw =
			now +
			nanos_from_seconds(
				nanos_to_seconds(leap_instant(&clock->leap) -
						 now - offset) /
				(1 + estimate.frequency));
	if (clock->state == NODE_CONFLICT ||
	    clock->state == NODE_UNSYNCHRONISED)
		return estimate;
	withheld = clock_withholding(clock, &estimate);
	estimate.feed = withheld == CAUSE_NONE;
	if (withheld == CAUSE_MAXERROR)
		estimate.state = NODE_UNSYNCHRONISED;
	return estimate;
}

void clock_report(const struct clock *clock, nanos now, struct node_report *out)
{
	struct estimate estimate = clock_estimate(clock, now);
	struct ageing ageing = clock_ageing(clock);
	double room =
		clock->config->maxerror - (estimate.below + estimate.above) / 2;

	*out = (struct node_report){
		.estimate = estimate,
		.cause = clock->cause,
		.frequency_learned = clock->oscillator.drift.error <=
				     clock->config->maxdrift,
		.frequency = clock->oscillator.drift.frequency,
		.frequency_error = clock->oscillator.drift.error,
	};
	if (estimate.valid && room > 0)
		out->endurance = room / (ageing.rate + ageing.room);
	if (estimate.valid && !estimate.feed && clock->state != NODE_CONFLICT &&
	    clock->state != NODE_UNSYNCHRONISED)
		out->cause = clock_withholding(clock, &estimate);
	else if (clock->cause == CAUSE_NONE &&
		 pause_contradicted(&clock->pause))
		out->cause = CAUSE_OUTLIER;
}
