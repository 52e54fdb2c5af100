#include "sync/link/inbox.h"

#include <string.h>

#define REVISION_MEMORY 16

void inbox_add(struct inbox *inbox, struct point point, double slope)
{
	struct point *points = inbox->points;
	unsigned place = 0, older;

	while (place < inbox->count && points[place].slot > point.slot)
		place++;
	if (place > inbox->waiting || place == INBOX_POINTS)
		return;
	if (place < inbox->count && points[place].slot == point.slot) {
		if (point_lower(&point, &points[place], slope))
			points[place] = point;
		return;
	}
	inbox->count += inbox->count < INBOX_POINTS;
	inbox->waiting += inbox->waiting < INBOX_POINTS;
	older = inbox->count - 1 - place;
	memmove(&points[place + 1], &points[place], older * sizeof *points);
	memmove(&inbox->first_delays[place + 1], &inbox->first_delays[place],
		older * sizeof *inbox->first_delays);
	points[place] = point;
	inbox->first_delays[place] = point.delay;
}

struct point inbox_take(struct inbox *inbox)
{
	struct point point = inbox->points[--inbox->waiting];
	double miss = nanos_to_seconds(inbox->first_delays[inbox->waiting] -
				       point.delay) -
		      inbox->revision;
	double gain;

	inbox->revisions += inbox->revisions < REVISION_MEMORY;
	gain = 1.0 / inbox->revisions;
	inbox->revision += gain * miss;
	inbox->revision_variance =
		(1 - gain) * (inbox->revision_variance + gain * miss * miss);
	return point;
}
