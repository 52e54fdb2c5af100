/*
 * Leaves the reason why ctpd could not start in RUNDIR/failure, for the doctor.
 * If that cannot be done, the log still has it.
 */
#ifndef PLUGIN_SUPERVISOR_FAILURE_H
#define PLUGIN_SUPERVISOR_FAILURE_H

#include "plugin/config/config.h"

/**
 * Sets `rundir` in a configuration that failed to load, as the fault may come
 * before that line. `file` is NULL if the directives are arguments.
 */
void failure_find_rundir(struct config *config, const char *file, int count,
			 char *const directives[]);

/** Does nothing while another ctpd runs there. */
void failure_leave(const char *rundir, const char *reason);

void failure_clear(const char *rundir);

#endif
