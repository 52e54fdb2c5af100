#include "sync/link/filter.h"

#include <math.h>
#include <string.h>

#include "sync/link/series.h"

/* The chance that a model with odds of 1 takes over, a second and at most. */
#define SWITCH_RATE 1e-5
#define SWITCH_MOST 0.01

/* The weight of a packet among the last few. */
#define LATELY_GAIN 0.15
#define LOAD_GAIN 0.1

/* The chance, at each packet, that a disturbance begins or ends. */
#define DISTURBANCE_SWITCH 0.01

/* "Disturbed" fits any delays, so it must fit clearly better to be believed. */
#define DISTURBANCE_HANDICAP 0.8

/* The wander of two crystals in a steady room, and under changing load. */
#define QUIET 3e-9
#define RESTLESS 2e-8

#define VARIANCE_LEAST 1e-18

struct model {
	double wander;	 /* of the relative frequency, per root second */
	double shared;	 /* deviation of a level that both ways share, */
	double own;	 /* and of each one's own, in widths of the delays */
	double memory;	 /* seconds in which the levels fade */
	double odds;	 /* of being right at the start, and of taking over */
	double handicap; /* on the likelihood of each packet */
	bool loaded; /* load has changed the delays' shape, alike both ways */
};

/*
 * Load heats a crystal, so each kind of load comes with a restless crystal too.
 * Real delays drift a little in ways that look like one, hence its handicap.
 * The two ways may not keep shifting far by themselves: that would explain away
 * any change of frequency.
 */
static const struct model models[FILTER_MODELS] = {
	/* Steady delays, with a quiet crystal or a restless one. */
	{ QUIET, 0, 0, 3, 1, 1, false },
	{ RESTLESS, 0, 0, 3, 0.2, 0.99, false },
	/* A crystal warms by some ppm, or its frequency jumps. */
	{ 3e-7, 0, 0, 3, 2e-3, 1, false },
	{ 5e-5, 0, 0, 3, 3e-5, 1, false },
	/* Load shifts both ways together, or reshapes them. */
	{ QUIET, 2, 0, 100, 1, 1, false },
	{ RESTLESS, 0.7, 0, 100, 0.1, 0.99, false },
	{ QUIET, 0, 0, 3, 3, 1, true },
	{ RESTLESS, 0, 0, 3, 0.3, 0.99, true },
	/* A new route shifts them by far more. Such a step does not recur. */
	{ QUIET, 20, 20, 1000, 0.02, 0.9, false },
	{ QUIET, 1000, 0, 1000, 0.02, 1, false },
	/* Each way drifts by itself. */
	{ QUIET, 0.2, 0.4, 100, 1, 1, false },
};

void filter_start(struct filter *filter, const struct delays delays[WAYS],
		  struct line line, struct doubt doubt)
{
	double(*p)[STATES] = filter->blend.covariance;

	memset(filter, 0, sizeof *filter);
	filter->line = line;
	p[STATE_OFFSET][STATE_OFFSET] = doubt.offset;
	p[STATE_OFFSET][STATE_SLOPE] = p[STATE_SLOPE][STATE_OFFSET] =
		doubt.both;
	p[STATE_SLOPE][STATE_SLOPE] = doubt.slope;
	for (unsigned i = 0; i < FILTER_MODELS; i++) {
		filter->beliefs[i] = filter->blend;
		filter->beliefs[i].weight = models[i].odds;
	}
	for (unsigned way = 0; way < WAYS; way++) {
		double variance = real_square(delays[way].spread / 2);

		filter->lately[way] = (struct lately){ delays[way].median,
						       variance, 0, variance };
		filter->load += delays[way].median / WAYS;
	}
}

/* Makes `belief` the normal with the moments of its mixture with `other`. */
static void belief_mix(struct belief *belief, const struct belief *other,
		       double weight)
{
	double share = weight / (belief->weight + weight), gap[STATES];

	belief->weight += weight;
	for (unsigned i = 0; i < STATES; i++) {
		gap[i] = other->mean[i] - belief->mean[i];
		belief->mean[i] += share * gap[i];
	}
	for (unsigned i = 0; i < STATES; i++)
		for (unsigned j = 0; j < STATES; j++)
			belief->covariance[i][j] +=
				share * (other->covariance[i][j] -
					 belief->covariance[i][j] +
					 (1 - share) * gap[i] * gap[j]);
}

static void belief_advance(struct belief *belief, const struct model *model,
			   const struct delays delays[WAYS], double elapsed)
{
	double(*p)[STATES] = belief->covariance;
	double q = real_square(model->wander) * elapsed;
	double kept = exp(-elapsed / model->memory), fresh = 1 - kept * kept;
	double shared = real_square(model->shared * fmin(delays[WAY_OUT].width,
							 delays[WAY_IN].width));

	belief->mean[STATE_OFFSET] += belief->mean[STATE_SLOPE] * elapsed;
	for (unsigned i = 0; i < STATES; i++) {
		p[STATE_OFFSET][i] += elapsed * p[STATE_SLOPE][i];
		p[STATE_LEVEL + WAY_OUT][i] *= kept;
		p[STATE_LEVEL + WAY_IN][i] *= kept;
	}
	for (unsigned i = 0; i < STATES; i++) {
		p[i][STATE_OFFSET] += elapsed * p[i][STATE_SLOPE];
		p[i][STATE_LEVEL + WAY_OUT] *= kept;
		p[i][STATE_LEVEL + WAY_IN] *= kept;
	}
	p[STATE_OFFSET][STATE_OFFSET] += q * elapsed * elapsed / 3;
	p[STATE_OFFSET][STATE_SLOPE] += q * elapsed / 2;
	p[STATE_SLOPE][STATE_OFFSET] += q * elapsed / 2;
	p[STATE_SLOPE][STATE_SLOPE] += q;
	for (unsigned way = 0; way < WAYS; way++) {
		double own = real_square(model->own * delays[way].width);
		unsigned level = STATE_LEVEL + way;

		belief->mean[level] *= kept;
		p[level][level] += fresh * (shared + own);
		p[level][STATE_LEVEL + !way] += fresh * shared;
	}
}

/* Student's t with four degrees of freedom, which shrugs off a wild packet. */
static struct evidence student_weigh(double miss, double variance)
{
	double inverse = 1 / (variance + miss * miss / 4);

	return (struct evidence){ 0.375 * real_square(variance * inverse) *
					  sqrt(inverse),
				  1.25 * inverse * miss, 0.95 * inverse };
}

/* Follows the variance of such a distribution. Returns the miss that counts. */
static double student_follow(double *variance, double miss, double gain)
{
	double counted = *variance * student_weigh(miss, *variance).pull;

	*variance += gain * (counted * miss - *variance) + VARIANCE_LEAST;
	return counted;
}

/* The mean that `way` has if load has added the same to both ways. */
static double filter_loaded_mean(const struct filter *filter,
				 const struct delays delays[WAYS], enum way way)
{
	return filter->load +
	       (delays[way].quartile - delays[!way].quartile) / 2;
}

struct packet {
	enum way way;
	double age;   /* seconds before the filter's instant */
	double delay; /* with the filter's line taken out */
	double blur;
};

/* The packet's delay, if the belief's offset is right. */
static double belief_delay(const struct belief *belief,
			   const struct packet *packet)
{
	return packet->delay -
	       way_sign(packet->way) *
		       (belief->mean[STATE_OFFSET] -
			packet->age * belief->mean[STATE_SLOPE]);
}

/* Returns the part of the new weight that puts it down to a disturbance. */
static double filter_update(struct filter *filter, unsigned index,
			    const struct delays delays[WAYS],
			    const struct packet *packet)
{
	const struct lately *lately = &filter->lately[packet->way];
	struct belief *belief = &filter->beliefs[index];
	double(*p)[STATES] = belief->covariance;
	unsigned level = STATE_LEVEL + packet->way;
	double sign = way_sign(packet->way), shared[STATES];
	double delay = belief_delay(belief, packet);
	double usual = delay - belief->mean[level];
	double variance, calm, disturbed, pull, curvature;
	struct evidence evidence;

	for (unsigned i = 0; i < STATES; i++)
		shared[i] =
			p[level][i] + sign * (p[STATE_OFFSET][i] -
					      packet->age * p[STATE_SLOPE][i]);
	variance =
		fmax(shared[level] + sign * (shared[STATE_OFFSET] -
					     packet->age * shared[STATE_SLOPE]),
		     0) +
		packet->blur;
	if (models[index].loaded)
		evidence = student_weigh(
			usual - filter_loaded_mean(filter, delays, packet->way),
			lately->load_variance + variance);
	else
		evidence = delays_weigh(&delays[packet->way], usual, variance);

	/* A disturbance only adds delay, and says nothing of the offset. */
	disturbed = models[index].loaded ? 0 : lately->disturbed;
	calm = (1 - disturbed) * evidence.likelihood;
	disturbed *= DISTURBANCE_HANDICAP *
		     student_weigh(delay - fmax(lately->mean,
						delays[packet->way].median),
				   lately->variance + variance)
			     .likelihood;
	belief->weight *= (calm + disturbed) * models[index].handicap;
	calm /= calm + disturbed;
	pull = calm * evidence.pull;
	curvature =
		calm * evidence.curvature - (1 - calm) * pull * evidence.pull;
	for (unsigned i = 0; i < STATES; i++) {
		belief->mean[i] += shared[i] * pull;
		for (unsigned j = 0; j < STATES; j++)
			p[i][j] -= shared[i] * shared[j] * curvature;
	}
	return belief->weight * (1 - calm);
}

static void filter_note(struct filter *filter, const struct delays delays[WAYS],
			enum way way, double delay, double disturbed)
{
	struct lately *lately = &filter->lately[way];
	double loaded = filter_loaded_mean(filter, delays, way);

	lately->disturbed = disturbed * (1 - DISTURBANCE_SWITCH) +
			    (1 - disturbed) * DISTURBANCE_SWITCH;
	lately->mean +=
		LATELY_GAIN * student_follow(&lately->variance,
					     delay - lately->mean, LATELY_GAIN);
	filter->load += LOAD_GAIN * student_follow(&lately->load_variance,
						   delay - loaded, LOAD_GAIN);
}

/* Moves the line to the blend's mean, so that the states stay small. */
static bool filter_centre(struct filter *filter)
{
	double offset = filter->blend.mean[STATE_OFFSET];
	double slope = filter->blend.mean[STATE_SLOPE];
	nanos step = nanos_from_seconds(offset);

	/*
	 * Timestamps that fit no crystal can drive it anywhere, NaN included.
	 */
	if (!(fabs(offset) < 1 &&
	      fabs(filter->line.slope + slope) <= SKEW_LIMIT))
		return false;
	filter->line.offset += step;
	filter->line.slope += slope;
	for (unsigned i = 0; i <= FILTER_MODELS; i++) {
		struct belief *belief = i < FILTER_MODELS ? &filter->beliefs[i]
							  : &filter->blend;

		belief->mean[STATE_OFFSET] -= nanos_to_seconds(step);
		belief->mean[STATE_SLOPE] -= slope;
	}
	return true;
}

double filter_take(struct filter *filter, const struct delays delays[WAYS],
		   enum way way, nanos at, nanos delay, double blur)
{
	double elapsed = fmax(nanos_to_seconds(at - filter->line.at), 0);
	double change = real_clamp(elapsed * SWITCH_RATE, 1e-12, SWITCH_MOST);
	struct packet packet = { .way = way, .blur = blur };
	double total = 0, disturbed = 0, own;

	if (at > filter->line.at)
		filter->line = line_move(&filter->line, at);
	packet.age = nanos_to_seconds(filter->line.at - at);
	packet.delay = nanos_to_seconds(
		delay - way_sign(way) * line_at(&filter->line, at));
	for (unsigned i = 0; i < FILTER_MODELS; i++) {
		struct belief *belief = &filter->beliefs[i];

		if (belief->weight < filter->negligible) {
			belief->weight = 0;
			continue;
		}
		belief_mix(belief, &filter->blend, change * models[i].odds);
		belief_advance(belief, &models[i], delays, elapsed);
		disturbed += filter_update(filter, i, delays, &packet);
		total += belief->weight;
	}
	filter->blend = (struct belief){ 0 };
	for (unsigned i = 0; i < FILTER_MODELS; i++)
		if (filter->beliefs[i].weight > 0)
			belief_mix(&filter->blend, &filter->beliefs[i],
				   filter->beliefs[i].weight /= total);

	/*
	 * Against the forecast, delays look more spread than they are, and
	 * against the new offset less. Halfway, the two errors cancel.
	 */
	own = (packet.delay + belief_delay(&filter->blend, &packet)) / 2;
	filter_note(filter, delays, way, own, disturbed / total);
	return filter_centre(filter) ? own : NAN;
}

struct doubt filter_doubt(const struct filter *filter)
{
	const double(*p)[STATES] = filter->blend.covariance;
	struct doubt doubt = { p[STATE_OFFSET][STATE_OFFSET],
			       p[STATE_SLOPE][STATE_SLOPE],
			       p[STATE_OFFSET][STATE_SLOPE], 0 };

	for (unsigned i = 0; i < FILTER_MODELS; i++)
		doubt.wander += filter->beliefs[i].weight *
				real_square(models[i].wander);
	return doubt;
}

struct doubt doubt_after(struct doubt doubt, double elapsed)
{
	double q = doubt.wander * fabs(elapsed);

	doubt.offset +=
		elapsed * (2 * doubt.both + elapsed * (doubt.slope + q / 3));
	doubt.both += elapsed * (doubt.slope + q / 2);
	doubt.slope += q;
	return doubt;
}
