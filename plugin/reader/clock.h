/* The reader of a `phc` source: a PTP clock that something else keeps right. */
#ifndef PLUGIN_READER_CLOCK_H
#define PLUGIN_READER_CLOCK_H

#include "plugin/common/phc.h"
#include "plugin/reader/reader.h"

/** Gives a reading a second, and returns when the clock has gone. */
void clock_run(const struct reader_task *task);

/**
 * Turns a time of the clock into a reading, or says why not. `bound` is the
 * driver's error bound in seconds, or 0.
 */
enum reason clock_interpret(const struct reader_task *task,
			    struct phc_reading seen, double bound,
			    struct reading *reading);

#endif
