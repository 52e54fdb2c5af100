/* The leap second list, reread now and then since tzdata replaces it. */
#ifndef PLUGIN_SUPERVISOR_LEAP_FILE_H
#define PLUGIN_SUPERVISOR_LEAP_FILE_H

#include "plugin/common/engine_ipc.h"
#include "refclock/leaplist.h"

struct leaps {
	const struct config *config;
	struct leap_list list; /* the last good one */
	bool failing;
	nanos due;
};

/** Returns 0, or -1 with `error` set and `list` as it was. */
int leaps_load(struct leap_list *list, const char *path,
	       struct config_error *error);

/** Returns whether the list has changed. Set `due` to 0 to reread it now. */
bool leaps_tend(struct leaps *leaps, struct turn *turn);

#endif
