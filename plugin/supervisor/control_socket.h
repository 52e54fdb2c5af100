/* Opens the socket on which the engine answers ctpc. */
#ifndef PLUGIN_SUPERVISOR_CONTROL_SOCKET_H
#define PLUGIN_SUPERVISOR_CONTROL_SOCKET_H

#include <stdbool.h>

/** Whether a ctpd runs there. */
bool control_taken(const char *rundir);

/**
 * Listens on RUNDIR/control, for every user, in place of a
 * stale socket. Returns the descriptor, or -1 with errno set: EADDRINUSE if
 * another ctpd listens there. Call it first, as the claim on the directory.
 */
int control_open(const char *rundir);

/** Closes and removes the socket. */
void control_close(int fd, const char *rundir);

#endif
