#include "sync/link/bounds.h"

#include <math.h>

/* The least that the recent points allow the delay to be at `when`. */
static nanos series_bound(const struct series *series, nanos when, double slope,
			  double rate)
{
	const struct point *newest = &series->points[series->count - 1];
	double least = INFINITY;

	for (unsigned i = 0; i < series->count && i < SERIES_RECENT; i++) {
		const struct point *point = newest - i;
		double elapsed = nanos_to_seconds(when - point->at);
		double delay = nanos_to_seconds(point->delay - newest->delay) +
			       slope * elapsed + rate * fabs(elapsed);

		if (delay < least)
			least = delay;
	}
	return newest->delay + nanos_from_seconds(least + STAMP_ERROR);
}

static bool link_bound_by(const struct link *link, nanos when, double skew,
			  double rate, struct range *bounds)
{
	bounds->high = series_bound(&link->out, when, skew, rate);
	bounds->low = -series_bound(&link->in, when, -skew, rate);
	return bounds->low <= bounds->high;
}

enum link_proof link_bounds(const struct link *link, nanos when,
			    double maxdrift, struct range *bounds)
{
	if (link->out.count == 0 || link->in.count == 0)
		return LINK_UNKNOWN;
	if (link_bound_by(link, when, link->skew,
			  link->skew_error + 2 * maxdrift, bounds) ||
	    link_bound_by(link, when, 0, SKEW_LIMIT, bounds))
		return LINK_BOUNDED;
	return LINK_BROKEN;
}
