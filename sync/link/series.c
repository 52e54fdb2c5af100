#include "sync/link/series.h"

#include <string.h>

static void series_remove(struct series *series, unsigned first, unsigned count)
{
	series->count -= count;
	memmove(&series->points[first], &series->points[first + count],
		(series->count - first) * sizeof *series->points);
}

static void series_thin(struct series *series, double slope)
{
	unsigned newer = 0;

	for (unsigned level = 0; level < SERIES_LEVELS; level++) {
		unsigned held = series->level_count[level];
		unsigned oldest = series->count - newer - held;
		const struct point *pair = &series->points[oldest];

		if (held <= (level ? SERIES_PER_LEVEL : SERIES_RECENT))
			return;
		if (level + 1 == SERIES_LEVELS) {
			series_remove(series, 0, 1);
			series->level_count[level]--;
			return;
		}
		series_remove(series,
			      oldest + point_lower(&pair[0], &pair[1], slope),
			      1);
		series->level_count[level] -= 2;
		series->level_count[level + 1]++;
		newer += held - 2;
	}
}

void series_add(struct series *series, struct point point, double slope)
{
	unsigned recent = series->count - series->level_count[0];
	unsigned place = series->count;
	struct point *points = series->points;

	while (place > recent && points[place - 1].slot > point.slot)
		place--;
	if (place > recent && points[place - 1].slot == point.slot) {
		if (point_lower(&point, &points[place - 1], slope))
			points[place - 1] = point;
		return;
	}
	if (place == recent && place < series->count)
		return;
	memmove(&points[place + 1], &points[place],
		(series->count - place) * sizeof *points);
	points[place] = point;
	series->count++;
	series->level_count[0]++;
	series_thin(series, slope);
}
