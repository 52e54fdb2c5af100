#include "sync/link/fit.h"

#include <math.h>

/* The sum of the minima and the offset are linear between two such slopes. */
struct corner {
	double slope;
	double sum;
	double offset;
};

void sweep_start(struct sweep *sweep, const struct series *out,
		 const struct series *in, struct line guide)
{
	sweep->guide = guide;
	sweep->out.series = out;
	sweep->in.series = in;
	sweep->out.taken = sweep->out.count = 0;
	sweep->in.taken = sweep->in.count = 0;
}

static void hull_push(struct hull *hull, struct vertex next)
{
	struct vertex *v = hull->vertices;
	unsigned n = hull->count;

	/* Slots order the points, so a late packet can be out of order. */
	while (n > 0 && next.x >= v[n - 1].x) {
		if (next.y >= v[n - 1].y)
			return;
		hull->count = --n;
	}
	while (n > 1 && (v[n - 1].y - next.y) * (v[n - 2].x - next.x) >=
				(v[n - 2].y - next.y) * (v[n - 1].x - next.x))
		n--;
	v[n] = next;
	hull->count = n + 1;
}

static bool hull_extend(struct hull *hull, const struct line *guide, int sign,
			nanos since)
{
	const struct series *series = hull->series;
	unsigned before = hull->taken;

	for (; hull->taken < series->count; hull->taken++) {
		const struct point *point =
			&series->points[series->count - 1 - hull->taken];
		double x = nanos_to_seconds(point->at - guide->at);
		double y =
			nanos_to_seconds(point->delay - sign * guide->offset);

		if (point->at < since)
			break;
		hull_push(hull,
			  (struct vertex){ x, y - sign * guide->slope * x });
	}
	return hull->taken > before;
}

bool sweep_extend(struct sweep *sweep, nanos since)
{
	bool out = hull_extend(&sweep->out, &sweep->guide, 1, since);
	bool in = hull_extend(&sweep->in, &sweep->guide, -1, since);

	return out || in;
}

static double edge_slope(const struct vertex *newer)
{
	return (newer[0].y - newer[1].y) / (newer[0].x - newer[1].x);
}

/*
 * As the slope rises, the outgoing minimum moves to newer vertices and the
 * incoming one to older.
 */
static unsigned corners_find(const struct sweep *sweep, struct corner *corners)
{
	const struct vertex *out = &sweep->out.vertices[sweep->out.count - 1];
	const struct vertex *in = sweep->in.vertices;
	const struct vertex *in_end = &in[sweep->in.count - 1];
	double slope = -SKEW_LIMIT - sweep->guide.slope;
	double limit = SKEW_LIMIT - sweep->guide.slope;
	double out_next =
		out > sweep->out.vertices ? edge_slope(out - 1) : INFINITY;
	double in_next = in < in_end ? -edge_slope(in) : INFINITY;
	unsigned count = 0;

	for (;;) {
		double a, b;

		while (out_next <= slope)
			out_next = --out > sweep->out.vertices
					   ? edge_slope(out - 1)
					   : INFINITY;
		while (in_next <= slope)
			in_next = ++in < in_end ? -edge_slope(in) : INFINITY;
		a = out->y - slope * out->x;
		b = in->y + slope * in->x;
		corners[count++] = (struct corner){ slope, a + b, (a - b) / 2 };
		if (slope >= limit)
			return count;
		slope = out_next < in_next ? out_next : in_next;
		if (slope > limit)
			slope = limit;
	}
}

/*
 * Integrates over the slopes between two corners, with a weight that falls
 * from 1 at the best sum to 0 at `cutoff`.
 */
static void corners_weigh(struct corner high, struct corner low, double cutoff,
			  double sums[3])
{
	double top = high.sum - cutoff;
	double bottom = low.sum - cutoff;
	double reach = bottom < 0 ? top / (top - bottom) : 1;
	double mass, centre;

	if (top <= 0)
		return;
	if (bottom < 0)
		bottom = 0;
	mass = (top + bottom) * reach * fabs(low.slope - high.slope);
	centre = reach * (top + 2 * bottom) / (3 * (top + bottom));
	sums[0] += mass;
	sums[1] += mass * (high.slope + centre * (low.slope - high.slope));
	sums[2] += mass * (high.offset + centre * (low.offset - high.offset));
}

/* Walks from the best corner to where the sum of the minima falls to 0. */
static double slope_limit(const struct corner *from, const struct corner *end)
{
	int step = end > from ? 1 : -1;

	for (; from != end && from->sum >= 0; from += step)
		if (from[step].sum < 0)
			return from->slope +
			       (from[step].slope - from->slope) * from->sum /
				       (from->sum - from[step].sum);
	return from->slope;
}

struct fit sweep_fit(const struct sweep *sweep, double tolerance)
{
	const struct hull *out = &sweep->out, *in = &sweep->in;
	double first = fmax(out->vertices[out->count - 1].x,
			    in->vertices[in->count - 1].x);
	double last = fmin(out->vertices[0].x, in->vertices[0].x);
	struct corner corners[2 * SERIES_POINTS + 2];
	unsigned count = corners_find(sweep, corners);
	unsigned best = 0;
	double sums[3] = { 0 };
	struct fit fit;

	for (unsigned i = 1; i < count; i++)
		if (corners[i].sum > corners[best].sum)
			best = i;
	fit = (struct fit){
		.offset = corners[best].offset,
		.slope = corners[best].slope,
		.round_trip = corners[best].sum,
		.least_slope = slope_limit(&corners[best], corners),
		.most_slope = slope_limit(&corners[best], &corners[count - 1]),
		.span = last - first,
	};
	for (unsigned i = 0; i + 1 < count; i++)
		corners_weigh(corners[i + (i < best)], corners[i + (i >= best)],
			      fit.round_trip - tolerance, sums);
	if (sums[0] > 0) {
		fit.slope = sums[1] / sums[0];
		fit.offset = sums[2] / sums[0];
	}
	return fit;
}
