/*
 * The control socket. A client connects, is sent one status and is hung up on.
 * Nothing is ever read from it, so it can neither command nor stall the engine.
 */
#ifndef PLUGIN_ENGINE_REPORT_CONTROL_H
#define PLUGIN_ENGINE_REPORT_CONTROL_H

#include "plugin/engine/report/snapshot.h"

/** Clients served in one second; more wait for the next. */
#define CONTROL_CLIENTS_PER_SECOND 200

struct control {
	int fd;		 /* from control_open(); the rest starts as zero */
	nanos second;	 /* raw time at which `served` was last reset */
	unsigned served; /* since then */
};

/** The descriptor to poll for input, or -1 while clients come too fast. */
int control_poll_fd(struct control *control, nanos now);

/**
 * Answers a few waiting clients from a fresh snapshot, without blocking.
 * System calls: accept4, sendmsg, close.
 */
void control_serve(struct control *control, const struct snapshot *snapshot);

#endif
