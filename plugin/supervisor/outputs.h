/*
 * The supervisor's side of the outputs: it attaches the SHM segments and
 * connects to the sockets, again whenever a daemon has replaced them.
 */
#ifndef PLUGIN_SUPERVISOR_OUTPUTS_H
#define PLUGIN_SUPERVISOR_OUTPUTS_H

#include "plugin/common/advice.h"
#include "plugin/common/engine_ipc.h"
#include "plugin/common/sample.h"

struct output {
	struct order_output status;
	int id;	   /* SHM: of the segment last found, or -1 */
	bool lost; /* SOCK: the engine needs a connection */
	nanos due;
};

struct outputs {
	const struct config *config;
	struct output of[MAX_OUTPUTS];
	struct segment segments[MAX_SHMS];
};

/** Creates missing segments. Call it before giving up root, who owns them. */
void outputs_open(struct outputs *outputs, const struct config *config);

/** Detaches the segments, which stay for the daemons. Stop the engine first. */
void outputs_close(struct outputs *outputs);

/** Whether a child that is forked now inherits the segments. At first, no. */
void outputs_bequeath(const struct outputs *outputs, bool inherit);

/** Takes `lost_socks` from a beat. */
void outputs_lose(struct outputs *outputs, uint32_t lost_socks);

void outputs_tend(struct outputs *outputs, struct turn *turn);

#endif
