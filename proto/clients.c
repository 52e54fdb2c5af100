#include "proto/clients.h"

#include <sodium.h>
#include <string.h>

/* A cookie is good in the period of its making and in the next. */
#define COOKIE_PERIOD (4 * NANOS_PER_SECOND)

/*
 * A slot is kept for so many of its client's intervals, and until its cookie is
 * too old to admit a replay.
 */
#define SILENT_INTERVALS 4
#define SILENCE_LEAST (2 * COOKIE_PERIOD)

/*
 * Twice the highest rate that a peer line can ask for, with a second's burst.
 */
#define REQUEST_COST ((nanos)(PEER_INTERVAL_MIN / 2 * 1e9))
#define REQUEST_CREDIT NANOS_PER_SECOND

/* A lower layer may leave a trailer after the copy of a sent datagram. */
#define COPY_TAIL (CLIENTS_MARK + 24)

/** One datagram on its way through. */
struct visit {
	const struct client_request *request;
	struct client_reply *reply;
	nanos now;
	struct envelope envelope;
	struct key key;
	struct client *client; /* the slot of its path, or NULL */
};

void clients_init(struct clients *clients, const struct node *node,
		  uint64_t run, const uint8_t secret[CLIENT_SECRET_BYTES])
{
	clients->node = node;
	clients->run = run;
	memcpy(clients->table.secret, secret, CLIENT_SECRET_BYTES);
}

void clients_configure(struct clients *clients,
		       const struct subnet_list *allowed,
		       const struct keyring *ring)
{
	clients->allowed = *allowed;
	clients->ring = *ring;
	for (unsigned slot = 0; slot < clients->table.extent; slot++)
		clients->table.slots[slot].key_checked = false;
}

static bool visit_verify(const struct visit *visit)
{
	return envelope_verify(visit->request->bytes, visit->request->length,
			       &visit->key);
}

static enum refusal find_key(const struct keyring *ring, struct visit *visit)
{
	const struct client *client = visit->client;
	const struct key *plain;

	/* This saves deriving it again. */
	if (client && client->key_checked &&
	    client->key.id == visit->envelope.key) {
		visit->key = client->key;
		if (visit_verify(visit))
			return REFUSAL_NONE;
	}
	plain = keyring_find(ring, visit->envelope.key);
	if (plain) {
		visit->key = *plain;
		return visit_verify(visit) ? REFUSAL_NONE : REFUSAL_WRONG_KEY;
	}
	for (unsigned i = 0; i < ring->master_count; i++) {
		visit->key = key_derive(&ring->masters[i], visit->envelope.key);
		if (visit_verify(visit))
			return REFUSAL_NONE;
	}
	return ring->master_count ? REFUSAL_WRONG_KEY : REFUSAL_UNKNOWN_KEY;
}

static enum refusal authenticate(struct clients *clients, struct visit *visit)
{
	const struct client_request *request = visit->request;
	enum wire_fault fault = envelope_parse(request->bytes, request->length,
					       &visit->envelope);
	enum refusal refusal;

	if (fault)
		return fault == WIRE_VERSION ? REFUSAL_VERSION
					     : REFUSAL_MALFORMED;
	if (!subnets_contain(&clients->allowed, &request->path.from))
		return REFUSAL_NOT_ALLOWED;
	visit->client = client_table_find(&clients->table, &request->path);
	refusal = find_key(&clients->ring, visit);
	if (refusal)
		return refusal;
	if (keyring_revoked(&clients->ring, visit->key.id))
		return REFUSAL_REVOKED;
	return visit->envelope.run == clients->run ? REFUSAL_REFLECTED
						   : REFUSAL_NONE;
}

/** Adds a datagram to the reply. Its body, if any, is already in place. */
static void seal(struct clients *clients, struct visit *visit,
		 struct serial own, size_t body_length, struct packet_log *log)
{
	struct envelope envelope = {
		.kind = body_length ? ENVELOPE_MESSAGE : ENVELOPE_ANSWER,
		.run = clients->run,
		.own = own,
		.echo = visit->envelope.own,
	};
	struct client_reply *reply = visit->reply;
	uint8_t *bytes = reply->datagrams[reply->count].bytes;
	size_t length =
		envelope_seal(&envelope, &visit->key, bytes, body_length);
	struct pending_stamp *pending =
		&clients->pending[clients->pending_next++ % CLIENTS_PENDING];

	reply->datagrams[reply->count++].length = length;
	memcpy(pending->mark, bytes + length - CLIENTS_MARK, CLIENTS_MARK);
	pending->log = log;
	pending->message = body_length > 0;
	pending->sequence = log ? log->sequence : 0;
}

/*
 * The host's link is a cookie: only someone who receives at the client's
 * address can learn it. So nothing is stored, and no more is sent than came,
 * until a datagram echoes it.
 */
static uint64_t cookie(const struct clients *clients, const struct visit *visit,
		       nanos when)
{
	const uint64_t salt[3] = { visit->envelope.own.link, visit->key.id,
				   (uint64_t)(when / COOKIE_PERIOD) };

	return client_table_hash(&clients->table, &visit->request->path, salt) |
	       1;
}

static enum refusal admit(struct clients *clients, struct visit *visit)
{
	struct client *client = visit->client;
	const struct envelope *envelope = &visit->envelope;
	uint64_t link = envelope->echo.link;
	/* The client's own count is above any that it was answered with. */
	struct serial own = { cookie(clients, visit, visit->now),
			      envelope->own.count };

	if (!client && client_table_full(&clients->table))
		return REFUSAL_TABLE_FULL;
	if (link != own.link &&
	    link != cookie(clients, visit, visit->now - COOKIE_PERIOD)) {
		if (envelope->kind == ENVELOPE_MESSAGE)
			seal(clients, visit, own, 0, NULL);
		return REFUSAL_UNPROVEN;
	}
	if (client)
		client_table_remove(&clients->table, client);
	client = client_table_add(&clients->table, &visit->request->path);
	client->own = (struct serial){ link, own.count };
	client->admitted = visit->now;
	/* The client may hold timestamps of the messages of its last slot. */
	client->sequence = (uint32_t)(link >> 44);
	visit->client = client;
	clients->admitted++;
	return REFUSAL_NONE;
}

static void client_note(struct client *client, const struct message *asked)
{
	client->synchronised = asked->solution.present;
	client->interval_ms = asked->interval_ms;
	if (asked->name_of == asked->node && asked->name[0])
		name_copy(client->name, asked->name);
}

static void client_exchange_stamps(struct client *client,
				   const struct message *asked,
				   const nanos arrivals[CLIENT_LANES],
				   struct message *message)
{
	/* Every packet is reported back, and the client picks the fastest. */
	const struct grouping each = { .size = 1 };
	struct minimum packets[MESSAGE_LAGS + 1];

	for (enum lane lane = LANE_MESSAGE; lane < CLIENT_LANES; lane++) {
		struct packet_log *log = &client->logs[lane];

		if (client->run != asked->run ||
		    client->host_run != message->run)
			packet_log_forget(log);
		packet_log_take(log, lane, asked, arrivals[lane], each,
				packets);
		packet_log_compose(log, lane, message);
	}
	client->run = message->addressee_run = asked->run;
	client->host_run = message->run;
}

/*
 * A solver uses a neighbour that is no nearer a source than itself only if both
 * ends measure the link. The host has no measurement, so it agrees with the
 * client's.
 */
static void solution_mirror(struct solution *own, const struct solution *theirs)
{
	own->link_present = theirs->link_present;
	own->link_residual = -theirs->link_residual;
	own->link_noise = theirs->link_noise;
	own->link_asymmetry = theirs->link_asymmetry;
}

static void send_time(struct clients *clients, struct visit *visit,
		      struct client *client, const struct message *asked,
		      nanos probe_arrival)
{
	const nanos arrivals[CLIENT_LANES] = {
		[LANE_MESSAGE] = visit->request->arrival,
		[LANE_PROBE] = probe_arrival,
	};
	struct message message = { .sequence = ++client->sequence };
	struct client_reply *reply = visit->reply;
	size_t length;

	node_compose_time(clients->node, visit->now, &message);
	solution_mirror(&message.solution, &asked->solution);
	client_exchange_stamps(client, asked, arrivals, &message);
	message.interval_ms = asked->interval_ms;
	message.warmup = asked->warmup;
	if (asked->warmup) {
		client->own.count++;
		seal(clients, visit, client->own, 0, &client->logs[LANE_PROBE]);
	}
	length = codec_encode(&message, reply->datagrams[reply->count].bytes +
						ENVELOPE_HEADER);
	client->own.count++;
	seal(clients, visit, client->own, length, &client->logs[LANE_MESSAGE]);
}

static bool client_pay(struct client *client, nanos now)
{
	if (client->paid_until < now)
		client->paid_until = now;
	if (client->paid_until - now > REQUEST_CREDIT)
		return false;
	client->paid_until += REQUEST_COST;
	return true;
}

static enum refusal serve(struct clients *clients, struct visit *visit)
{
	struct client *client = visit->client;
	const struct client_request *request = visit->request;
	struct serial serial = visit->envelope.own;
	bool probe = visit->envelope.kind == ENVELOPE_ANSWER;
	nanos probe_arrival = serial.count - 1 == client->theirs.count
				      ? client->probe_arrival
				      : 0;
	struct message asked;

	client->key = visit->key;
	client->key_checked = true;
	client->theirs = serial;
	client->heard = visit->now;
	client->probe_arrival = probe ? request->arrival : 0;
	if (probe)
		return REFUSAL_NONE;
	if (!client_pay(client, visit->now))
		return REFUSAL_TOO_FAST;
	if (codec_decode(request->bytes + ENVELOPE_HEADER,
			 request->length - ENVELOPE_OVERHEAD, &asked) ||
	    !message_valid(&asked))
		return REFUSAL_BODY;
	client_note(client, &asked);
	client->requests++;
	clients->requests++;
	send_time(clients, visit, client, &asked, probe_arrival);
	return REFUSAL_NONE;
}

static enum refusal take(struct clients *clients, struct visit *visit)
{
	const struct envelope *envelope = &visit->envelope;
	enum refusal refusal = authenticate(clients, visit);
	const struct client *client = visit->client;
	bool known;

	if (refusal)
		return refusal;
	known = client && client->theirs.link == envelope->own.link &&
		client->key.id == envelope->key;
	if (known && envelope->own.count <= client->theirs.count)
		return REFUSAL_REPLAY;
	if (!known || envelope->echo.link != client->own.link)
		refusal = admit(clients, visit);
	return refusal ? refusal : serve(clients, visit);
}

void clients_take(struct clients *clients, const struct client_request *request,
		  nanos now, struct client_reply *reply)
{
	struct visit visit = { .request = request, .reply = reply, .now = now };
	struct refusals *refusals;
	enum refusal refusal;

	reply->count = 0;
	refusal = take(clients, &visit);
	sodium_memzero(&visit.key, sizeof(visit.key));
	if (!refusal)
		return;
	refusals = &clients->refusals[refusal];
	*refusals = (struct refusals){ refusals->count + 1, request->path.from,
				       visit.envelope.key, now };
}

void clients_stamped(struct clients *clients, const uint8_t *packet,
		     size_t length, nanos stamp)
{
	/* Timestamps come in order as a rule, so the first try finds it. */
	for (unsigned i = 0; length >= COPY_TAIL && i < CLIENTS_PENDING; i++) {
		unsigned index = (clients->pending_found + i) % CLIENTS_PENDING;
		struct pending_stamp *pending = &clients->pending[index];

		if (!memmem(packet + length - COPY_TAIL, COPY_TAIL,
			    pending->mark, CLIENTS_MARK))
			continue;
		clients->pending_found = index + 1;
		if (pending->log)
			packet_log_sent(pending->log, pending->sequence, stamp);
		clients->stamped += pending->message;
		pending->message = false;
		return;
	}
}

void clients_expire(struct clients *clients, nanos now)
{
	for (unsigned slot = 0; slot < clients->table.extent; slot++) {
		struct client *client = &clients->table.slots[slot];
		nanos interval = (nanos)client->interval_ms * 1000000;

		if (client->used &&
		    now - client->heard >
			    SILENCE_LEAST + SILENT_INTERVALS * interval)
			client_table_remove(&clients->table, client);
	}
}

const char *refusal_name(enum refusal refusal)
{
	static const char *const names[REFUSAL_COUNT] = {
		[REFUSAL_NONE] = "none",
		[REFUSAL_MALFORMED] = "malformed",
		[REFUSAL_VERSION] = "version",
		[REFUSAL_NOT_ALLOWED] = "not_allowed",
		[REFUSAL_UNKNOWN_KEY] = "unknown_key",
		[REFUSAL_WRONG_KEY] = "wrong_key",
		[REFUSAL_REVOKED] = "revoked",
		[REFUSAL_REFLECTED] = "reflected",
		[REFUSAL_TABLE_FULL] = "table_full",
		[REFUSAL_UNPROVEN] = "unproven",
		[REFUSAL_REPLAY] = "replay",
		[REFUSAL_TOO_FAST] = "too_fast",
		[REFUSAL_BODY] = "bad_message",
	};

	return names[refusal];
}
