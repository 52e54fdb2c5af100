/* Makes the rows of the CSV files; see plugin/common/csv_log.h. */
#ifndef PLUGIN_ENGINE_REPORT_CSV_ROWS_H
#define PLUGIN_ENGINE_REPORT_CSV_ROWS_H

#include "plugin/engine/report/snapshot.h"

/**
 * Once a tick: sends the rows for a fresh snapshot, and updates
 * snapshot->log, which must be kept between calls. Never blocks.
 * System calls: sendmsg, recvmsg.
 */
void csv_log_write(int fd, struct snapshot *snapshot);

#endif
