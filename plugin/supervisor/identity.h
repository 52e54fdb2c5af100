/* Whom ctpd runs as, and its folders. Calls return 0, or -1 having logged. */
#ifndef PLUGIN_SUPERVISOR_IDENTITY_H
#define PLUGIN_SUPERVISOR_IDENTITY_H

#include "plugin/config/config.h"
#include "sandbox/privilege.h"

struct identity {
	bool changes; /* whether there is an account to become */
	struct account account;
};

int identity_choose(struct identity *identity, const struct config *config);

/** Makes `rundir`, `statedir` and `logdir`. Only the first is essential. */
int identity_make_folders(const struct identity *identity,
			  const struct config *config);

/** Gives up root, and all capabilities but those that the outputs and files
 * need. */
int identity_assume(const struct identity *identity,
		    const struct config *config);

#endif
