#include "tools/ctpsim/run/trace.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/ctpsim/run/words.h"

static const struct {
	unsigned columns;
	const char *what;
	double least, most;
} kinds[] = {
	[TRACE_DELAY] = { 2, "each delay", 0, 60 },
	[TRACE_CRYSTAL] = { 1, "the frequency", -400e-6, 400e-6 },
	[TRACE_PULSE] = { 1, "the lateness", -1, 1 },
};

static void row_parse(struct words *words, struct trace *trace)
{
	struct trace_row row = { words_number(words, "the time", -1e12, 1e12),
				 { 0, 0 } };

	for (unsigned i = 0; i < kinds[trace->kind].columns; i++)
		row.values[i] = words_number(words, kinds[trace->kind].what,
					     kinds[trace->kind].least,
					     kinds[trace->kind].most);
	words_end(words);
	if (trace->kind == TRACE_CRYSTAL && trace->count &&
	    row.time <= trace->rows[trace->count - 1].time)
		words_fail(words,
			   "each time must be later than the one before");
	if (trace->count == TRACE_ROWS_MAX)
		words_fail(words, "there can be at most %d rows",
			   TRACE_ROWS_MAX);
	trace->rows = words_grow(words, trace->rows, trace->count, sizeof row);
	if (!words->error[0])
		trace->rows[trace->count++] = row;
}

struct trace *trace_load(const char *path, enum trace_kind kind,
			 char error[TRACE_ERROR_SIZE])
{
	struct words words = { .in = fopen(path, "r"), .name = "" };
	struct trace *trace = words.in ? calloc(1, sizeof *trace) : NULL;

	if (!trace || !(trace->path = realpath(path, NULL))) {
		snprintf(words.error, sizeof words.error, "%s",
			 strerror(errno));
	} else {
		trace->kind = kind;
		while (words_next_line(&words))
			row_parse(&words, trace);
		if (trace->count == 0)
			words_fail(&words, "there is no row of numbers");
	}
	if (words.in)
		fclose(words.in);
	if (!words.error[0])
		return trace;
	snprintf(error, TRACE_ERROR_SIZE, "%.*s", TRACE_ERROR_SIZE - 1,
		 words.error);
	trace_free(trace);
	return NULL;
}

void trace_free(struct trace *trace)
{
	while (trace) {
		struct trace *next = trace->next;

		free(trace->path);
		free(trace->rows);
		free(trace);
		trace = next;
	}
}

double trace_frequency(const struct trace *trace, double seconds)
{
	const struct trace_row *low = trace->rows;
	const struct trace_row *high = low + trace->count - 1;
	double span = high->time - low->time, time;

	if (low == high)
		return low->values[0];
	time = high->time - fabs(fmod(seconds, 2 * span) - span);
	while (high - low > 1) {
		const struct trace_row *middle = low + (high - low) / 2;

		*(middle->time <= time ? &low : &high) = middle;
	}
	return low->values[0] + (high->values[0] - low->values[0]) *
					(time - low->time) /
					(high->time - low->time);
}
