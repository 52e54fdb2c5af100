/* Starting, confining, hearing and burying the supervisor's children. */
#ifndef PLUGIN_COMMON_CHILD_H
#define PLUGIN_COMMON_CHILD_H

#include <sys/types.h>

#include "plugin/common/log.h"
#include "sandbox/filter.h"

/** The wait after a crash doubles from the first of these to the second. */
#define CHILD_DELAY_MIN (NANOS_PER_SECOND / 4)
#define CHILD_DELAY_MAX (16 * NANOS_PER_SECOND)

/** A child that has lived this long starts again from the shortest wait. */
#define CHILD_STEADY (30 * NANOS_PER_SECOND)

struct child {
	char label[48]; /* in the log */
	char title[16]; /* in ps */
	pid_t pid;	/* 0 while there is none */
	int log_fd;	/* its standard error; -1 while there is none */
	struct log_limit limit;
	nanos started;
	nanos due; /* do not start it before then */
	nanos delay;
	uint64_t crashes;
};

/** Compiles every role's filter. Call it once, first. Returns 0 or -1. */
int children_prepare(void);

void child_init(struct child *child, const char *label, const char *title);

/**
 * Like fork(). The new process has no capability, dies with this one, and has
 * only standard error and the descriptors in `keep`, where -1 is ignored. It
 * must call process_confine() next, and end with _exit(). A failure is logged
 * and treated as a crash.
 */
pid_t child_fork(struct child *child, const int *keep, size_t count, nanos now);

/** Loads the role's filter into the calling process, or logs why not and exits.
 */
void process_confine(enum role role);

/** Passes on what the child has logged. Call it when `log_fd` has input. */
void child_relay(struct child *child, nanos now);

/** Whether it has ended. Any end but exit status 0 is logged, and sets `due`.
 */
bool child_reap(struct child *child, nanos now);

/** Says that it does not answer, and kills it for child_reap() to find. */
void child_kill_hung(const struct child *child);

/** Ends it, if it runs, and waits for that. It is no crash. */
void child_stop(struct child *child, nanos now);

/**
 * Runs `work` in a process that is thrown away with all that it touched, and
 * returns the `size` bytes that it filled, or NULL. No later child inherits
 * them. munmap() them when done.
 */
void *child_compute(void (*work)(void *result, const void *input),
		    const void *input, size_t size);

#endif
