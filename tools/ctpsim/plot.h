/* Line plots as SVG: panels one above the other, with axes and legends. */
#ifndef TOOLS_CTPSIM_PLOT_H
#define TOOLS_CTPSIM_PLOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/** A point that is not finite, or not positive on a log axis, leaves a gap. */
struct plot_line {
	const char *name; /* NULL keeps it out of the legend */
	const double *x;  /* ascending, if there are many points */
	const double *y;
	size_t count;
	/* Mark the points, in the colour of the line before, and join none. */
	bool dots;
};

struct plot_axis {
	const char *label;
	/*
	 * NULL for none. "s" is shown as ms, µs or ns where that reads better.
	 */
	const char *unit;
	bool log;
	/* What lies outside is cut off. Leave both 0 to fit the data. */
	double min;
	double max;
};

struct plot_panel {
	const char *title;
	struct plot_axis x;
	struct plot_axis y;
	const struct plot_line *lines;
	size_t line_count;
};

/** Long lines are thinned to their extremes in each column of pixels. */
void plot_print(FILE *out, const struct plot_panel *panels, size_t count);

/** Writes a file. Returns 0, or -1 with errno set. */
int plot_save(const char *path, const struct plot_panel *panels, size_t count);

#endif
