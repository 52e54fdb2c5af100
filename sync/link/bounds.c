#include "sync/link/bounds.h"

#include <math.h>

#include "sync/heat.h"

/* The least that the recent points allow the delay to be at `when`. */
static nanos series_bound(const struct series *series, nanos when, double slope,
			  struct ageing skew)
{
	const struct point *newest = &series->points[series->count - 1];
	double least = INFINITY;

	for (unsigned i = 0; i < series->count && i < SERIES_RECENT; i++) {
		const struct point *point = newest - i;
		double elapsed = nanos_to_seconds(when - point->at);
		double delay = nanos_to_seconds(point->delay - newest->delay) +
			       slope * elapsed + ageing_spread(skew, elapsed);

		if (delay < least)
			least = delay;
	}
	return newest->delay + nanos_from_seconds(least + STAMP_ERROR);
}

static bool link_bound_by(const struct link *link, nanos when,
			  struct ageing skew, struct range *bounds)
{
	bounds->high = series_bound(&link->out, when, skew.frequency, skew);
	bounds->low = -series_bound(&link->in, when, -skew.frequency, skew);
	return bounds->low <= bounds->high;
}

struct ageing link_ageing(const struct link *link, nanos when, double maxdrift)
{
	struct ageing skew = { .frequency = link->skew,
			       .rate = link->skew_error };
	struct watch watch = { link->offset.slope, sqrt(link->variance),
			       INFINITY };

	if (link->measured && link->out.count)
		watch.age = fabs(nanos_to_seconds(
			when - link->out.points[link->out.count - 1].at));
	return ageing_with_heat(skew, watch, maxdrift, 2);
}

enum link_proof link_bounds(const struct link *link, nanos when,
			    double maxdrift, struct range *bounds)
{
	if (link->out.count == 0 || link->in.count == 0)
		return LINK_UNKNOWN;
	if (link_bound_by(link, when, link_ageing(link, when, maxdrift),
			  bounds) ||
	    link_bound_by(link, when, (struct ageing){ .rate = SKEW_LIMIT },
			  bounds))
		return LINK_BOUNDED;
	return LINK_BROKEN;
}
