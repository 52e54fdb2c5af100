/* Real nodes as hosts and clients, in simulated time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/clients.h"
#include "tests/unit/caller.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define SECOND NANOS_PER_SECOND
#define EPOCH (INT64_C(1931299200) * SECOND)
#define LIARS 1000
#define HOSTS 2

/* From composing a message to its transmit timestamp. */
#define LAG 30000

/* Headers, which the kernel leaves on the copy of a sent datagram. */
#define HEADERS 42

struct machine {
	struct node *node;
	uint32_t id;
	double skew;
	bool has_receiver;
	double lie;
	struct prng prng; /* the delays of its links to hosts */
	struct clients *clients;
	struct caller callers[HOSTS];
	double squares;
	unsigned fed, outside;
};

static const struct key master = { 0, { 1 } };

static nanos raw_at(const struct machine *machine, nanos when)
{
	return when + (nanos)machine->id * SECOND +
	       llround((double)when * machine->skew);
}

static struct machine machine_make(uint32_t id, bool has_receiver)
{
	struct node_config config = node_config_default();
	struct machine machine = { .id = id,
				   .skew = (id % 7) * 10e-6 - 30e-6,
				   .has_receiver = has_receiver,
				   .prng = { id } };

	config.id = id;
	config.run = id;
	config.receivers = has_receiver;
	config.peers = 3;
	machine.node = node_create(&config, raw_at(&machine, 0));
	if (!machine.node)
		abort();
	node_set_leap_table(machine.node,
			    &(struct leap_table){ .expires = INT64_MAX });
	for (unsigned i = 0; i < HOSTS; i++) {
		machine.callers[i].key = key_derive(&master, id);
		session_init(&machine.callers[i].session, id, i + 1);
	}
	return machine;
}

static void machine_allow(struct machine *host)
{
	static const uint8_t secret[CLIENT_SECRET_BYTES];
	static struct keyring ring = { .master_count = 1 };
	struct subnet_list allowed = { .count = 1 };

	ring.masters[0] = master;
	host->clients = calloc(1, sizeof(*host->clients));
	if (!host->clients || !subnet_parse("::/0", allowed.entries))
		abort();
	clients_init(host->clients, host->node, host->id, secret);
	clients_configure(host->clients, &allowed, &ring);
}

static void machine_free(struct machine *machine)
{
	node_destroy(machine->node);
	free(machine->clients);
}

static struct estimate machine_tick(struct machine *machine, nanos when)
{
	nanos raw = raw_at(machine, when);
	struct reading reading = { raw,
				   EPOCH + when +
					   nanos_from_seconds(machine->lie),
				   5e-6, 5e-6, true };
	struct estimate estimate;
	double error;

	if (machine->has_receiver)
		node_receiver_read(machine->node, 0, &reading, raw);
	node_tick(machine->node, raw);
	estimate = node_estimate(machine->node, raw);
	error = nanos_to_seconds(estimate.utc - (EPOCH + when));
	machine->outside += estimate.valid &&
			    (error > estimate.below || -error > estimate.above);
	if (estimate.feed && when > 100 * SECOND) {
		machine->fed++;
		machine->squares += error * error;
	}
	return estimate;
}

static nanos delay(struct machine *machine)
{
	return nanos_from_seconds(40e-6 +
				  prng_exponential(&machine->prng, 25e-6));
}

static void take_reply(struct machine *client, unsigned slot,
		       struct machine *host, const struct client_reply *reply,
		       nanos departure)
{
	nanos arrival = raw_at(client, departure + delay(client));
	uint8_t copy[HEADERS + sizeof(reply->datagrams[0].bytes)] = { 0 };
	struct message message;

	for (unsigned i = 0; i < reply->count; i++) {
		size_t length = reply->datagrams[i].length;

		memcpy(copy + HEADERS, reply->datagrams[i].bytes, length);
		clients_stamped(host->clients, copy, HEADERS + length,
				raw_at(host, departure));
		if (caller_take(&client->callers[slot], copy + HEADERS, length,
				&message) == HEARD_MESSAGE)
			node_peer_receive(client->node, slot, &message,
					  arrival);
	}
}

static void client_ask(struct machine *client, unsigned slot,
		       struct machine *host, nanos when)
{
	nanos arrival = when + LAG + delay(client), later = arrival + 2000000;
	struct client_request request = { .path.from.port =
						  (uint16_t)client->id,
					  .arrival = raw_at(host, arrival) };
	struct client_reply reply;
	struct message message;
	struct packet packet;

	node_peer_add(client->node, slot, 1);
	node_peer_compose(client->node, slot, raw_at(client, when), &message);
	node_peer_sent(client->node, slot, message.sequence,
		       raw_at(client, when + LAG));
	message.warmup = false;
	packet = caller_seal(&client->callers[slot], &message);
	request.bytes = packet.bytes;
	request.length = packet.length;
	clients_take(host->clients, &request, raw_at(host, later), &reply);
	take_reply(client, slot, host, &reply, later + LAG);
}

static void peer_send(struct machine *from, unsigned from_slot,
		      struct machine *to, unsigned to_slot, nanos when,
		      nanos flight)
{
	struct message message;

	node_peer_add(from->node, from_slot, 1);
	node_peer_add(to->node, to_slot, 1);
	node_peer_compose(from->node, from_slot, raw_at(from, when), &message);
	node_peer_sent(from->node, from_slot, message.sequence,
		       raw_at(from, when + LAG));
	node_peer_receive(to->node, to_slot, &message,
			  raw_at(to, when + LAG + flight));
}

static void peers_exchange(struct machine *leaf, struct machine *host,
			   unsigned host_slot, nanos when)
{
	peer_send(leaf, 0, host, host_slot, when, delay(leaf));
	peer_send(host, host_slot, leaf, 0, when + 2000000, delay(leaf));
}

static bool estimates_equal(struct estimate a, struct estimate b)
{
	return a.state == b.state && a.utc == b.utc && a.below == b.below &&
	       a.above == b.above;
}

/* Three hosts: left alone, with liars as clients, and with three as peers. */
TEST(client_time, a_thousand_liars_move_neither_the_host_nor_a_client)
{
	struct machine *liars = calloc(LIARS + 3, sizeof(*liars));
	struct machine hosts[3], honest[2];
	struct estimate at_host[3], at_client[2];
	unsigned moved = 0, moved_by_peers = 0, confident = 0;

	for (unsigned i = 0; i < 3; i++)
		hosts[i] = machine_make(1, true);
	for (unsigned i = 0; i < 2; i++) {
		machine_allow(&hosts[i]);
		honest[i] = machine_make(2, false);
	}
	for (unsigned i = 0; i < LIARS + 3; i++) {
		liars[i] = machine_make(10 + i, true);
		liars[i].lie = i % 2 && i < LIARS ? 4e-6 : 3600;
	}
	for (nanos when = 0; when < 20 * SECOND; when += SECOND) {
		for (unsigned i = 0; i < 3; i++)
			at_host[i] = machine_tick(&hosts[i], when);
		for (unsigned i = 0; i < LIARS + 3; i++) {
			machine_tick(&liars[i], when);
			if (i < LIARS)
				client_ask(&liars[i], 0, &hosts[1], when);
			else
				peers_exchange(&liars[i], &hosts[2], i - LIARS,
					       when);
		}
		for (unsigned i = 0; i < 2; i++) {
			at_client[i] = machine_tick(&honest[i], when);
			client_ask(&honest[i], 0, &hosts[i], when + SECOND / 2);
		}
		moved += !estimates_equal(at_host[0], at_host[1]) ||
			 !estimates_equal(at_client[0], at_client[1]);
		moved_by_peers += !estimates_equal(at_host[0], at_host[2]);
		confident += at_host[1].feed && at_client[1].feed;
	}
	CU_ASSERT_EQUAL(hosts[1].clients->table.count, LIARS + 1);
	CU_ASSERT(moved == 0 && moved_by_peers > 0 && confident > 0);
	for (unsigned i = 0; i < LIARS + 3; i++)
		machine_free(&liars[i]);
	for (unsigned i = 0; i < 3; i++)
		machine_free(&hosts[i]);
	for (unsigned i = 0; i < 2; i++)
		machine_free(&honest[i]);
	free(liars);
}

TEST(client_time, is_as_good_as_a_listed_leaf_s_over_the_same_delays)
{
	double squares[2] = { 0 };

	for (uint32_t seed = 2; seed < 8; seed++) {
		struct machine host = machine_make(1, true);
		struct machine leaf = machine_make(seed, false);
		struct machine client = machine_make(seed, false);

		machine_allow(&host);
		for (nanos when = 0; when <= 400 * SECOND; when += SECOND) {
			machine_tick(&host, when);
			machine_tick(&leaf, when);
			machine_tick(&client, when);
			peers_exchange(&leaf, &host, 0, when);
			client_ask(&client, 0, &host, when);
		}
		CU_ASSERT(client.fed == 300 && client.outside == 0);
		CU_ASSERT_EQUAL(host.clients->stamped, host.clients->requests);
		squares[0] += leaf.squares;
		squares[1] += client.squares;
		machine_free(&host);
		machine_free(&leaf);
		machine_free(&client);
	}
	CU_ASSERT(sqrt(squares[1] / squares[0]) < 1.1);
}

TEST(client_time, comes_from_a_host_without_a_receiver_too)
{
	struct machine first = machine_make(1, true);
	struct machine second = machine_make(2, false);
	struct machine client = machine_make(3, false);
	struct peer_report report;
	nanos when = 0;

	machine_allow(&first);
	machine_allow(&second);
	for (; when <= 200 * SECOND; when += SECOND) {
		machine_tick(&first, when);
		machine_tick(&second, when);
		machine_tick(&client, when);
		peers_exchange(&second, &first, 0, when);
		client_ask(&client, 0, &first, when + SECOND / 4);
		client_ask(&client, 1, &second, when + SECOND / 2);
	}
	node_peer_report(client.node, 1, raw_at(&client, when), &report);
	CU_ASSERT(report.weight > 0.1);
	CU_ASSERT(client.fed == 100 && client.outside == 0);
	machine_free(&first);
	machine_free(&second);
	machine_free(&client);
}
