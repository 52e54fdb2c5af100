/* Keeps the state in STATEDIR/state. A failure costs a warning, no more. */
#ifndef PLUGIN_SUPERVISOR_STORE_H
#define PLUGIN_SUPERVISOR_STORE_H

#include "plugin/common/engine_ipc.h"
#include "plugin/supervisor/state.h"

struct store {
	struct state state;
	const struct config *config;
	char path[CONFIG_PATH_SIZE + 8];
	uint64_t boot; /* a hash of this boot's id; 0 if it is unknown */
	bool changed;
	int error; /* of the last attempt to save */
	nanos due;
	nanos pause;
};

/** Loads the file, and makes a seed if there is none. Needs /proc. */
void store_open(struct store *store, const struct config *config);

/** Takes what is learned from a valid beat. */
void store_learn(struct store *store, const struct heartbeat *beat, nanos now);

/** Saves what is newly learned at once, and changes ever more rarely. */
void store_tend(struct store *store, const struct turn *turn);

/** Saves changes now. */
void store_flush(struct store *store);

#endif
