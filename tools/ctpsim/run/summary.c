#include "tools/ctpsim/run/summary.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>

#include "tools/ctpsim/plot.h"

static double trial_p99(const struct trial *trial)
{
	return fmin(histogram_quantile(&trial->errors, 0.99), trial->max);
}

static void time_print(FILE *out, const char *label, double seconds)
{
	bool micro = seconds < 1e-3, milli = seconds < 1;

	if (isfinite(seconds))
		fprintf(out, "%-24s %.3g %s\n", label,
			seconds * (micro   ? 1e6
				   : milli ? 1e3
					   : 1),
			micro	? "us"
			: milli ? "ms"
				: "s");
	else
		fprintf(out, "%-24s %s\n", label,
			isnan(seconds) ? "no samples" : "unbounded");
}

void summary_print(const struct summary *summary, FILE *out)
{
	const struct scenario *scenario = summary->scenario;
	const struct trial *trial = summary->trial;

	fprintf(out,
		"%s on %u nodes and %u links, seconds %u to %u, seed %" PRIu64
		"\n\n",
		method_name(summary->method), scenario->node_count,
		scenario->link_count, scenario->settle, scenario->duration,
		summary->seed);
	time_print(out, "Error, RMS", trial->rms);
	time_print(out, "Error, about the mean", trial->deviation);
	time_print(out, "Error, 99th percentile", trial_p99(trial));
	time_print(out, "Error, largest", trial->max);
	time_print(out, "Spread, median",
		   histogram_quantile(&trial->spreads, 0.5));
	time_print(out, "Spread, 99th percentile",
		   histogram_quantile(&trial->spreads, 0.99));
	if (method_in_nodes(summary->method)) {
		time_print(out, "Half-width, median",
			   histogram_quantile(&trial->half_widths, 0.5));
		fprintf(out, "%-24s %" PRIu64 " node-seconds\n",
			"Outside the range", trial->range_violations);
	}
	fprintf(out,
		"%-24s %" PRIu64 " node-seconds; %" PRIu64
		" with receiver hosts\n",
		"Without a sample", trial->unsynchronised,
		trial->unsynchronised_all);
	fprintf(out, "%-24s %u s\n", "Settled after", trial->settled_after);
	if (scenario->link_count == 0)
		return;
	fprintf(out, "%-24s %.0f bytes a second; largest message %zu\n",
		"Traffic on a link", trial->bytes_per_link_second,
		trial->largest_message);
	fprintf(out, "%-24s %.0f bytes\n", "Memory for a link end",
		trial->memory_per_link_end);
	if (summary->costs)
		time_print(out, "CPU, link end and second",
			   trial->cpu_per_link_end_second);
}

static json_t *real_or_null(double value)
{
	return isfinite(value) ? json_real(value) : json_null();
}

int summary_print_json(const struct summary *summary, FILE *out)
{
	const struct trial *trial = summary->trial;
	json_t *root = json_pack(
		"{s:i, s:s, s:I, s:i, s:i, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:I, s:i, s:o, s:i, s:o}",
		"version", 1, "method", method_name(summary->method), "seed",
		(json_int_t)summary->seed, "nodes",
		summary->scenario->node_count, "links",
		summary->scenario->link_count, "rms", real_or_null(trial->rms),
		"p99", real_or_null(trial_p99(trial)), "max",
		real_or_null(trial->max), "spread_median",
		real_or_null(histogram_quantile(&trial->spreads, 0.5)),
		"spread_p99",
		real_or_null(histogram_quantile(&trial->spreads, 0.99)),
		"range_median",
		real_or_null(histogram_quantile(&trial->half_widths, 0.5)),
		"range_violations",
		json_integer((json_int_t)trial->range_violations),
		"unsynchronised", (json_int_t)trial->unsynchronised,
		"settled_after", trial->settled_after, "bytes_per_link_second",
		real_or_null(trial->bytes_per_link_second), "largest_message",
		(int)trial->largest_message, "memory_per_link_end",
		real_or_null(trial->memory_per_link_end));
	int status;

	json_object_set_new(root, "deviation", real_or_null(trial->deviation));
	json_object_set_new(
		root, "unsynchronised_all",
		json_integer((json_int_t)trial->unsynchronised_all));
	if (summary->costs)
		json_object_set_new(
			root, "cpu_per_link_end_second",
			real_or_null(trial->cpu_per_link_end_second));
	status = json_dumpf(root, out, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
	json_decref(root);
	fputc('\n', out);
	return status;
}

static size_t distribution_fill(const struct histogram *histogram, double *x,
				double *y)
{
	uint64_t passed = 0;
	size_t count = 0;

	for (unsigned i = 0; i < HISTOGRAM_BINS; i++) {
		if (!histogram->bins[i])
			continue;
		passed += histogram->bins[i];
		x[count] = histogram_edge(i);
		y[count++] = (double)passed / (double)histogram->total;
	}
	return count;
}

int summary_plot(const struct summary *summary, const char *path)
{
	const struct trial *trial = summary->trial;
	size_t duration = summary->scenario->duration;
	double *seconds =
		calloc(duration + 2 * HISTOGRAM_BINS, sizeof *seconds);
	struct plot_line lines[3] = {
		{ "worst node", seconds, trial->max_by_second, duration,
		  false },
		{ "RMS over nodes", seconds, trial->rms_by_second, duration,
		  false },
	};
	const struct plot_panel panels[] = {
		{ "Error against time",
		  { .label = "time (s)" },
		  { .label = "error", .unit = "s", .log = true },
		  lines,
		  2 },
		{ "Distribution of the error after settling",
		  { .label = "error", .unit = "s" },
		  { .label = "share of node-seconds", .max = 1 },
		  &lines[2],
		  1 },
	};
	double *x, *y;
	int status;

	if (!seconds)
		return -1;
	for (size_t i = 0; i < duration; i++)
		seconds[i] = (double)(i + 1);
	x = seconds + duration;
	y = x + HISTOGRAM_BINS;
	lines[2] = (struct plot_line){ method_name(summary->method), x, y,
				       distribution_fill(&trial->errors, x, y),
				       false };
	status = plot_save(path, panels, 2);
	free(seconds);
	return status;
}
