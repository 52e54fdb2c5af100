/*
 * One-line messages on standard error. A child's standard error is a socket to
 * the supervisor, which says who spoke and limits how often. Nothing here uses
 * the heap, and a log that nobody reads loses lines rather than stall ctpd.
 */
#ifndef PLUGIN_COMMON_LOG_H
#define PLUGIN_COMMON_LOG_H

#include "sync/nanos.h"

/** Longer lines are cut. */
#define LOG_LINE_MAX 512

/** A speaker may log LOG_BURST lines at once, then one each LOG_PERIOD. */
#define LOG_BURST 30
#define LOG_PERIOD (10 * NANOS_PER_SECOND)

/** One speaker's allowance. Start it zeroed. */
struct log_limit {
	nanos spent_until;
	unsigned withheld;
};

/* No newline is needed. Bytes that are not printable ASCII become '?'. */
#define LOG_FORMAT __attribute__((format(printf, 1, 2)))
void log_info(const char *format, ...) LOG_FORMAT;
void log_warn(const char *format, ...) LOG_FORMAT;
void log_error(const char *format, ...) LOG_FORMAT;

/** What log_error() was last given, or "". */
const char *log_last_error(void);

/** From now on, standard error leads to the supervisor. */
void log_become_child(void);

/** Logs `line` under the name of `speaker`, if its allowance permits. */
void log_limited(struct log_limit *limit, nanos now, const char *speaker,
		 const char *line);

#endif
