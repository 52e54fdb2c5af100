/* A host's clients by address, in fixed memory that is touched only in use. */
#ifndef PROTO_CLIENT_TABLE_H
#define PROTO_CLIENT_TABLE_H

#include "proto/address.h"
#include "proto/envelope.h"
#include "sync/link/packet_log.h"

#define MAX_CLIENTS 16384

/** The lanes up to LANE_PROBE. Clients get no hardware timestamps. */
#define CLIENT_LANES (LANE_PROBE + 1)

#define CLIENT_SECRET_BYTES 16

/** The two ends of a client's link, as the host sees them. */
struct client_path {
	struct address from;
	struct address to;
};

struct client {
	struct client_path path;
	bool used;
	bool key_checked; /* against the keys now in force */
	struct key key;
	struct serial own;    /* the last datagram sent */
	struct serial theirs; /* the last one taken */
	nanos admitted;
	nanos heard;
	nanos paid_until; /* for the limit on its rate */
	uint64_t requests;

	/* What it last said of itself. Only its own replies depend on it. */
	char name[NAME_SIZE];
	bool synchronised;
	uint32_t interval_ms;
	uint32_t run;

	uint32_t host_run; /* of the timebase that `logs` are on */
	uint32_t sequence;
	nanos probe_arrival; /* of the datagram `theirs`, if it was a probe */
	struct packet_log logs[CLIENT_LANES];
};

/** All zero, with `secret` then set at random, is an empty table. */
struct client_table {
	uint8_t secret[CLIENT_SECRET_BYTES];
	unsigned count;
	unsigned extent; /* no slot from here on was ever used */

	/* Chains of slots, each numbered from 1 so that 0 can end them. */
	uint16_t free;
	uint16_t buckets[MAX_CLIENTS];
	uint16_t next[MAX_CLIENTS];
	struct client slots[MAX_CLIENTS];
};

/** A keyed hash of a path and of `salt`, which nobody else can predict. */
uint64_t client_table_hash(const struct client_table *table,
			   const struct client_path *path,
			   const uint64_t salt[3]);

/** NULL if there is none. */
struct client *client_table_find(struct client_table *table,
				 const struct client_path *path);

/** Takes a slot for a path that has none, and sets no more than `path`. */
struct client *client_table_add(struct client_table *table,
				const struct client_path *path);

void client_table_remove(struct client_table *table, struct client *client);

static inline bool client_table_full(const struct client_table *table)
{
	return table->count == MAX_CLIENTS;
}

#endif
