/* ctpd's configuration, from a file or from arguments. See ctpd.conf(5). */
#ifndef PLUGIN_CONFIG_CONFIG_H
#define PLUGIN_CONFIG_CONFIG_H

#include "proto/keys.h"
#include "proto/subnet.h"
#include "proto/traffic.h"
#include "refclock/settings.h"
#include "sync/types.h"

#define CONFIG_DEFAULT_FILE "/etc/ctpd/ctpd.conf"
#define CONFIG_PEER_PORT 12123
#define CONFIG_SERVER_PORT 123

#define CONFIG_PATH_SIZE 256
#define MAX_SHMS 4
#define MAX_SOCKS 4
#define MAX_NICS 8

#define CONFIG_INCLUDES_SIZE 8192

/** Between a pool's name and the number of one of its servers. */
#define POOL_MARK "#"

/** A `peer`, a `server`, or one of the servers of a `pool`. */
struct config_remote {
	char host[HOST_SIZE];
	uint16_t port;
	uint32_t key; /* peers only; 0 for the first in the key file */
	double interval;
	enum source_role role;
	bool no_warmup;	 /* peers only */
	unsigned member; /* of a pool, from 1; its host ends in "#member" */
	unsigned line;	 /* where it is given; see place.h */
};

/** The part of the configuration that SIGHUP renews, besides the keys. */
struct config_remotes {
	unsigned peer_count;
	unsigned server_count;
	struct subnet_list allowed; /* where clients may be */
	struct config_remote peers[MAX_PEERS];
	struct config_remote servers[MAX_SERVERS];
};

struct config_shm {
	unsigned unit;
	unsigned perm;	 /* 0600 unless given */
	double maxerror; /* 0 unless given */
};

/** Each included file, and each pattern as far as its first wildcard. */
struct config_includes {
	unsigned count;
	unsigned length;
	char paths[CONFIG_INCLUDES_SIZE]; /* one after another, terminated */
};

/** Flat, with every default filled in and every unused byte zero. */
struct config {
	char source[CONFIG_PATH_SIZE]; /* the file; "" for arguments */
	unsigned receiver_count;
	struct receiver_settings receivers[MAX_RECEIVERS];
	struct config_remotes remotes;
	struct address listen; /* :: stands for all addresses, IPv4 too */
	unsigned hwtimestamp_count;
	char hwtimestamps[MAX_NICS][16]; /* interfaces, or "*" */
	char keyfile[CONFIG_PATH_SIZE];
	unsigned shm_count;
	struct config_shm shms[MAX_SHMS];
	unsigned sock_count;
	char socks[MAX_SOCKS][CONFIG_PATH_SIZE]; /* each fits sun_path */
	double sock_maxerrors[MAX_SOCKS];	 /* 0 unless given */
	unsigned minsources;
	double maxerror;
	double maxdrift; /* seconds per second, not ppm */
	double holdover;
	enum island_mode island;
	int64_t notbefore; /* POSIX second */
	char leapfile[CONFIG_PATH_SIZE];
	bool leapfile_given;
	char name[NAME_SIZE];
	char user[CONFIG_PATH_SIZE]; /* "" unless given */
	char rundir[CONFIG_PATH_SIZE];
	char statedir[CONFIG_PATH_SIZE];
	char logdir[CONFIG_PATH_SIZE]; /* "" for off */
	struct config_includes includes;
};

/** One whole line for the user, such as "FILE:LINE: what is wrong". */
struct config_error {
	char text[CONFIG_PATH_SIZE + COMPLAINT_SIZE + 32];
};

/* These return 0, or -1 with `error`. They resolve no name and log nothing. */

int config_load(struct config *config, const char *path,
		struct config_error *error);

/** `text` is what the file at `path` holds. It refuses `include`. */
int config_parse(struct config *config, const char *path, const char *text,
		 size_t length, struct config_error *error);

/** Each argument is one line, as with chronyd. */
int config_from_arguments(struct config *config, int count,
			  char *const arguments[], struct config_error *error);

/**
 * Reads the key file and checks its mode and that each peer's key is in it.
 * Without peers or `allow` it opens nothing and gives an empty ring. No copy of
 * a key is left anywhere but in `ring`.
 */
int config_load_keys(const struct config *config, struct keyring *ring,
		     struct config_error *error);

/** One of the `includes.count` paths. SIGHUP needs to read their folders. */
const char *config_include(const struct config *config, unsigned index);

/** Calls `warn` with one line for each thing that is allowed but unwise. */
void config_warn(const struct config *config, void (*warn)(const char *text));

#endif
