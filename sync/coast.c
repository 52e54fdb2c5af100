#include "sync/coast.h"

#include <math.h>

/*
 * Coasting has gone wrong if it is more deviations than this from a solution.
 */
#define SURPRISE 4.0

/* A room's day moves a crystal by about 1 ppm in three hours. */
#define DAILY_DRIFT 1e-10

struct noisy_line coast_at(const struct coast *coast, nanos now)
{
	struct noisy_line best = coast->best;
	double elapsed = nanos_to_seconds(now - best.line.at);
	/* A filter's memory is as short as the crystal's wander has made it. */
	double memories = elapsed * best.slope_noise / best.noise;

	best.line = line_move(&best.line, now);
	best.noise *= 1 + memories * sqrt(1 + memories / 3);
	best.noise = fmax(best.noise, DAILY_DRIFT * elapsed * elapsed / 2);
	best.slope_noise *= sqrt(1 + memories);
	return best;
}

struct noisy_line coast_weigh(struct coast *coast, struct noisy_line solution,
			      double uncertainty, double horizon)
{
	if (coast->held) {
		struct noisy_line old = coast_at(coast, solution.line.at);
		double gap = fabs(nanos_to_seconds(old.line.offset -
						   solution.line.offset));

		old.noise = fmax(old.noise, gap - SURPRISE * uncertainty);
		if (old.noise + horizon * old.slope_noise <
		    solution.noise + horizon * solution.slope_noise)
			return line_prefer(solution, old, horizon);
	}
	*coast = (struct coast){ solution.noise > 0, solution };
	return solution;
}
