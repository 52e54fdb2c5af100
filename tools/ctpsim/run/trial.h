/* Runs a scenario by one method, and keeps the score. */
#ifndef TOOLS_CTPSIM_RUN_TRIAL_H
#define TOOLS_CTPSIM_RUN_TRIAL_H

#include "tools/ctpsim/run/method.h"

/** Bins are 0.5% wide, from 0.1 ns up. */
#define HISTOGRAM_BINS 8192

struct histogram {
	uint64_t total;
	uint64_t bins[HISTOGRAM_BINS];
};

/** The upper edge of a bin. */
double histogram_edge(unsigned bin);

/** The value that this share is not above; NaN if there are none. */
double histogram_quantile(const struct histogram *histogram, double share);

/** Figures are over nodes without a receiver, after `settle`; NaN if none. */
struct trial {
	double rms;
	double deviation; /* the same, about each node's own mean error */
	double max;
	struct histogram errors;
	struct histogram half_widths;
	struct histogram spreads;  /* each second: latest minus earliest node */
	uint64_t range_violations; /* all nodes, the whole run */
	uint64_t unsynchronised;
	uint64_t unsynchronised_all; /* with the nodes that have a receiver */
	unsigned settled_after;
	double bytes_per_link_second;
	size_t largest_message;
	double memory_per_link_end;
	double cpu_per_link_end_second;

	/* For each second of the run; NaN where a node had no sample. */
	double *rms_by_second;
	double *max_by_second;

	struct moments {
		double count, mean, squares;
	} * by_node;
};

/**
 * Returns NULL if memory is short. If `progress` is not NULL, a run that takes
 * more than two seconds reports there.
 */
struct trial *trial_run(const struct scenario *scenario, enum method method,
			struct world_options options, FILE *progress);
void trial_destroy(struct trial *trial);

#endif
