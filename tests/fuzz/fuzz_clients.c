/*
 * A host sends nothing without a valid MAC. With the key, whatever is sent, an
 * address gets no more bytes than it sent until it has echoed a reply.
 */
#include <string.h>

#include "proto/clients.h"
#include "tests/fuzz/fuzz_node.h"

#define PATHS 4

struct sender {
	struct client_path path;
	uint64_t link; /* the host's, from its last reply here */
	bool proved;
};

static const struct keyring ring = { .master_count = 1,
				     .revoked_count = 1,
				     .revoked = { 4 } };

static struct clients *host_start(const struct node *node)
{
	static const uint8_t secret[CLIENT_SECRET_BYTES];
	static struct clients clients;
	struct subnet_list allowed = { .count = 1 };

	REQUIRE(subnet_parse("::/127", allowed.entries));
	clients_expire(&clients, NANOS_LIMIT);
	REQUIRE(clients.table.count == 0 && clients.table.extent <= PATHS);
	clients_init(&clients, node, 1, secret);
	clients_configure(&clients, &allowed, &ring);
	return &clients;
}

/*
 * The header has small numbers, so that datagrams often relate to each other.
 */
static size_t next_datagram(struct input *input, const struct sender *senders,
			    struct envelope *envelope, uint8_t *bytes)
{
	struct key key = key_derive(&ring.masters[0],
				    (uint32_t)input_number(input, 1) % 4 + 1);
	size_t body = (size_t)input_number(input, 1);

	*envelope = (struct envelope){ .kind = input_number(input, 1) & 1,
				       .key = key.id };
	envelope->run = input_number(input, 1);
	envelope->own.link = input_number(input, 1) % 2 + 1;
	envelope->own.count = input_number(input, 1);
	envelope->echo.link = senders[input_number(input, 1) % PATHS].link;
	for (size_t i = 0; i < body; i++)
		bytes[ENVELOPE_HEADER + i] = (uint8_t)input_number(input, 1);
	return envelope_seal(envelope, &key, bytes, body);
}

static void check_reply(struct clients *clients,
			const struct client_request *request,
			const struct client_reply *reply, struct sender *sender)
{
	struct envelope envelope;
	struct message message;
	size_t sent = 0;

	for (unsigned i = 0; i < reply->count; i++) {
		const uint8_t *bytes = reply->datagrams[i].bytes;
		size_t length = reply->datagrams[i].length;

		REQUIRE(!envelope_parse(bytes, length, &envelope));
		REQUIRE(envelope.key != ring.revoked[0]);
		REQUIRE(envelope.kind == ENVELOPE_ANSWER ||
			(!codec_decode(bytes + ENVELOPE_HEADER,
				       length - ENVELOPE_OVERHEAD, &message) &&
			 message_valid(&message)));
		sender->link = envelope.own.link;
		sent += length;
		clients_stamped(clients, bytes, length,
				request->arrival + 1000);
	}
	REQUIRE(sender->proved || sent <= ENVELOPE_OVERHEAD);
	REQUIRE(sender->path.from.ip[15] < 2 || !sent);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct node *node = fuzz_node_create(1, ISLAND_OFF);
	struct clients *clients = host_start(node);
	struct client_request request = { .bytes = data, .length = size };
	struct sender senders[PATHS] = { 0 };
	struct input input = { data, size };
	struct client_reply reply;
	nanos now = FUZZ_START;

	clients_take(clients, &request, now, &reply);
	REQUIRE(reply.count == 0);
	clients_stamped(clients, data, size, now);
	for (unsigned i = 0; i < PATHS; i++)
		senders[i].path.from =
			(struct address){ .ip[15] = (uint8_t)(i ? i - 1 : 0),
					  .port = i ? 1 : 2 };
	while (input.size) {
		struct sender *sender =
			&senders[input_number(&input, 1) % PATHS];
		uint8_t bytes[ENVELOPE_OVERHEAD + UINT8_MAX];
		struct envelope envelope;

		now += (nanos)input_number(&input, 1) * 50000000;
		clients_expire(clients, now);
		request = (struct client_request){
			sender->path, bytes,
			next_datagram(&input, senders, &envelope, bytes), now
		};
		sender->proved |=
			sender->link && envelope.echo.link == sender->link;
		clients_take(clients, &request, now, &reply);
		check_reply(clients, &request, &reply, sender);
	}
	for (unsigned slot = 0; slot < clients->table.extent; slot++)
		fuzz_check_name(clients->table.slots[slot].name);
	node_destroy(node);
	return 0;
}
