#include "sync/link/floor.h"

#include <math.h>
#include <string.h>

/* Relative frequency wander per root second: the first filter's, and the step.
 */
#define WANDER_LEAST 3e-10
#define WANDER_RATIO 3.2

/* As shares of the queueing delay: blur of the floor, and its creep. */
#define BLUR 0.003
#define CREEP 3e-4

/* A normal that is cut off keeps a tail, which the refitted one would forget.
 */
#define SHRINK_SHARE 0.85

#define COST_MEMORY 0.9995
#define QUEUE_MEMORY 200
#define QUEUE_LEAST 20e-9

/* Delays this many times the usual are congestion, and say little. */
#define CONGESTION 3.0

/* Delays this many times under it show that the usual was congestion. */
#define RELIEF 10.0

/* Updates for which congestion still distorts the windows after it ends. */
#define LOPSIDED_AFTERMATH 60

/* Beyond this many deviations, the normal tail is taken as 0 or as its limit.
 */
#define TAIL 6.0

static void side_start(struct floor_side *side, const struct series *series,
		       const struct floor *floor, int sign)
{
	const struct point *newest = &series->points[series->count - 1];
	double sum = 0;

	/* Without the newest, whose transmit stamp is still to come. */
	for (const struct point *point = newest - 1;
	     point > newest - SERIES_RECENT; point--)
		sum += nanos_to_seconds(
			point->delay - sign * line_at(&floor->line, point->at));
	side->slot = newest[-1].slot;
	side->queue = side->lately =
		fmax(sum / (SERIES_RECENT - 1) - floor->delay, QUEUE_LEAST);
}

void floor_start(struct floor *floor, const struct series *out,
		 const struct series *in, struct line offset, double round_trip)
{
	double queue;

	memset(floor, 0, sizeof *floor);
	if (out->count < SERIES_RECENT || in->count < SERIES_RECENT)
		return;
	floor->running = true;
	floor->line = offset;
	floor->delay = round_trip / 2;
	side_start(&floor->out, out, floor, 1);
	side_start(&floor->in, in, floor, -1);
	queue = (floor->out.queue + floor->in.queue) / 2;
	for (unsigned i = 0; i < FLOOR_FILTERS; i++) {
		struct floor_filter *filter = &floor->filters[i];

		filter->state[FLOOR_DELAY] = floor->delay - queue / 8;
		filter->covariance[FLOOR_OFFSET][FLOOR_OFFSET] =
			real_square(queue / 2);
		filter->covariance[FLOOR_SLOPE][FLOOR_SLOPE] =
			real_square(queue / 20);
		filter->covariance[FLOOR_DELAY][FLOOR_DELAY] =
			real_square(queue / 4);
	}
}

static void filter_advance(struct floor_filter *filter, double elapsed,
			   double wander, double creep)
{
	double(*p)[FLOOR_STATES] = filter->covariance;
	double q = wander * wander * elapsed;

	filter->state[FLOOR_OFFSET] += filter->state[FLOOR_SLOPE] * elapsed;
	for (unsigned i = 0; i < FLOOR_STATES; i++)
		p[FLOOR_OFFSET][i] += elapsed * p[FLOOR_SLOPE][i];
	for (unsigned i = 0; i < FLOOR_STATES; i++)
		p[i][FLOOR_OFFSET] += elapsed * p[i][FLOOR_SLOPE];
	p[FLOOR_OFFSET][FLOOR_OFFSET] += q * elapsed * elapsed / 3;
	p[FLOOR_OFFSET][FLOOR_SLOPE] += q * elapsed / 2;
	p[FLOOR_SLOPE][FLOOR_OFFSET] += q * elapsed / 2;
	p[FLOOR_SLOPE][FLOOR_SLOPE] += q;
	p[FLOOR_DELAY][FLOOR_DELAY] += creep * creep * elapsed;
}

/* The inverse Mills ratio, and the log of the normal distribution function. */
static double normal_hazard(double x, double *log_below)
{
	double below;

	if (x > TAIL) {
		*log_below = 0;
		return 0;
	}
	if (x < -TAIL) {
		*log_below = -TAIL * TAIL / 2;
		return -x - 1 / x + 2 / (x * x * x);
	}
	below = erfc(-x * M_SQRT1_2) / 2;
	*log_below = log(below);
	return exp(-x * x / 2) / sqrt(2 * M_PI) / below;
}

/*
 * An exponential queue of this `rate` tilts the normal towards the packet, and
 * the packet cuts it off. `gains` turn the state into the packet's least delay.
 */
static void filter_take(struct floor_filter *filter,
			const double gains[FLOOR_STATES], double delay,
			double rate, double blur)
{
	double shared[FLOOR_STATES] = { 0 };
	double variance = blur * blur, deviation, x, hazard, log_below;
	double shift, shrink;

	for (unsigned i = 0; i < FLOOR_STATES; i++) {
		for (unsigned j = 0; j < FLOOR_STATES; j++)
			shared[i] += filter->covariance[i][j] * gains[j];
		variance += shared[i] * gains[i];
		delay -= filter->state[i] * gains[i];
	}
	deviation = sqrt(fmax(variance, blur * blur));
	x = delay / deviation - rate * deviation;
	hazard = normal_hazard(x, &log_below);
	filter->cost = filter->cost * COST_MEMORY + rate * delay -
		       real_square(rate * deviation) / 2 - log_below;
	shift = rate - hazard / deviation;
	shrink = SHRINK_SHARE * real_clamp(hazard * (hazard + x), 0, 1) /
		 real_square(deviation);
	for (unsigned i = 0; i < FLOOR_STATES; i++) {
		filter->state[i] += shared[i] * shift;
		for (unsigned j = 0; j < FLOOR_STATES; j++)
			filter->covariance[i][j] -=
				shared[i] * shared[j] * shrink;
	}
}

/* Returns the mean queueing delay to expect of this packet. */
static double side_note(struct floor_side *side, double queued)
{
	queued = fmax(queued, QUEUE_LEAST);
	side->lately += (fmin(queued, 20 * side->lately) - side->lately) / 5;
	if (side->lately * RELIEF < side->queue) {
		side->queue = 2 * side->lately;
		side->taken = 0;
	}
	side->congested = side->lately > CONGESTION * side->queue;
	if (side->congested) {
		/* Congestion that never ends is the new usual. */
		side->queue *= 1 + 0.1 / QUEUE_MEMORY;
		return side->lately;
	}
	side->queue += (fmin(queued, 5 * side->queue) - side->queue) /
		       fmin(side->taken++ + 8, QUEUE_MEMORY);
	return side->queue;
}

/* The newest point may still be lowered, so it waits for the next. */
static void side_take(struct floor *floor, struct floor_side *side,
		      const struct series *series, int sign)
{
	unsigned next = series->count;

	while (next > 0 && series->points[next - 1].slot > side->slot)
		next--;
	for (; next + 1 < series->count; next++) {
		const struct point *point = &series->points[next];
		double gains[FLOOR_STATES] = {
			sign,
			sign * nanos_to_seconds(point->at - floor->line.at), 1
		};
		double delay = nanos_to_seconds(
			point->delay - sign * line_at(&floor->line, point->at));
		double queue = side_note(side, delay - floor->delay);

		for (unsigned i = 0; i < FLOOR_FILTERS; i++)
			filter_take(&floor->filters[i], gains, delay, 1 / queue,
				    BLUR * side->queue);
		side->slot = point->slot;
	}
}

/* Moves the line to the filters' weighted mean, so that they stay small. */
static void floor_blend(struct floor *floor)
{
	double mean[FLOOR_STATES] = { 0 };
	double least = INFINITY, total = 0;
	nanos step;

	for (unsigned i = 0; i < FLOOR_FILTERS; i++)
		least = fmin(least, floor->filters[i].cost);
	for (unsigned i = 0; i < FLOOR_FILTERS; i++) {
		double weight = exp(-(floor->filters[i].cost -= least));

		total += weight;
		for (unsigned j = 0; j < FLOOR_STATES; j++)
			mean[j] += weight * floor->filters[i].state[j];
	}
	/* Stamps that fit no crystal can drive it anywhere, NaN included. */
	floor->running = fabs(mean[FLOOR_OFFSET] / total) < 1 &&
			 fabs(floor->line.slope + mean[FLOOR_SLOPE] / total) <=
				 SKEW_LIMIT;
	if (!floor->running)
		return;
	step = nanos_from_seconds(mean[FLOOR_OFFSET] / total);
	floor->line.offset += step;
	floor->line.slope += mean[FLOOR_SLOPE] / total;
	floor->delay = mean[FLOOR_DELAY] / total;
	for (unsigned i = 0; i < FLOOR_FILTERS; i++) {
		floor->filters[i].state[FLOOR_OFFSET] -= nanos_to_seconds(step);
		floor->filters[i].state[FLOOR_SLOPE] -=
			mean[FLOOR_SLOPE] / total;
	}
}

void floor_update(struct floor *floor, const struct series *out,
		  const struct series *in, nanos now)
{
	double elapsed = nanos_to_seconds(now - floor->line.at);
	double creep = CREEP * sqrt(floor->out.queue * floor->in.queue);
	double wander = WANDER_LEAST;

	floor->line = line_move(&floor->line, now);
	for (unsigned i = 0; i < FLOOR_FILTERS; i++) {
		filter_advance(&floor->filters[i], elapsed, wander, creep);
		wander *= WANDER_RATIO;
	}
	side_take(floor, &floor->out, out, 1);
	side_take(floor, &floor->in, in, -1);
	floor_blend(floor);
	if (floor->out.congested != floor->in.congested)
		floor->lopsided++;
	else if (floor->lopsided > LOPSIDED_AFTERMATH)
		floor->lopsided = LOPSIDED_AFTERMATH;
	else if (floor->lopsided > 0)
		floor->lopsided--;
}
