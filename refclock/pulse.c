#include "refclock/pulse.h"

#include <math.h>
#include <string.h>

/* Edges a second apart, to within ROUGHLY, that make a train steady. */
#define STEADY 4
#define ROUGHLY 0.02

/* A train has stopped when two edges in a row have failed. */
#define LAPSE (NANOS_PER_SECOND * 7 / 2)

/*
 * The line remembers this many seconds: long enough not to follow a receiver
 * that has lost its sky, short enough to follow a crystal that warms up.
 */
#define MEMORY 64
#define CRYSTAL_WANDER 2e-6
#define GATE_JITTERS 6

/* A receiver may claim a fix for 20 s after it has lost it. */
#define HOLD_OFF 30

/* Edges are counted over this many seconds, to tell a fast pulse. */
#define COUNT_SPAN 1.9
#define FAST 1.75

/* Lost edges can make it look right for a while, so it is remembered. */
#define FAST_MEMORY (6 * NANOS_PER_SECOND)
#define PROVEN 16

/* The leading edge starts the shorter part, if that is clearly shorter. */
#define CLEARLY_SHORTER 0.4

void pulse_init(struct pulse *pulse, enum edge edge, double tolerance)
{
	*pulse = (struct pulse){
		.edge = edge,
		.forced = edge != EDGE_AUTO,
		.tolerance = tolerance,
		.trains = { { .before = 1 }, { .before = 1 } },
	};
}

void pulse_restart(struct pulse *pulse)
{
	pulse->trains[0].count = pulse->trains[1].count = 0;
	memset(pulse->beats, 0, sizeof pulse->beats);
}

static void train_begin(struct train *train, nanos raw)
{
	train->false_starts += train->count && train->false_starts < STEADY;
	train->good = raw;
	train->fitted = train->residual = train->jitter = 0;
	train->period = 1;
	train->count = 1;
}

/* The gains are those of a least-squares line, until MEMORY is reached. */
static void train_follow(struct train *train, nanos raw, double residual,
			 double seconds)
{
	double n;

	train->count += train->count < MEMORY;
	n = train->count;
	train->good = raw;
	/* The second edge only shows the period. */
	train->residual = train->count > 2 ? residual : 0;
	train->fitted = residual * (2 * (2 * n - 1) / (n * (n + 1)) - 1);
	train->period += residual * 6 / (n * (n + 1)) / seconds;
	train->rhythmic = true;
	if (train->count >= STEADY)
		train->false_starts = 0;
}

static double train_gate(const struct train *train, double seconds,
			 double tolerance)
{
	double youth = 1 + 8.0 / train->count;

	if (train->count < STEADY)
		return seconds == 1 ? ROUGHLY : -1;
	return fmax(tolerance,
		    fmin(GATE_JITTERS * train->jitter * youth, ROUGHLY)) +
	       (seconds - 1) * (CRYSTAL_WANDER + train->jitter / train->count);
}

/* Going by changes, a pulse that drifts away does not widen its own gate. */
static void train_measure(struct train *train, double residual, double gate)
{
	if (train->count < 2 || fabs(residual) > ROUGHLY)
		return;
	train->jitter +=
		(fmin(fabs(residual - train->residual), gate) - train->jitter) /
		fmin(train->count - 1, MEMORY / 2.0);
	train->residual = residual;
}

static bool train_fast(const struct train *train, nanos now)
{
	return train->fast && now - train->fast < FAST_MEMORY;
}

/*
 * Returns whether more edges came unseen than seconds passed. Of a fast pulse,
 * any edge recurs once a second, and nothing shows which starts the second.
 */
static bool train_count(struct train *train, nanos raw, uint32_t unseen)
{
	double span = nanos_to_seconds(raw - train->counted);

	train->edges += 1 + (unseen < UINT16_MAX ? unseen : UINT16_MAX);
	if (span >= COUNT_SPAN) {
		if (train->edges >= FAST * span)
			train->fast = raw;
		train->counted = raw;
		train->edges = 0;
	}
	return unseen && unseen + 0.5 > nanos_to_seconds(raw - train->seen);
}

static enum pulse_verdict train_take(struct train *train, nanos raw,
				     uint32_t unseen, double tolerance)
{
	bool surplus = train_count(train, raw, unseen);
	double elapsed = nanos_to_seconds(raw - train->good) - train->fitted;
	double seconds, residual, gate;

	train->seen = raw;
	if (!train->count || elapsed > MEMORY ||
	    (train_fast(train, raw) && train->count < PROVEN)) {
		train_begin(train, raw);
		return EDGE_IGNORED;
	}
	seconds = fmax(round(elapsed / train->period), 1);
	residual = elapsed - seconds * train->period;
	gate = train_gate(train, seconds, tolerance);
	if (!surplus)
		train_measure(train, residual, gate);
	if (!surplus && fabs(residual) <= gate) {
		train_follow(train, raw, residual, seconds);
		return train->count >= STEADY ? EDGE_IN_STEP : EDGE_IGNORED;
	}
	/* A line that rests on few edges is given up sooner. */
	if (train->count >= STEADY && seconds <= fmin(train->count, HOLD_OFF))
		return EDGE_WILD;
	train_begin(train, raw);
	return EDGE_IGNORED;
}

static bool train_steady(const struct train *train, nanos now)
{
	return train->count >= STEADY && now - train->good < LAPSE;
}

static bool train_alive(const struct train *train, nanos now)
{
	return train->seen && now - train->seen < LAPSE;
}

/*
 * An edge that keeps no rhythm is taken to trail, unless the width denies it.
 */
static bool train_trails(const struct train *train)
{
	return !train->rhythmic &&
	       (train->before < 1 - CLEARLY_SHORTER || train->before >= 1);
}

static void pulse_choose(struct pulse *pulse, nanos now)
{
	const struct train *rise = &pulse->trains[0], *fall = &pulse->trains[1];
	/*
	 * A port may miss an edge of a pulse this narrow, and either will do.
	 */
	bool narrow = fmin(rise->before, fall->before) < pulse->tolerance / 2;

	if (train_steady(rise, now) && train_steady(fall, now)) {
		if (fall->before < CLEARLY_SHORTER)
			pulse->edge = EDGE_ASSERT;
		else if (rise->before < CLEARLY_SHORTER)
			pulse->edge = EDGE_CLEAR;
		else
			pulse->edge = EDGE_AUTO;
	} else if (pulse->needs_both) {
		return;
	} else if (train_steady(rise, now) && (narrow || train_trails(fall))) {
		pulse->edge = EDGE_ASSERT;
	} else if (train_steady(fall, now) && (narrow || train_trails(rise))) {
		pulse->edge = EDGE_CLEAR;
	}
}

enum pulse_verdict pulse_edge(struct pulse *pulse, struct capture_edge captured)
{
	enum edge edge = captured.edge;
	nanos raw = captured.raw;
	struct train *train = &pulse->trains[edge == EDGE_CLEAR];
	const struct train *other = &pulse->trains[edge != EDGE_CLEAR];
	/* After a lost edge, the last of the other kind is a second too old. */
	bool alternates = other->good && other->good >= train->good;
	enum pulse_verdict verdict =
		train_take(train, raw, captured.unseen, pulse->tolerance);
	enum edge chosen = pulse->edge;

	if (verdict != EDGE_WILD && alternates && raw >= other->good &&
	    raw - other->good < NANOS_PER_SECOND * 11 / 10)
		train->before = nanos_to_seconds(raw - other->good);
	if (!pulse->forced)
		pulse_choose(pulse, raw);
	if (pulse->edge != chosen)
		memset(pulse->beats, 0, sizeof pulse->beats);
	if (edge != pulse->edge)
		return EDGE_IGNORED;
	if (verdict == EDGE_IN_STEP) {
		memmove(pulse->beats + 1, pulse->beats,
			sizeof pulse->beats - sizeof *pulse->beats);
		pulse->beats[0] = (struct beat){
			.raw = raw,
			.error = captured.error,
			.early = -train->residual > pulse->tolerance
					 ? train->jitter - train->residual
					 : 0,
			.late = fmax(train->residual, 0) + 4 * train->jitter,
		};
	}
	return verdict;
}

enum pulse_state pulse_state(const struct pulse *pulse, nanos now)
{
	const struct train *train = &pulse->trains[pulse->edge == EDGE_CLEAR];
	const struct train *other = &pulse->trains[pulse->edge != EDGE_CLEAR];

	if (!train_alive(train, now) && !train_alive(other, now))
		return PULSE_ABSENT;
	if (!train_steady(train, now) && !train_steady(other, now) &&
	    (train_fast(train, now) || train_fast(other, now)))
		return PULSE_TOO_FAST;
	if (pulse->edge == EDGE_AUTO) {
		if (train_steady(train, now) + train_steady(other, now) >
		    !pulse->needs_both)
			return PULSE_EDGE_UNKNOWN;
		return train->false_starts + other->false_starts >= STEADY
			       ? PULSE_IRREGULAR
			       : PULSE_ACQUIRING;
	}
	if (train_steady(train, now))
		return pulse->beats[0].raw ? PULSE_UNPAIRED : PULSE_ACQUIRING;
	if (!train_alive(train, now))
		return train_steady(other, now) &&
				       other->good > train->seen + LAPSE
			       ? PULSE_WRONG_EDGE
			       : PULSE_ABSENT;
	if (train->count >= STEADY)
		return PULSE_WANDERING;
	return train->false_starts >= STEADY ? PULSE_IRREGULAR
					     : PULSE_ACQUIRING;
}

double pulse_width(const struct pulse *pulse)
{
	double width = pulse->trains[pulse->edge != EDGE_CLEAR].before;

	return width < 1 ? width : 0;
}

double pulse_jitter(const struct pulse *pulse)
{
	/* The mean change between two normal errors is 2 / sqrt(pi) sigma. */
	return pulse->trains[pulse->edge == EDGE_CLEAR].jitter / M_2_SQRTPI;
}
