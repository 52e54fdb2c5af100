/*
 * Serves clients on a socket of their own, in short batches between the
 * engine's other work. After service_create() it uses no heap and calls only
 * recvmmsg, sendmsg, close and clock_gettime.
 */
#ifndef PLUGIN_ENGINE_CLIENTS_SERVICE_H
#define PLUGIN_ENGINE_CLIENTS_SERVICE_H

#include "plugin/common/timebase.h"
#include "plugin/common/udp.h"
#include "plugin/config/config.h"
#include "proto/clients.h"

/** Only plugin/engine/clients/ looks inside. */
struct service {
	struct timebase *timebase;
	const struct node *node;
	uint64_t run;
	int fd;
	bool started; /* `allow` has been given, and `clients` is in use */
	nanos rest_until;
	nanos next_expiry;
	uint32_t socket_overflows;
	uint64_t overflows;
	uint64_t send_failures;
	int send_errno; /* of the last failure */
	nanos send_failed_at;
	unsigned
		reports; /* picks the page of clients that the next one lists */

	/* Large, and touched only once `started`. */
	struct datagram batch[UDP_BATCH];
	struct clients clients;
};

/** Call before the sandbox closes. `run` is net_run(). NULL on failure. */
struct service *service_create(const struct node *node,
			       struct timebase *timebase, uint64_t run);

/** Takes over a socket from plugin/supervisor/client_socket.h, or -1. */
void service_set_socket(struct service *service, int fd);

/** Sets the subnets and keys, at the start and at SIGHUP. */
void service_configure(struct service *service,
		       const struct config_remotes *remotes,
		       const struct keyring *ring);

/** The descriptor to poll for input, or -1. It may bring `*until` forward. */
int service_poll_fd(const struct service *service, nanos now, nanos *until);

/** Call it at each wake-up, after all else, with what poll() reported. */
void service_run(struct service *service, short revents);

#endif
