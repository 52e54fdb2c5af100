/* What one tick's vote and mesh step hand to the clock. */
#ifndef SYNC_FIX_H
#define SYNC_FIX_H

#include <math.h>

#include "sync/source/sources.h"

struct fix {
	enum cause cause; /* why the vote was not won */
	struct range
		range; /* in a dispute, the span of all sides; may be empty */
	unsigned sources; /* that agree on it */
	unsigned receivers;
	bool hearsay; /* all through one node, and another peer could deny it */
	bool by_servers;
	struct waits waits;

	bool solved; /* whether the rest is known */
	struct noisy_line solution;
	/* Of the newest measurement of this crystal that is in it. */
	double age;
	struct route_info lead; /* the origin that it comes from */
};

/**
 * The solution's noise, unless it is serial time, whose latency wanders for
 * hours.
 */
static inline double fix_uncertainty(const struct fix *fix)
{
	if (fix->lead.grade < SERIAL_GRADE || fix->lead.server ||
	    fix->by_servers)
		return fix->solution.noise;
	return fmax(fix->solution.noise, range_width(fix->range) / 2);
}

#endif
