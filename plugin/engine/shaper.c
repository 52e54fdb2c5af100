#include "plugin/engine/shaper.h"

#include <math.h>

/*
 * Half-widths that show serial data. No PPS gives more than the first. Peers
 * and servers give up to the second, and follow a crystal better than the fit
 * here.
 */
#define SERIAL_LOCAL 2.5e-3
#define SERIAL_REMOTE 0.05

/* How fast the output closes on the estimate, once that has settled. */
#define SLEW 0.5e-6

/* In ticks: until then, and the span of the fit. */
#define SETTLE 600.0
#define MEMORY 1500.0

/* The output stays within this many typical moves of a steady estimate. */
#define LEASH 300

/*
 * A busy host delays serial data, and the estimate lurches. From this age on, a
 * move of so many typical ones makes the output coast until there has been none
 * for a while. What does not calm down within SETTLE is the new normal.
 */
#define YOUTH 60
#define LURCH 10
#define LURCH_LEAST 100e-6
#define CALM 60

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

static bool smoother_coasts(struct smoother *smoother, double move)
{
	if (smoother->count > YOUTH &&
	    fabs(move) > fmax(LURCH * sqrt(smoother->unrest), LURCH_LEAST))
		smoother->calm_in = CALM;
	if (!smoother->calm_in) {
		smoother->coasted = 0;
		return false;
	}
	smoother->calm_in--;
	smoother->coasted++;
	return true;
}

/* Returns how far the output is to be ahead of the estimate. */
static double smoother_follow(struct smoother *smoother, double advance,
			      double elapsed, double move)
{
	double count = fmin(++smoother->count, MEMORY);
	double lead, slew, leash;

	smoother_fit(smoother, advance, elapsed, count);
	smoother->unrest +=
		(move * move - smoother->unrest) / fmin(count, YOUTH);
	/* A young estimate is far off, and has to be followed faster. */
	slew = SLEW * elapsed * fmax(pow(SETTLE / count, 8), 1);
	leash = LEASH * sqrt(smoother->unrest);
	lead = smoother->lead + smoother->frequency * elapsed - advance;
	return clamp(lead - clamp(lead, -slew, slew), -leash, leash);
}

static void smoother_step(struct smoother *smoother,
			  const struct estimate *estimate)
{
	nanos span = estimate->raw - smoother->raw;
	double elapsed = nanos_to_seconds(span);
	double advance = nanos_to_seconds(estimate->utc - smoother->utc - span);
	double move = advance - estimate->frequency * elapsed;

	if (smoother_coasts(smoother, move)) {
		smoother->lead += smoother->frequency * elapsed - advance;
		/*
		 * Where the estimate comes to rest says nothing of frequency.
		 */
		smoother->fit = 0;
	} else {
		smoother->lead =
			smoother_follow(smoother, advance, elapsed, move);
	}
	if (smoother->coasted > SETTLE || smoother->lead < -estimate->below ||
	    smoother->lead > estimate->above)
		smoother->count = 0;
}

struct estimate smoother_apply(struct smoother *smoother,
			       const struct estimate *estimate,
			       bool has_receiver)
{
	double limit = has_receiver && !estimate->by_servers ? SERIAL_LOCAL
							     : SERIAL_REMOTE;
	struct estimate result = *estimate;

	/* An island's bound is wide, but its nodes are close to each other. */
	if (!estimate->feed || estimate->state == NODE_ISLAND ||
	    half_width(estimate) <= limit) {
		smoother->count = 0;
		return result;
	}
	if (smoother->count)
		smoother_step(smoother, estimate);
	if (!smoother->count)
		*smoother =
			(struct smoother){ .count = 1,
					   .frequency = estimate->frequency };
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
