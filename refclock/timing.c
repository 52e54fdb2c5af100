#include "refclock/timing.h"

#include <math.h>
#include <stdlib.h>

#include "refclock/epoch.h"

/* The receiver's own error, and the only way for a stamp to be early. */
#define PULSE_EARLY 1e-6

/* How long serial time is held back for a pulse that is coming, or missed. */
#define WAIT_FOR_PULSE (8 * NANOS_PER_SECOND)
#define WAIT_AFTER_PULSE (NANOS_PER_SECOND * 7 / 2)

#define ESTIMATE_LIFE 5.0

/* A crystal moves the skews in the window apart by less than this. */
#define SKEW_DRIFT 0.005

/* How late each way of stamping a pulse can be, on a host that is not stuck. */
static double timing_worst_delay(const struct timing *timing)
{
	static const double delays[CAPTURE_COUNT] = {
		[CAPTURE_KERNEL] = 50e-6, [CAPTURE_USB] = 2e-3,
		[CAPTURE_WAIT] = 2e-3,	  [CAPTURE_USB_WAIT] = 4e-3,
		[CAPTURE_NIC] = 1e-6,
	};

	return delays[timing->status->capture];
}

void timing_begin_pulse(struct timing *timing)
{
	pulse_init(
		&timing->pulse, timing->settings->edge,
		fmax(timing_worst_delay(timing), timing->settings->accuracy));
	/* A 16550 reports only the end of a ring. */
	timing->pulse.needs_both = timing->settings->modem_line == MODEM_RI;
}

void timing_init(struct timing *timing,
		 const struct receiver_settings *settings,
		 struct receiver_status *status)
{
	*timing = (struct timing){ .settings = settings, .status = status };
	timing->latency.learned = status->latency;
	timing_begin_pulse(timing);
	status->latency_seen = NAN;
}

void timing_edge(struct timing *timing, struct capture_edge edge)
{
	struct receiver_counts *counts = &timing->status->counts;
	enum pulse_verdict verdict = pulse_edge(&timing->pulse, edge);

	counts->pulses += verdict == EDGE_IN_STEP;
	counts->dropped[RECEIVER_WILD_PULSE] += verdict == EDGE_WILD;
}

void timing_break(struct timing *timing)
{
	timing->arrival = (struct arrival){ 0 };
	timing->pairing = (struct pairing){ 0 };
	timing->restart = true;
	timing->status->latency_seen = NAN;
}

/* By the node's range: how long after `utc` it was at `raw`. */
static bool timing_consult(const struct timing *timing, nanos raw, nanos utc,
			   struct latency_range *after)
{
	const struct estimate *node = &timing->estimate;
	double elapsed = nanos_to_seconds(raw - node->raw);
	double growth = fabs(elapsed) * node->drift;

	if (!node->valid || node->state != NODE_SYNCHRONISED ||
	    fabs(elapsed) > ESTIMATE_LIFE ||
	    (node->leap &&
	     nanos_to_seconds(node->leap_raw - raw) < ESTIMATE_LIFE))
		return false;
	after->best = nanos_to_seconds(node->utc - utc) +
		      elapsed * (1 + node->frequency);
	after->min = after->best - node->below - growth;
	after->max = after->best + node->above + growth;
	return true;
}

bool timing_confirms(const struct timing *timing, nanos raw, nanos utc)
{
	struct latency_range after;

	return timing_consult(timing, raw, utc, &after) &&
	       fabs(after.best) < LATENCY_HIGHEST;
}

static void timing_learn(struct timing *timing, struct latency_range seen)
{
	latency_learn(&timing->latency, timing->settings, timing->status->baud,
		      seen);
	timing->status->latency = timing->latency.learned;
}

static struct reading timing_serial(struct timing *timing, nanos raw, nanos utc)
{
	const struct arrival *arrival = &timing->arrival;
	double after_prompt =
		nanos_to_seconds(raw - utc - arrival->prompt + arrival->doubt) -
		SKEW_DRIFT;
	struct latency_range seen, range;

	range = latency_range(&timing->latency, timing->settings,
			      timing->status->baud);
	timing->status->latency_seen = NAN;
	/* What servers say teaches the mean, but its range narrows nothing. */
	if (timing_consult(timing, raw, utc, &seen) &&
	    (timing->estimate.by_servers ||
	     latency_independent(&timing->latency, range, seen))) {
		timing->status->latency_seen = seen.best;
		timing_learn(timing, seen);
	}
	/*
	 * The latency's range holds for the start of a burst that is on time.
	 */
	if (after_prompt > 0)
		range.max = fmax(range.max,
				 latency_prompt_max(&timing->latency,
						    timing->settings, range) +
					 after_prompt);
	return (struct reading){ raw, utc + nanos_from_seconds(range.best),
				 range.best - range.min,
				 fmin(range.max, LATENCY_HIGHEST) - range.best,
				 false };
}

static struct reading timing_beat(const struct timing *timing,
				  const struct beat *beat, nanos second)
{
	double accuracy = timing->settings->accuracy;

	return (struct reading){
		.raw = beat->raw,
		.utc = second + nanos_from_seconds(timing->settings->offset),
		.below = fmax(accuracy > 0 ? accuracy : PULSE_EARLY,
			      beat->early) +
			 beat->error,
		.above = beat->error +
			 (accuracy > 0
				  ? fmax(accuracy, beat->late)
				  : timing_worst_delay(timing) + beat->late),
		.pulse = true,
	};
}

/* Measures the burst against its pulse, unless the node disputes the second. */
static void timing_compare(struct timing *timing, nanos raw, nanos utc,
			   bool prompt)
{
	double latency = nanos_to_seconds(raw - utc - timing->pairing.skew) +
			 timing->settings->offset;
	struct latency_range node;

	timing->disputed = timing_consult(timing, raw, utc, &node) &&
			   fabs(node.best - latency) > 0.5 &&
			   (latency < node.min || latency > node.max);
	if (timing->disputed)
		latency += round(node.best - latency);
	else if (prompt)
		timing_learn(timing, (struct latency_range){ latency, latency,
							     latency });
	timing->status->latency_seen = latency;
}

static enum reason timing_pulsed(struct timing *timing, nanos raw, nanos utc,
				 bool prompt, struct reading *reading)
{
	nanos second = utc + EPOCH_SLACK;
	const struct beat *beat;

	if (!pairing_check(&timing->pairing, timing->pulse.beats[0].raw,
			   timing->arrival.prompt, timing->arrival.doubt,
			   timing->settings)) {
		if (timing->pairing.ambiguous)
			return REASON_NONE;
		timing->status->latency_seen = timing->pairing.latency;
		return REASON_UNPAIRED;
	}
	timing_compare(timing, raw, utc, prompt);
	second -= second % NANOS_PER_SECOND;
	if (second == timing->last_second)
		return REASON_NONE;
	beat = pairing_find(&timing->pairing, &timing->pulse, second);
	/* A burst can come before its pulse does, or before it is stamped. */
	if (!beat && second - NANOS_PER_SECOND != timing->last_second) {
		second -= NANOS_PER_SECOND;
		beat = pairing_find(&timing->pairing, &timing->pulse, second);
	}
	if (beat) {
		*reading = timing_beat(timing, beat, second);
		timing->last_second = second;
		timing->serial_from = raw + WAIT_AFTER_PULSE;
	} else if (timing->status->reason == REASON_NONE) {
		timing->status->counts.dropped[RECEIVER_MISSED_PULSE]++;
	}
	return REASON_NONE;
}

/* Returns REASON_NONE if the epoch's time can be believed. */
static enum reason timing_screen(struct timing *timing, nanos raw,
				 enum arrival_verdict verdict)
{
	uint64_t *dropped = timing->status->counts.dropped;

	switch (verdict) {
	case ARRIVAL_WARMING:
		timing->pairing.locked = false;
		timing->serial_from = raw + WAIT_FOR_PULSE;
		return REASON_STARTING;
	case ARRIVAL_LAGGING:
		return REASON_LAGGING;
	case ARRIVAL_SUSPECT:
		return REASON_JUMP;
	case ARRIVAL_JUMPED:
		pairing_jump(&timing->pairing, timing->arrival.jump);
		timing->pairing.latency = 0;
		/* If the timebase jumped, the pulse did so too. */
		if (pulse_state(&timing->pulse, raw) != PULSE_UNPAIRED ||
		    raw - timing->pulse.beats[0].raw > 2 * NANOS_PER_SECOND) {
			pulse_restart(&timing->pulse);
			timing->serial_from = raw + WAIT_FOR_PULSE;
		}
		break;
	case ARRIVAL_EARLY:
		dropped[RECEIVER_EARLY_BURST]++;
		break;
	case ARRIVAL_LATE:
		dropped[RECEIVER_LATE_BURST]++;
		break;
	case ARRIVAL_STRAY:
		dropped[timing->arrival.jump > 0 ? RECEIVER_LATE_BURST
						 : RECEIVER_EARLY_BURST]++;
		break;
	case ARRIVAL_STEADY:
		break;
	}
	return REASON_NONE;
}

/* The line has not fallen behind if other sources find it on time. */
static void timing_review_lag(struct timing *timing, nanos raw, nanos utc)
{
	struct latency_range after;

	if (timing_consult(timing, raw, utc, &after) &&
	    after.min >= timing->settings->latency_min &&
	    after.max <= timing->settings->latency_max &&
	    timing->arrival.lagging)
		timing_break(timing);
}

enum reason timing_epoch(struct timing *timing, const struct sighting *sighting,
			 struct reading *reading)
{
	const struct receiver_settings *settings = timing->settings;
	nanos raw = sighting->raw, utc = sighting->utc;
	enum arrival_verdict verdict =
		arrival_take(&timing->arrival, sighting,
			     settings->latency_max - settings->latency_min);
	bool prompt = verdict == ARRIVAL_STEADY;
	enum reason reason = timing_screen(timing, raw, verdict);
	enum pulse_state pulse;

	reading->raw = 0;
	timing_review_lag(timing, raw, utc);
	if (timing->restart || timing->disowned)
		pulse_restart(&timing->pulse);
	timing->restart = false;
	if (verdict == ARRIVAL_STRAY)
		return timing->status->reason;
	if (reason != REASON_NONE)
		return reason;
	pulse = timing->disowned ? PULSE_DISOWNED
				 : pulse_state(&timing->pulse, raw);
	if (pulse == PULSE_UNPAIRED)
		reason = timing_pulsed(timing, raw, utc, prompt, reading);
	else if (timing->pairing.locked &&
		 timing->pairing.latency -
				 nanos_to_seconds(timing->arrival.doubt) >
			 settings->latency_max)
		reason =
			REASON_UNPAIRED; /* as the pulse showed while it came */
	if (reason != REASON_NONE || reading->raw)
		return reason;
	if (prompt && (raw >= timing->serial_from ||
		       (pulse != PULSE_ACQUIRING && pulse != PULSE_UNPAIRED)))
		*reading = timing_serial(timing, raw, utc);
	return reading->raw || timing->status->reason == REASON_NONE
		       ? REASON_NONE
		       : REASON_STARTING;
}

enum reason timing_alone(struct timing *timing, nanos now,
			 struct reading *reading)
{
	const struct beat *beat = &timing->pulse.beats[0];
	enum pulse_state state = pulse_state(&timing->pulse, now);

	timing->pairing.locked = state == PULSE_UNPAIRED;
	if (!timing->pairing.locked)
		return state == PULSE_ACQUIRING ? REASON_STARTING
						: REASON_NO_PULSE;
	if (beat->raw > timing->last_beat)
		*reading = timing_beat(timing, beat, NANOS_PER_SECOND);
	timing->last_beat = beat->raw;
	return REASON_NONE;
}

void timing_report(struct timing *timing, nanos now)
{
	struct receiver_status *status = timing->status;

	status->pulse = pulse_state(&timing->pulse, now);
	if (status->capture == CAPTURE_NONE)
		status->pulse = PULSE_OFF;
	else if (timing->disowned)
		status->pulse = PULSE_DISOWNED;
	else if (status->pulse == PULSE_UNPAIRED && timing->pairing.locked)
		status->pulse =
			timing->disputed ? PULSE_DISPUTED : PULSE_PAIRED;
	else if (status->pulse == PULSE_UNPAIRED && timing->pairing.ambiguous)
		status->pulse = PULSE_AMBIGUOUS;
	status->edge = timing->pulse.edge;
	status->pulse_width = pulse_width(&timing->pulse);
	status->pulse_jitter = pulse_jitter(&timing->pulse);
}
