/* Measurements that a scenario replays: delays, a crystal, or PPS errors. */
#ifndef TOOLS_CTPSIM_RUN_TRACE_H
#define TOOLS_CTPSIM_RUN_TRACE_H

#include <stddef.h>

#define TRACE_ROWS_MAX 10000000
#define TRACE_ERROR_SIZE 200

enum trace_kind {
	TRACE_DELAY,   /* t forward backward */
	TRACE_CRYSTAL, /* t frequency */
	TRACE_PULSE,   /* t lateness */
};

struct trace_row {
	double time;
	double values[2];
};

struct trace {
	struct trace *next; /* in the scenario's list */
	enum trace_kind kind;
	char *path;
	struct trace_row *rows;
	size_t count; /* at least 1 */
};

/** Returns NULL with the cause in `error`, which leaves out the path. */
struct trace *trace_load(const char *path, enum trace_kind kind,
			 char error[TRACE_ERROR_SIZE]);

/** Frees the whole list. */
void trace_free(struct trace *trace);

/** A value of the row with this index, counted from 0, in a loop. */
static inline double trace_value(const struct trace *trace, size_t index,
				 unsigned column)
{
	return trace->rows[index % trace->count].values[column];
}

/**
 * A crystal's frequency so many seconds after the first row, interpolated. Past
 * the last row it runs backwards, so that the frequency never jumps.
 */
double trace_frequency(const struct trace *trace, double seconds);

#endif
