/* The commands of ctpc. Each returns the exit status. */
#ifndef TOOLS_CTPC_COMMANDS_H
#define TOOLS_CTPC_COMMANDS_H

#include "tools/ctpc/text.h"

struct request {
	const char *rundir;
	const char *argument; /* of wait, keygen and bugreport, or NULL */
	const char *from;     /* keygen's --from, or NULL */
	bool json;
	bool watch;
	struct screen screen;
};

int status_run(const struct request *request);
int sources_run(const struct request *request);
int peers_run(const struct request *request);
int clients_run(const struct request *request);
int metrics_run(const struct request *request);
int doctor_run(const struct request *request);
int health_run(const struct request *request);
int bugreport_run(const struct request *request);
int now_run(const struct request *request);
int wait_run(const struct request *request);
int keygen_run(const struct request *request);

/** Says what is wrong with the command line, and returns EX_USAGE. */
__attribute__((format(printf, 1, 2))) int usage_error(const char *format, ...);

#endif
