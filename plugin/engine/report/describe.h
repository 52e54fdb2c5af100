/*
 * Turns a snapshot into the messages of proto/status.proto, without the heap.
 */
#ifndef PLUGIN_ENGINE_REPORT_DESCRIBE_H
#define PLUGIN_ENGINE_REPORT_DESCRIBE_H

#include "plugin/engine/report/snapshot.h"
#include "proto/status.h"

typedef void describe_sink(const Status__Report *part, void *context);

/**
 * Calls `sink` for the node, and then for each output, source and peer, with a
 * report that holds only that one and lasts only for the call.
 */
void describe(const struct snapshot *snapshot, describe_sink *sink,
	      void *context);

#endif
