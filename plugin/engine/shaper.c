#include "plugin/engine/shaper.h"

#include <math.h>

/* How fast the output closes on the estimate, once that has settled. */
#define SLEW 0.5e-6

/* In ticks: until then, and the span of the fit. */
#define SETTLE 600.0
#define MEMORY 1500.0

/* The output stays within this many typical moves of a steady estimate. */
#define LEASH 100

/* A larger move within one tick is news, such as a latency that was learned. */
#define JUMP 5e-3

#define GATE_MARGIN 0.8
#define GATE_PAUSE (60 * NANOS_PER_SECOND)

static double half_width(const struct estimate *estimate)
{
	return (estimate->below + estimate->above) / 2;
}

/* The error bound stays where it is. */
static void estimate_move(struct estimate *estimate, double seconds)
{
	estimate->utc += nanos_from_seconds(seconds);
	estimate->below += seconds;
	estimate->above -= seconds;
}

static double clamp(double value, double low, double high)
{
	return fmax(low, fmin(value, high));
}

/*
 * A least-squares line through the estimates. Their own frequency would do, but
 * for allowing that the jitter might be a crystal that wanders.
 */
static void smoother_fit(struct smoother *smoother, double advance,
			 double elapsed, double count)
{
	double miss = advance - smoother->frequency * elapsed - smoother->fit;
	double share = 1 / (count * (count + 1));

	smoother->fit = miss * (2 * (2 * count - 1) * share - 1);
	smoother->frequency += miss * 6 * share / fmax(elapsed, 1);
}

/* How far the output is to be ahead of the estimate. */
static double smoother_lead(struct smoother *smoother,
			    const struct estimate *estimate)
{
	nanos span = estimate->raw - smoother->raw;
	double elapsed = nanos_to_seconds(span);
	double advance = nanos_to_seconds(estimate->utc - smoother->utc - span);
	double move = advance - estimate->frequency * elapsed;
	double lead, slew, leash, count;

	if (!smoother->count || fabs(move) > JUMP) {
		*smoother =
			(struct smoother){ .frequency = estimate->frequency };
		return 0;
	}
	count = fmin(smoother->count + 1, MEMORY);
	smoother_fit(smoother, advance, elapsed, count);
	smoother->unrest +=
		(move * move - smoother->unrest) / fmin(count, SETTLE);
	/* A young estimate is far off, and has to be followed faster. */
	slew = SLEW * elapsed * fmax(pow(SETTLE / count, 8), 1);
	leash = LEASH * sqrt(smoother->unrest);
	lead = smoother->lead + smoother->frequency * elapsed - advance;
	return clamp(lead - clamp(lead, -slew, slew),
		     -fmin(estimate->below, leash),
		     fmin(estimate->above, leash));
}

struct estimate smoother_apply(struct smoother *smoother,
			       const struct estimate *estimate)
{
	struct estimate result = *estimate;

	/* An island's bound is wide, but its nodes are close to each other. */
	if (!estimate->feed || estimate->state == NODE_ISLAND ||
	    half_width(estimate) <= SMOOTHER_COARSE) {
		smoother->count = 0;
		return result;
	}
	smoother->lead = smoother_lead(smoother, estimate);
	smoother->count++;
	smoother->raw = estimate->raw;
	smoother->utc = estimate->utc;
	estimate_move(&result, smoother->lead);
	return result;
}

bool gate_pass(struct gate *gate, struct estimate *estimate, double maxerror)
{
	if (!estimate->feed || half_width(estimate) > maxerror) {
		gate->tripped |= gate->open;
		gate->open = false;
		gate->failed = estimate->raw;
		return false;
	}
	if (gate->tripped && half_width(estimate) > GATE_MARGIN * maxerror &&
	    estimate->raw - gate->failed < GATE_PAUSE)
		return false;
	gate->open = true;
	gate->tripped = false;
	estimate_move(estimate, clamp(0, estimate->above - maxerror,
				      maxerror - estimate->below));
	return true;
}
