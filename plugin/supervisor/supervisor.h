/*
 * The first process. It opens what is configured, gives up root, and from then
 * on keeps the engine and the readers alive and supplied. It parses nothing
 * that comes from a device or from the network.
 */
#ifndef PLUGIN_SUPERVISOR_SUPERVISOR_H
#define PLUGIN_SUPERVISOR_SUPERVISOR_H

#include "plugin/supervisor/identity.h"
#include "plugin/supervisor/remotes.h"

/** Holds back the signals that supervisor_run() acts on. Call it early. */
void supervisor_block_signals(void);

/** Returns the exit status, after SIGTERM or SIGINT or a failure to start. */
int supervisor_run(struct config *config, const struct identity *identity,
		   struct loaded_keys *keys);

#endif
