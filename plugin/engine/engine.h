/* The engine process: one event loop round the node. */
#ifndef PLUGIN_ENGINE_ENGINE_H
#define PLUGIN_ENGINE_ENGINE_H

#include "plugin/common/nic.h"
#include "plugin/common/sample.h"
#include "plugin/config/config.h"

/** What an engine is born with. All that can change comes as orders. */
struct engine_task {
	const struct config *config;
	const struct segment *segments;
	uint32_t id;
	double frequency;
	double frequency_error; /* 0 if none is stored */
	uint64_t restarts;
	unsigned supervisor; /* its pid */
	struct nics nics;
	struct engine_fds {
		int orders;
		int control;
		int page;
		int csv_log; /* -1 without `logdir` */
		int channels[MAX_RECEIVERS];
		struct nic_fds nics[MAX_NICS];
	} fds;
};

/** Call in a new child. It confines itself. */
_Noreturn void engine_run(const struct engine_task *task);

#endif
