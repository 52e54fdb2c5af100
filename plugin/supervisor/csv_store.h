/* Appends the engine's rows to the CSV files; see plugin/common/csv_log.h. */
#ifndef PLUGIN_SUPERVISOR_CSV_STORE_H
#define PLUGIN_SUPERVISOR_CSV_STORE_H

#include <stdbool.h>

/**
 * Makes the channel, of which ends[0] stays here and
 * ends[1] goes to each engine in turn. Returns false with errno set.
 */
bool csv_log_open(int ends[2]);

/**
 * When ends[0] has input: appends to the files in `logdir`.
 * Returns 0, or the errno of a failed write, which the engine also learns.
 * System calls: recvmsg, sendmsg, openat, lseek, write, ftruncate, close.
 */
int csv_log_store(int fd, const char *logdir);

#endif
