/*
 * The three NTP-like schemes that the CTP paper compares itself with. In each,
 * a node listens only to neighbours that are one hop nearer a reference.
 */
#ifndef TOOLS_CTPSIM_PAPER_HIERARCHY_H
#define TOOLS_CTPSIM_PAPER_HIERARCHY_H

#include "tools/ctpsim/central.h"

enum hierarchy_scheme {
	HIERARCHY_1 = 1, /* the parent with the fastest single exchange */
	HIERARCHY_2,	 /* the parent with the least sum of one-way minima */
	HIERARCHY_3,	 /* the mean over all parents, by one-way minima */
};

/** What a filter makes of a link. `offset` is value[to] - value[from]. */
struct hierarchy_measure {
	double offset;
	double round_trip; /* INFINITY: nothing measured, so not a link */
};

struct hierarchy_link {
	unsigned from;
	unsigned to;
	struct hierarchy_measure single; /* read by scheme 1 only */
	struct hierarchy_measure two;	 /* read by schemes 2 and 3 only */
};

/** As for central_solve(). Any anchor of some weight is a reference. */
struct hierarchy_problem {
	unsigned nodes;
	const struct hierarchy_link *links;
	size_t link_count;
	const struct central_anchor *anchors;
	size_t anchor_count;
};

/**
 * Fills a link's measures from `count` exchanges on clocks without skew. Each
 * delay is the receiver's stamp less the sender's; `out` is from `from` to
 * `to`, and a lost packet is INFINITY. The offsets are what to add to each
 * clock: `to` needs (back - out) / 2 more than `from`.
 */
void hierarchy_filter(struct hierarchy_link *link, const double *out,
		      const double *back, unsigned count);

/**
 * Fills `values`, with NaN for a node that no reference reaches. Nodes must be
 * in range. Returns 0, or -1 if memory is short.
 */
int hierarchy_solve(const struct hierarchy_problem *problem,
		    enum hierarchy_scheme scheme, double *values);

#endif
