/* The supervisor's side of the engine: starting it, and hearing it beat. */
#ifndef PLUGIN_SUPERVISOR_ENGINE_PROCESS_H
#define PLUGIN_SUPERVISOR_ENGINE_PROCESS_H

#include "plugin/engine/engine.h"
#include "plugin/supervisor/notify.h"
#include "plugin/supervisor/outputs.h"
#include "plugin/supervisor/ports.h"
#include "plugin/supervisor/store.h"

struct engine_process {
	/* Set by the owner, as are the task's config, control, page and
	 * csv_log. */
	struct outputs *outputs;
	const struct ports *ports;
	struct store *store;
	const struct notifier *notifier;
	struct engine_task task;

	struct child engine;
	int orders; /* -1 while there is no engine; poll it for input */
	nanos beat_due;
	unsigned missed;
	int state; /* as last notified; -1 before the first beat */
};

void engine_process_init(struct engine_process *engine_process);

/** Call first in a turn: it sets the turn's `orders` and `fresh`. */
void engine_process_tend(struct engine_process *engine_process,
			 struct turn *turn);

/** Ends the engine. The next turn starts another. */
void engine_process_stop(struct engine_process *engine_process, nanos now);

/** Whether a beat's values are safe to act on and store. */
bool heartbeat_valid(const struct heartbeat *beat);

#endif
