/* Logs what changes in the node: its state, and who is outvoted. */
#ifndef PLUGIN_ENGINE_STATE_LOG_H
#define PLUGIN_ENGINE_STATE_LOG_H

#include "plugin/engine/report/snapshot.h"

/** What was last said. Start it zeroed. */
struct state_log {
	enum node_state state;
	enum cause cause;
	bool alarmed[MAX_RECEIVERS];
	bool outvoted[MAX_RECEIVERS];
	char liars[MAX_ORIGINS][NAME_SIZE]; /* the origins that are outvoted */
	unsigned liar_count;
};

/** Call after each tick. Returns whether the node's state is new. */
bool state_log_tell(struct state_log *state_log,
		    const struct snapshot *snapshot,
		    const struct node_report *report);

#endif
