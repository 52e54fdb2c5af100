/*
 * The offset of another clock from this node's timebase, from packets both
 * ways. A filter that learns their delays gives the best estimate with nothing
 * to tune, and "no packet arrives before it was sent" gives bounds that always
 * hold.
 */
#ifndef SYNC_LINK_LINK_H
#define SYNC_LINK_LINK_H

#include "sync/link/filter.h"
#include "sync/link/inbox.h"
#include "sync/link/skew.h"

struct link {
	struct series out; /* the minima, for the bounds */
	struct series in;
	double unit; /* seconds between points */

	bool fresh;   /* there is a point that link_update() has not seen */
	bool running; /* the filter has started */
	struct inbox inboxes[WAYS];
	struct delays delays[WAYS];
	struct filter filter;
	struct line guide; /* the first packets are kept, against this line */
	struct backlog backlog[WAYS];
	unsigned review; /* how many make the next review due; 0 after the last
			  */
	unsigned settling; /* packets until a new route's delays are known */
	double imbalance;  /* what the filter's line lacks */
	double imbalance_variance;
	double imbalance_lag; /* what the delays now say, less `imbalance` */
	struct line latest;   /* the estimate at the last packet */
	struct doubt doubt;

	bool measured; /* whether the rest is known */
	struct line offset;
	double variance;
	double slope_variance;
	double round_trip;
	double skew;	   /* the long-run slope, and how far it */
	double skew_error; /* can be wrong whatever the delays were */
};

void link_init(struct link *link, double interval);

/**
 * Notes a packet from this node, with the other clock's receive stamp. It may
 * be noted again, with a better `sent`, until the one after it has been.
 */
void link_add_out(struct link *link, nanos sent, nanos received);

/** Notes a packet to this node, with the other clock's transmit stamp. */
void link_add_in(struct link *link, nanos sent, nanos received);

/** The same for packets that only count for the bounds, not the estimate. */
void link_bound_out(struct link *link, nanos sent, nanos received);
void link_bound_in(struct link *link, nanos sent, nanos received);

/** Takes in the new packets, and moves the estimate to `now`. */
void link_update(struct link *link, nanos now);

#endif
