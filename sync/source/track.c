#include "sync/source/track.h"

#include <math.h>
#include <string.h>

#include "sync/sort.h"

/* Frequency wander per root second: of the first filter, and between two. */
#define WANDER_LEAST 1e-10
#define WANDER_RATIO 4.0

#define FREQUENCY_PRIOR 150e-6

/* The chance in a second that the wander changes to that of a given filter. */
#define SWITCH_RATE 1e-6

/* Lateness drifts a little, which looks like wander: each step up pays this. */
#define WANDER_HANDICAP 0.98
#define WANDER_USUAL 1e-9

#define ORDINARY_DEVIATIONS 2.5
#define JITTER_LEAST 5e-9
#define JITTERS_ENOUGH 5

void track_start(struct track *track, nanos at, nanos offset, double jitter)
{
	memset(track, 0, sizeof *track);
	track->count = 1;
	track->line = track->recent[0] = (struct line){ at, offset, 0 };
	track->jitter = fmax(jitter, JITTER_LEAST);
	track->variance = real_square(track->jitter);
	track->slope_variance = real_square(FREQUENCY_PRIOR);
	for (unsigned i = 0; i < TRACK_FILTERS; i++) {
		track->filters[i].weight = 1.0 / TRACK_FILTERS;
		track->filters[i].covariance[0] = track->variance;
		track->filters[i].covariance[2] = track->slope_variance;
	}
}

static double median_of(const double *values, unsigned count)
{
	double sorted[TRACK_JITTERS] = { 0 };

	reals_sort(sorted, values, count);
	return sorted[count / 2];
}

/* Second differences show the jitter whatever the filters believe. */
static void track_measure_jitter(struct track *track, nanos at, nanos offset)
{
	const struct line *last = &track->recent[0], *first = &track->recent[1];

	if (track->count >= 2) {
		double share = (double)(last->at - first->at) /
			       (double)(at - first->at);
		double bend = nanos_to_seconds(last->offset - first->offset) -
			      share * nanos_to_seconds(offset - first->offset);
		unsigned held = track->count - 1;

		track->jitters[(held - 1) % TRACK_JITTERS] = fabs(bend);
		if (held > TRACK_JITTERS)
			held = TRACK_JITTERS;
		/* The median of |bend| is 0.826 standard deviations. */
		if (held >= JITTERS_ENOUGH)
			track->jitter =
				fmax(median_of(track->jitters, held) / 0.826,
				     JITTER_LEAST);
	}
	track->recent[1] = *last;
	track->recent[0] = (struct line){ at, offset, 0 };
}

/* A filter that has fallen far behind starts again from the best one. */
static void filter_mix(struct track_filter *filter,
		       const struct track_filter *best, double weight)
{
	double share = weight / (filter->weight + weight);
	double offset = best->offset - filter->offset;
	double slope = best->slope - filter->slope;
	double apart[3] = { offset * offset, offset * slope, slope * slope };

	filter->weight += weight;
	filter->offset += share * offset;
	filter->slope += share * slope;
	for (unsigned i = 0; i < 3; i++)
		filter->covariance[i] +=
			share * (best->covariance[i] - filter->covariance[i] +
				 (1 - share) * apart[i]);
}

static double filter_update(struct track_filter *filter, double elapsed,
			    double wander, double reading, double jitter)
{
	double *p = filter->covariance;
	double q = wander * wander * elapsed;
	double noise = jitter * jitter;
	double spread, surprise, miss;

	filter->offset += filter->slope * elapsed;
	p[0] += elapsed * (2 * p[1] + elapsed * (p[2] + q / 3));
	p[1] += elapsed * (p[2] + q / 2);
	p[2] += q;

	miss = reading - filter->offset;
	spread = p[0] + noise;
	surprise = miss / sqrt(spread);
	filter->weight /= sqrt(spread) * pow(1 + surprise * surprise / 5, 3);

	/* Wild readings are all late, so a pull that is only capped adds up. */
	noise *= fmax(real_square(surprise / ORDINARY_DEVIATIONS), 1);
	spread = p[0] + noise;
	filter->offset += p[0] * miss / spread;
	filter->slope += p[1] * miss / spread;
	p[2] = fmax(p[2] - p[1] * p[1] / spread, 0);
	p[1] *= noise / spread;
	p[0] *= noise / spread;
	return surprise;
}

/* Moves the line to the filters' weighted mean, so that they stay small. */
static void track_blend(struct track *track)
{
	double total = 0, offset = 0, slope = 0, variance = 0,
	       slope_variance = 0;
	nanos step;

	for (unsigned i = 0; i < TRACK_FILTERS; i++) {
		const struct track_filter *filter = &track->filters[i];
		double weight = filter->weight;

		total += weight;
		offset += weight * filter->offset;
		slope += weight * filter->slope;
		variance += weight * filter->covariance[0];
		slope_variance += weight * filter->covariance[2];
	}
	step = nanos_from_seconds(offset / total);
	track->line.offset += step;
	track->line.slope += slope / total;
	track->variance = variance / total;
	track->slope_variance = slope_variance / total;
	for (unsigned i = 0; i < TRACK_FILTERS; i++) {
		track->filters[i].offset -= nanos_to_seconds(step);
		track->filters[i].slope -= slope / total;
		track->filters[i].weight /= total;
	}
}

double track_update(struct track *track, nanos at, nanos offset)
{
	double elapsed = nanos_to_seconds(at - track->line.at);
	double wander = WANDER_LEAST, handicap = 1, most = 0, surprise = 0;
	struct track_filter best = track->filters[0];
	double reading;

	for (unsigned i = 1; i < TRACK_FILTERS; i++)
		if (track->filters[i].weight > best.weight)
			best = track->filters[i];
	track->line = line_move(&track->line, at);
	reading = nanos_to_seconds(offset - track->line.offset);
	for (unsigned i = 0; i < TRACK_FILTERS; i++) {
		struct track_filter *filter = &track->filters[i];
		double deviations;

		filter_mix(filter, &best,
			   real_clamp(elapsed, 1, 1e3) * SWITCH_RATE);
		deviations = filter_update(filter, elapsed, wander, reading,
					   track->jitter);
		filter->weight *= handicap;
		if (filter->weight > most) {
			most = filter->weight;
			surprise = deviations;
		}
		if (wander > WANDER_USUAL)
			handicap *= WANDER_HANDICAP;
		wander *= WANDER_RATIO;
	}
	track_blend(track);
	track_measure_jitter(track, at, offset);
	track->count++;
	return surprise;
}
