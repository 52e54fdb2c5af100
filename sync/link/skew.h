/* What the delay minima alone say about a link, with no model of the delays. */
#ifndef SYNC_LINK_SKEW_H
#define SYNC_LINK_SKEW_H

#include "sync/line.h"
#include "sync/link/series.h"

#define BACKLOG_PACKETS 200

/** One direction's packets, oldest first, in seconds from a rough line. */
struct backlog {
	struct sample {
		float at;
		float delay;
	} samples[BACKLOG_PACKETS];
	unsigned count;
	double queue; /* only its ratio to the other direction's matters */
};

/** A departure from that line. */
struct fit {
	double offset;
	double slope;
	double round_trip;
};

struct slopes {
	double least;
	double most;
};

/**
 * Bounds the mean slope of the recent past: outside, some packet would have
 * arrived before it was sent. `guess` picks the packets to compare; a wrong one
 * only loosens the bounds. Needs a point each way.
 */
struct slopes skew_bound(const struct series *out, const struct series *in,
			 double guess);

/**
 * The paper's minimum each way, along the slope in `slopes` that makes the
 * packets likeliest if their queues are exponential. Needs a packet each way.
 */
struct fit skew_fit(const struct backlog *out, const struct backlog *in,
		    struct slopes slopes);

#endif
