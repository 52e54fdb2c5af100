/*
 * Answers clients: nodes that list this one as a peer, and that it does not
 * list. Datagrams go in and replies come out, with no I/O. The node is only
 * read, so nothing that a client says can reach it.
 */
#ifndef PROTO_CLIENTS_H
#define PROTO_CLIENTS_H

#include "proto/client_table.h"
#include "proto/codec.h"
#include "proto/subnet.h"
#include "sync/node.h"

/** How many sent datagrams can await their transmit timestamps. */
#define CLIENTS_PENDING 256

#define CLIENTS_MARK 8

/** Why a datagram was not served. */
enum refusal {
	REFUSAL_NONE,
	REFUSAL_MALFORMED,
	REFUSAL_VERSION,
	REFUSAL_NOT_ALLOWED,
	REFUSAL_UNKNOWN_KEY,
	REFUSAL_WRONG_KEY,
	REFUSAL_REVOKED,
	REFUSAL_REFLECTED,
	REFUSAL_TABLE_FULL,
	REFUSAL_UNPROVEN, /* one is normal each time that a client starts */
	REFUSAL_REPLAY,
	REFUSAL_TOO_FAST,
	REFUSAL_BODY,
	REFUSAL_COUNT
};

/** The count for one reason, and the last datagram that it covers. */
struct refusals {
	uint64_t count;
	struct address from;
	uint32_t key;
	nanos at;
};

struct client_request {
	struct client_path path;
	const uint8_t *bytes;
	size_t length;
	nanos arrival; /* raw; no earlier than the true one */
};

/** To be sent at once and in order, back along the request's path. */
struct client_reply {
	unsigned count;
	struct {
		size_t length;
		uint8_t bytes[ENVELOPE_OVERHEAD + CODEC_BODY_MAX];
	} datagrams[2];
};

struct pending_stamp {
	uint8_t mark[CLIENTS_MARK]; /* the datagram's last bytes */
	struct packet_log *log;	    /* NULL if its timestamp is of no use */
	uint32_t sequence;
	bool message;
};

/** Start it zeroed. Callers may read all of it, and write none. */
struct clients {
	const struct node *node;
	uint64_t run;
	struct subnet_list allowed;
	struct keyring ring;

	uint64_t admitted;
	uint64_t requests; /* messages that were answered with the time */
	uint64_t
		stamped; /* of those answers, how many the kernel timestamped */
	struct refusals refusals[REFUSAL_COUNT];

	unsigned pending_next, pending_found;
	struct pending_stamp pending[CLIENTS_PENDING];
	struct client_table table;
};

/** `run` is that of the node's other envelopes, and `secret` is random. */
void clients_init(struct clients *clients, const struct node *node,
		  uint64_t run, const uint8_t secret[CLIENT_SECRET_BYTES]);

/** Keeps its own copy of both. They apply from the next datagram. */
void clients_configure(struct clients *clients,
		       const struct subnet_list *allowed,
		       const struct keyring *ring);

/** Takes any datagram. `now` is raw, and before the reply's departure. */
void clients_take(struct clients *clients, const struct client_request *request,
		  nanos now, struct client_reply *reply);

/** Gives a transmit timestamp, with a packet that ends in the datagram sent. */
void clients_stamped(struct clients *clients, const uint8_t *packet,
		     size_t length, nanos stamp);

/** Frees the slots of clients that have gone silent. Call it once a second. */
void clients_expire(struct clients *clients, nanos now);

/** A word for JSON and metrics labels, such as "not_allowed". */
const char *refusal_name(enum refusal refusal);

#endif
