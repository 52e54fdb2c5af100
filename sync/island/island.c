#include "sync/island/island.h"

#include "sync/sort.h"

double trimmed_mean(double *values, unsigned count, unsigned trim)
{
	double sum = 0;

	reals_sort(values, values, count);
	for (unsigned i = trim; i < count - trim; i++)
		sum += values[i];
	return sum / (count - 2 * trim);
}

void island_adjust(struct line *clock, double offset, double rate)
{
	double time = nanos_to_seconds(clock->at + clock->offset) + offset;

	if (time > 0 && time < nanos_to_seconds(NANOS_LIMIT))
		clock->offset += nanos_from_seconds(offset);
	clock->slope = real_clamp(clock->slope + rate, -2 * DRIFT_UNLEARNED,
				  2 * DRIFT_UNLEARNED);
}
