/* SIGHUP: applies what it can of a changed configuration, and says what not. */
#ifndef PLUGIN_SUPERVISOR_RELOAD_H
#define PLUGIN_SUPERVISOR_RELOAD_H

#include "plugin/supervisor/engine_process.h"
#include "plugin/supervisor/remotes.h"

struct reloader {
	/* Set by the owner. */
	struct config *config;
	struct engine_process *engine_process;
	struct remotes *remotes;
	struct names *names;
	struct ports *ports;
	struct outputs *outputs;
	struct store *store;

	struct order_reload last;
	bool news;
};

/**
 * A change of receivers or outputs starts a new engine. Returns false, having
 * logged, if ctpd cannot go on.
 */
bool reloader_run(struct reloader *reloader, nanos now);

/** Tells the engine the outcome, for its reports. */
void reloader_tend(struct reloader *reloader, struct turn *turn);

#endif
