/* The supervisor's side of peers, servers and clients: lists, keys, sockets. */
#ifndef PLUGIN_SUPERVISOR_REMOTES_H
#define PLUGIN_SUPERVISOR_REMOTES_H

#include "plugin/supervisor/names.h"

/** In a mapping that no child inherits and that the supervisor never reads. */
struct loaded_keys {
	int result;
	struct config_error error;
	struct keyring ring;
};

struct remotes_socket {
	int fd;
	int error; /* of the last attempt to open it */
};

struct remotes {
	struct names *names; /* set by the owner */
	struct config *config;
	struct loaded_keys *keys;
	struct remotes_socket sockets[2]; /* by enum net_kind */
	struct remotes_socket clients;	  /* open whenever the peers' is */
	bool clients_bound;
	unsigned servers_told; /* how many the engine has */
	bool rereadable;       /* the configuration came from a plain file */
	bool news;
	nanos due;
};

/** Reads the keys in a throw-away process. Returns NULL with `error` set. */
struct loaded_keys *keys_load(const struct config *config,
			      struct config_error *error);

/** Takes over `keys`, and opens the sockets. Returns 0, or -1 having logged. */
int remotes_open(struct remotes *remotes, struct config *config,
		 struct loaded_keys *keys);

/** Allows the included files, which SIGHUP rereads. */
void remotes_fence(const struct remotes *remotes, struct fence *fence);

/**
 * Rereads the file into `fresh`, and puts its peers, servers and keys into
 * force. On failure nothing changes.
 */
bool remotes_renew(struct remotes *remotes, struct config *fresh,
		   struct config_error *error);

void remotes_tend(struct remotes *remotes, struct turn *turn);

#endif
