#include "sync/link/delays.h"

#include <math.h>
#include <string.h>

#include "sync/line.h"
#include "sync/sort.h"

/* Timestamps are whole nanoseconds. */
#define RESOLUTION 1e-9

#define BIN_LEAST 4

/*
 * A bin's normal has this many times the variance of its members, so that
 * neighbours join without ripples. The bins at the ends keep their outer edge.
 */
#define BIN_OVERLAP 5.0
#define END_OVERLAP 0.75

/* A tail spreads its share evenly over this many powers of e. */
#define TAIL_SCALES 12.0

/* Beyond this many variances from its mean, a bin counts for nothing. */
#define BIN_REACH 25.0

/* A packet is fast if no more than this share of the others were faster. */
#define FAST_SHARE 0.02

/* A route has changed if delays move by this many times their own spread. */
#define ROUTE_SPREADS 5.0

/* Two quantiles disagree if by more than this many sampling variances. */
#define SHAPE_VARIANCES 2.0

double delays_quantile(const struct delays *delays, double share)
{
	double place = real_clamp(share * delays->count - 0.5, 0,
				  delays->count - 1.001);
	const float *below = &delays->sorted[(unsigned)place];

	return delays->origin + below[0] +
	       (below[1] - below[0]) * (place - floor(place));
}

static struct bin bin_describe(const struct delays *delays, unsigned first,
			       unsigned end)
{
	const float *sorted = delays->sorted;
	double count = end - first, mean = 0, square = 0, overlap;

	for (unsigned i = first; i < end; i++) {
		double above = sorted[i] - sorted[first];

		mean += above;
		square += above * above;
	}
	mean /= count;
	overlap = first > 0 && end < delays->count ? BIN_OVERLAP : END_OVERLAP;
	/* A few members understate the spread. */
	overlap *= 1 + BIN_LEAST / count;
	return (struct bin){ count / (delays->count + 2),
			     delays->origin + sorted[first] + mean,
			     overlap * fmax(square / count - mean * mean, 0) +
				     real_square(RESOLUTION) };
}

static void delays_describe(struct delays *delays)
{
	/* Finest at the low end, where a floor may be sharp. */
	static const double edges[DELAYS_BINS] = { 0.004, 0.01, 0.02,  0.04,
						   0.08,  0.15, 0.25,  0.37,
						   0.5,	  0.63, 0.75,  0.85,
						   0.92,  0.96, 0.985, 1 };
	unsigned count = delays->count, first = 0, quarter = count / 4 + 2;

	delays->bin_count = 0;
	for (unsigned i = 0; i < DELAYS_BINS; i++) {
		unsigned end = (unsigned)(edges[i] * count);

		if (end < count &&
		    (end < first + BIN_LEAST || end + BIN_LEAST > count))
			continue;
		delays->bins[delays->bin_count++] =
			bin_describe(delays, first, end);
		first = end;
	}
	delays->width = INFINITY;
	for (unsigned i = 0; i + quarter < count; i += count / 64 + 1)
		delays->width = fmin(delays->width,
				     delays->sorted[i + quarter] -
					     delays->sorted[i] + RESOLUTION);
	delays->quartile = delays_quantile(delays, 0.25);
	delays->median = delays_quantile(delays, 0.5);
	delays->spread = delays_quantile(delays, 0.9) -
			 delays_quantile(delays, 0.1) + RESOLUTION;
	delays->described = delays->taken;
}

static void delays_insert(struct delays *delays, double delay)
{
	float value = (float)(delay - delays->origin);
	float *sorted = delays->sorted;
	unsigned low = 0, high = delays->count;

	while (low < high) {
		unsigned middle = (low + high) / 2;

		if (sorted[middle] < value)
			low = middle + 1;
		else
			high = middle;
	}
	memmove(&sorted[low + 1], &sorted[low],
		(delays->count++ - low) * sizeof value);
	sorted[low] = value;
}

/*
 * Steps of the golden ratio visit all ranks evenly, so old delays fade alike.
 */
static void delays_forget_one(struct delays *delays)
{
	uint32_t turn = (uint32_t)(delays->taken * UINT64_C(0x9e3779b9));
	unsigned gone = (unsigned)((uint64_t)turn * delays->count-- >> 32);

	memmove(&delays->sorted[gone], &delays->sorted[gone + 1],
		(delays->count - gone) * sizeof *delays->sorted);
}

void delays_start(struct delays *delays, const double *values, unsigned count)
{
	delays->count = delays->taken = delays->run = 0;
	delays->origin = INFINITY;
	for (unsigned i = 0; i < count; i++)
		delays->origin = fmin(delays->origin, values[i]);
	for (unsigned i = 0; i < count; i++) {
		delays_insert(delays, values[i]);
		delays->recent[delays->taken++ % DELAYS_RECENT] = values[i];
	}
	delays_describe(delays);
}

/* Congestion raises delays too, but leaves some near the old floor. */
static bool delays_rerouted(const struct delays *delays)
{
	double low = delays_quantile(delays, 0.1), recent[DELAYS_RECENT];
	unsigned below = 0, above = 0;
	double moved;

	if (delays->taken < 2 * DELAYS_RECENT)
		return false;
	for (unsigned i = 0; i < DELAYS_RECENT; i++) {
		below += delays->recent[i] < low;
		above += delays->recent[i] > delays->median;
	}
	if (below < DELAYS_RECENT && above < DELAYS_RECENT)
		return false;
	reals_sort(recent, delays->recent, DELAYS_RECENT);
	moved = above ? recent[0] - delays->median
		      : delays->median - recent[DELAYS_RECENT / 2];
	return moved > ROUTE_SPREADS * (recent[DELAYS_RECENT / 2] - recent[0]);
}

bool delays_learn(struct delays *delays, double delay)
{
	delays->recent[delays->taken++ % DELAYS_RECENT] = delay;
	delays->run = delay < delays_quantile(delays, FAST_SHARE)
			      ? delays->run + 1
			      : 0;
	/*
	 * Fast packets come singly. A short run of them is the offset's error.
	 */
	if (delays->run < 2 || delays->run > DELAYS_RECENT) {
		/* The first delays were measured against the poorest offset. */
		if (delays->count == DELAYS_KEPT ||
		    (delays->count > 2 * DELAYS_LEAST &&
		     delays->taken % 4 == 0))
			delays_forget_one(delays);
		delays_insert(delays, delay);
	}
	if (delays_rerouted(delays)) {
		double recent[DELAYS_RECENT];

		memcpy(recent, delays->recent, sizeof recent);
		delays_start(delays, recent, DELAYS_RECENT);
		return true;
	}
	if (delays->taken - delays->described > delays->count / 32)
		delays_describe(delays);
	return false;
}

double delays_shortfall(const struct delays *delays)
{
	double floor = delays_quantile(delays, FAST_SHARE);
	double lowest = floor, next = floor;

	for (unsigned age = 1; age <= DELAYS_LEAST; age++) {
		double delay =
			delays->recent[(delays->taken - age) % DELAYS_RECENT];

		next = fmin(next, fmax(lowest, delay));
		lowest = fmin(lowest, delay);
	}
	return floor - next;
}

/* Each tail has the share of one packet, and says nothing of the offset. */
static double delays_tails(const struct delays *delays, double delay,
			   double variance)
{
	const struct bin *lowest = &delays->bins[0];
	double blur = sqrt(variance + lowest->variance);
	double density = 1 / (fabs(delay - lowest->mean) + blur);

	if (delay > delays->median)
		density += 1 / (delay - delays->median + delays->spread + blur);
	return density / (TAIL_SCALES * (delays->count + 2));
}

struct evidence delays_weigh(const struct delays *delays, double delay,
			     double variance)
{
	double sum = delays_tails(delays, delay, variance), pull = 0, bend = 0;

	for (unsigned i = 0; i < delays->bin_count; i++) {
		const struct bin *bin = &delays->bins[i];
		double miss = delay - bin->mean;
		double inverse = bin->variance + variance, density;

		if (miss * miss > BIN_REACH * inverse)
			continue;
		inverse = 1 / inverse;
		density = bin->share * exp(-miss * miss * inverse / 2) *
			  sqrt(inverse * (0.5 / M_PI));
		miss *= inverse;
		sum += density;
		pull += density * miss;
		bend += density * (inverse - miss * miss);
	}
	pull /= sum;
	return (struct evidence){ sum, pull, bend / sum + pull * pull };
}

double delays_entropy(const struct delays *delays)
{
	double sum = 0, shares = 0;

	for (unsigned i = 0; i < delays->bin_count; i++) {
		const struct bin *bin = &delays->bins[i];

		sum += bin->share * log(sqrt(bin->variance) / bin->share);
		shares += bin->share;
	}
	return sum / shares;
}

/* The sampling variance of a quantile, from the spacing around it. */
static double quantile_variance(const struct delays *delays, double share)
{
	double deviation = sqrt(share * (1 - share) / delays->count);
	double low = fmax(share - 2 * deviation, 0.5 / delays->count);
	double high = share + 2 * deviation;

	return real_square(
		(delays_quantile(delays, high) - delays_quantile(delays, low)) *
		deviation / (high - low));
}

/*
 * Low quantiles are the least biased by queues, but may be sparse. So a higher
 * one counts for as long as it agrees with those below (Lepski's rule).
 */
double delays_imbalance(const struct delays *out, const struct delays *in,
			double *variance)
{
	static const double shares[] = { 0.002, 0.005, 0.012, 0.03,
					 0.07,	0.15,  0.3,   0.5 };
	enum {
		SHARES = sizeof shares / sizeof *shares
	};
	double gaps[SHARES], noises[SHARES], total = 0, sum = 0;
	unsigned count = 0;

	for (unsigned i = 0; i < SHARES; i++) {
		double share = shares[i], bias = 0, weight;

		if (share * fmin(out->count, in->count) < 1)
			continue;
		gaps[count] = (delays_quantile(out, share) -
			       delays_quantile(in, share)) /
			      2;
		noises[count] = (quantile_variance(out, share) +
				 quantile_variance(in, share) +
				 real_square(RESOLUTION)) /
				4;
		for (unsigned j = 0; j < count; j++)
			bias = fmax(bias, real_square(gaps[count] - gaps[j]) -
						  SHAPE_VARIANCES * noises[j]);
		weight = 1 / (noises[count] + bias);
		total += weight;
		sum += weight * gaps[count++];
	}
	*variance = count / total;
	return sum / total;
}
