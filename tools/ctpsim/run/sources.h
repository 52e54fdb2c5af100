/* A simulated host's own sources: its receiver and its NTP servers. */
#ifndef TOOLS_CTPSIM_RUN_SOURCES_H
#define TOOLS_CTPSIM_RUN_SOURCES_H

#include "tools/ctpsim/run/world.h"

/** What a reader assumes of a latency that it has not learned. */
#define SERIAL_GUESS 0.1
#define SERIAL_LATEST 0.95

/** Makes this second's reading, which the host takes at its next tick. */
void receiver_catch(struct world *world, unsigned index);

/** Adds the servers to a node that has just started. */
void servers_start(const struct world *world, struct host *host);

/** Hands the node the replies that have arrived, and asks what is due. */
void servers_poll(struct world *world, struct host *host, nanos when);

#endif
