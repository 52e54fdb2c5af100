/*
 * One direction's last few packets, on their way to the filter. A packet first
 * comes with the time at which it was composed, and a message later with the
 * kernel's timestamp. So the newest point is provisional.
 */
#ifndef SYNC_LINK_INBOX_H
#define SYNC_LINK_INBOX_H

#include "sync/link/series.h"

#define INBOX_POINTS 16

/**
 * Only the fastest packet of a slot is kept, which bounds the filter's work. At
 * 16 packets a second, that loses nothing of a sharp floor and little of a
 * blurred one.
 */
#define INBOX_SLOT (NANOS_PER_SECOND / 4)

struct inbox {
	struct point points[INBOX_POINTS]; /* newest first */
	unsigned count;
	unsigned waiting; /* how many of them the filter has not taken */

	nanos first_delays[INBOX_POINTS]; /* as each point first came */
	unsigned revisions;
	double revision; /* the mean by which points have been lowered since */
	double revision_variance;
};

/**
 * Adds a point, or lowers the one in its slot. `slope` is how fast `delay`
 * grows by skew alone. A point before those that wait is ignored.
 */
void inbox_add(struct inbox *inbox, struct point point, double slope);

/** The oldest point that waits. There must be one. */
static inline struct point inbox_peek(const struct inbox *inbox)
{
	return inbox->points[inbox->waiting - 1];
}

/** Takes that point, which should be final. */
struct point inbox_take(struct inbox *inbox);

#endif
