/*
 * The offset of another clock from this node's timebase, from packets both
 * ways. A bank of windows gives the best estimate with nothing to tune, and
 * "no packet arrives before it was sent" gives bounds that always hold.
 */
#ifndef SYNC_LINK_LINK_H
#define SYNC_LINK_LINK_H

#include "sync/link/fit.h"
#include "sync/link/floor.h"

#define LINK_WINDOWS 12
#define SCORE_FORECASTS 8

/** How far hindsight has had to change what one filter said. */
struct score {
	struct {
		nanos at;
		nanos offset;
	} forecasts[SCORE_FORECASTS];
	unsigned made;
	unsigned checked;
	double mean_square;
};

struct window {
	bool fitted;
	struct line line;
	double round_trip;
	double span;
	double skew;
	double skew_error;
	struct score score;
};

struct link {
	struct series out;
	struct series in;
	struct window windows[LINK_WINDOWS];
	struct floor floor;
	struct score floor_score;
	struct score bank_score; /* checked at the same instants */
	double unit;		 /* seconds between points */

	bool measured; /* whether the rest is known */
	struct line offset;
	double variance;
	double round_trip;
	double skew;	   /* the long-run slope, and how far it */
	double skew_error; /* can be wrong whatever the delays were */
};

void link_init(struct link *link, double interval);

/** Notes a packet from this node, with the other clock's receive stamp. */
void link_add_out(struct link *link, nanos sent, nanos received);

/** Notes a packet to this node, with the other clock's transmit stamp. */
void link_add_in(struct link *link, nanos sent, nanos received);

/** Refits. Drops history that no line explains, as after a frequency step. */
void link_update(struct link *link, nanos now);

#endif
