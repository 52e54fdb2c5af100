/* Bounds on a link's offset: no packet arrives before it was sent. */
#ifndef SYNC_LINK_BOUNDS_H
#define SYNC_LINK_BOUNDS_H

#include "sync/link/link.h"

enum link_proof {
	LINK_UNKNOWN, /* a direction has no point yet */
	LINK_BOUNDED,
	LINK_BROKEN, /* the stamps contradict each other: a clock has jumped */
};

/** Bounds the skew around `when`, by `maxdrift` and sync/heat.h. */
struct ageing link_ageing(const struct link *link, nanos when, double maxdrift);

/** Bounds the offset at `when`, if the skew keeps within that. */
enum link_proof link_bounds(const struct link *link, nanos when,
			    double maxdrift, struct range *bounds);

#endif
