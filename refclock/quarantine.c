#include "refclock/quarantine.h"

#include <math.h>

/* The time may jump a little after the flag has gone down. */
#define PROBATION (60 * NANOS_PER_SECOND)

/* After this long, the node's time no longer rests on this receiver. */
#define INDEPENDENT (10 * NANOS_PER_SECOND)

static bool estimate_admits(const struct estimate *estimate,
			    const struct reading *reading)
{
	double elapsed = nanos_to_seconds(reading->raw - estimate->raw);
	double growth = fabs(elapsed) * estimate->drift;
	double below = estimate->below + growth;
	double above = estimate->above + growth;
	double ahead = nanos_to_seconds(reading->utc - estimate->utc) -
		       elapsed * (1 + estimate->frequency);
	double low, high;

	if (estimate->leap && reading->raw >= estimate->leap_raw)
		ahead += estimate->leap;
	low = ahead - reading->below;
	high = ahead + reading->above;
	/* Without PPS, error bounds that are a second apart can overlap. */
	return low <= above && high >= -below &&
	       fabs(low + high - (above - below)) <=
		       fmax(1, fmax(high - low, above + below));
}

static bool estimate_bounded(const struct estimate *estimate)
{
	return estimate->valid && isfinite(estimate->below + estimate->above);
}

/* The node's time carries further, but only one that the receiver agreed to. */
static void quarantine_remember(struct quarantine *quarantine,
				const struct reading *reading,
				const struct estimate *node)
{
	if (estimate_bounded(node) && estimate_admits(node, reading)) {
		quarantine->before = *node;
		return;
	}
	quarantine->before = (struct estimate){ .valid = true,
						.raw = reading->raw,
						.utc = reading->utc,
						.below = reading->below,
						.above = reading->above,
						.drift = DRIFT_UNLEARNED };
}

static void quarantine_check(struct quarantine *quarantine,
			     const struct receiver_output *output,
			     const struct estimate *node, nanos now)
{
	const struct reading *reading = &output->reading;
	bool confirmed = node->state == NODE_SYNCHRONISED &&
			 now - quarantine->passed > INDEPENDENT &&
			 estimate_bounded(node) &&
			 estimate_admits(node, reading);

	/* Serial time is too coarse to clear a PPS that has moved. */
	if (quarantine->refused_pulse && !reading->pulse &&
	    output->status.pulse != PULSE_ABSENT)
		return;
	if (confirmed)
		quarantine->before = *node;
	quarantine->refusing = !estimate_admits(&quarantine->before, reading);
	quarantine->refused_pulse = quarantine->refusing && reading->pulse;
}

void quarantine_apply(struct quarantine *quarantine,
		      struct receiver_output *output,
		      const struct estimate *node, nanos now)
{
	struct receiver_status *status = &output->status;

	if (status->counts.invalid[REASON_SPOOFING] ||
	    status->counts.invalid[REASON_JAMMING]) {
		/* It may be the first thing that the receiver says. */
		if (!quarantine->before.valid && estimate_bounded(node))
			quarantine->before = *node;
		quarantine->until = quarantine->before.valid ? NANOS_LIMIT : 0;
	}
	if (status->reason != REASON_NONE)
		return;
	if (output->reading.raw && quarantine->until)
		quarantine_check(quarantine, output, node, now);
	if (quarantine->refusing) {
		quarantine->until = NANOS_LIMIT;
		status->reason = REASON_ALARM_JUMP;
		status->counts.invalid[REASON_ALARM_JUMP] +=
			output->reading.raw != 0;
		output->reading.raw = 0;
	}
	if (!output->reading.raw)
		return;
	quarantine->passed = now;
	if (quarantine->until == NANOS_LIMIT)
		quarantine->until = now + PROBATION;
	if (now < quarantine->until)
		return;
	quarantine->until = 0;
	quarantine_remember(quarantine, &output->reading, node);
}
