/* The mapping of the node's estimate, which libctp and the readers read. */
#ifndef PLUGIN_COMMON_PUBLISH_H
#define PLUGIN_COMMON_PUBLISH_H

#include "proto/status_page.h"
#include "sync/types.h"

struct publisher {
	struct status_page *page;
	double holdover;
	bool spoken; /* whether this engine has published a time of its own */
};

/**
 * In the supervisor: opens RUNDIR/range, readable by everyone. An existing file
 * is reused, and must never be removed, so that its readers follow a restart.
 * Also reads BOOT_ID_PATH. Returns the descriptor, or -1 with errno set.
 */
int publisher_open(const char *rundir);

/**
 * In the engine, before its filter is loaded: maps the file, after which `fd`
 * may be closed. `holdover` is the directive's. Returns false with errno set.
 */
bool publisher_map(struct publisher *publisher, int fd, double holdover);

/** Call after every tick, valid or not. Calls only clock_gettime(). */
void publisher_write(struct publisher *publisher,
		     const struct estimate *estimate);

/** Maps the file read-only, for children to inherit. NULL with errno set. */
const struct status_page *publisher_watch(int fd);

/** The last estimate written, without `feed` and `noise`. It may be old. */
struct estimate publisher_recall(const struct status_page *page);

#endif
