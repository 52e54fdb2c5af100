/* Whom a host answers, and with how much. */
#include <stdlib.h>
#include <string.h>

#include "proto/clients.h"
#include "tests/unit/caller.h"
#include "tests/unit/unit.h"

#define HOST_RUN 99
#define SECOND NANOS_PER_SECOND

struct visitor {
	struct caller caller;
	struct client_path path;
	struct message message;
};

static struct node *node;
static struct clients *clients;
static struct keyring ring;
static struct subnet_list allowed;
static struct client_reply reply;
static struct message message; /* the last that a visitor heard */
static nanos now;

static void host_start(void)
{
	static const uint8_t secret[CLIENT_SECRET_BYTES] = { 1 };
	struct node_config config = node_config_default();

	config.id = 1;
	now = 1000 * SECOND;
	node = node_create(&config, now);
	clients = calloc(1, sizeof(*clients));
	ring = (struct keyring){ .count = 1,
				 .keys = { { 7, { 7 } } },
				 .master_count = 1,
				 .masters = { { 0, { 1 } } } };
	allowed.count = 1;
	if (!node || !clients || !subnet_parse("10.0.0.0/8", allowed.entries))
		abort();
	clients_init(clients, node, HOST_RUN, secret);
	clients_configure(clients, &allowed, &ring);
}

static void host_stop(void)
{
	free(clients);
	node_destroy(node);
}

static struct visitor visitor_make(uint32_t number)
{
	const uint8_t ip[4] = { 10, 0, (uint8_t)(number >> 8),
				(uint8_t)number };
	struct visitor visitor = {
		.caller.key = key_derive(&ring.masters[0], 1000 + number),
		.path.from = address_from_ipv4(ip, 12123),
		.message = { .node = 2, .interval_ms = 1000 },
	};

	session_init(&visitor.caller.session, 5, 2 * number + 1);
	return visitor;
}

static size_t deliver(struct client_path path, const struct packet *packet)
{
	struct client_request request = { path, packet->bytes, packet->length,
					  now };
	size_t length = 0;

	clients_take(clients, &request, now, &reply);
	for (unsigned i = 0; i < reply.count; i++)
		length += reply.datagrams[i].length;
	return length;
}

static enum heard ask(struct visitor *visitor)
{
	struct packet packet = caller_seal(&visitor->caller, &visitor->message);
	enum heard heard = HEARD_NOTHING;

	deliver(visitor->path, &packet);
	for (unsigned i = 0; i < reply.count; i++)
		heard = caller_take(&visitor->caller, reply.datagrams[i].bytes,
				    reply.datagrams[i].length, &message);
	return heard;
}

static bool joins(struct visitor *visitor)
{
	enum heard first = ask(visitor);

	return first == HEARD_ADOPTED && ask(visitor) == HEARD_MESSAGE;
}

static bool is_refused(struct visitor visitor, enum refusal refusal)
{
	uint64_t before = clients->refusals[refusal].count;

	ask(&visitor);
	return reply.count == 0 &&
	       clients->refusals[refusal].count == before + 1 &&
	       address_equal(&clients->refusals[refusal].from,
			     &visitor.path.from);
}

TEST(clients, need_an_allowed_address_and_a_good_key)
{
	struct visitor good, bad;

	host_start();
	bad = good = visitor_make(1);
	CU_ASSERT(joins(&good));
	bad.path.from.ip[12] = 11;
	CU_ASSERT(is_refused(bad, REFUSAL_NOT_ALLOWED));
	bad = good;
	bad.caller.key.id++;
	CU_ASSERT(is_refused(bad, REFUSAL_WRONG_KEY));
	memcpy(bad.caller.key.secret, ring.masters[0].secret, KEY_BYTES);
	CU_ASSERT(is_refused(bad, REFUSAL_WRONG_KEY));
	bad = good;
	bad.caller.session.run = HOST_RUN;
	CU_ASSERT(is_refused(bad, REFUSAL_REFLECTED));

	bad = visitor_make(2);
	bad.caller.key = ring.keys[0];
	CU_ASSERT(joins(&bad));
	ring.revoked[ring.revoked_count++] = good.caller.key.id;
	clients_configure(clients, &allowed, &ring);
	CU_ASSERT(is_refused(good, REFUSAL_REVOKED));
	CU_ASSERT_EQUAL(ask(&bad), HEARD_MESSAGE);
	ring.master_count = 0;
	clients_configure(clients, &allowed, &ring);
	CU_ASSERT(is_refused(visitor_make(3), REFUSAL_UNKNOWN_KEY));
	host_stop();
}

TEST(clients, of_the_old_and_the_new_master_key_are_both_served)
{
	struct visitor old, new;

	host_start();
	old = visitor_make(1);
	ring.masters[ring.master_count++] = ring.masters[0];
	ring.masters[0].secret[0]++;
	new = visitor_make(2);
	CU_ASSERT(is_refused(new, REFUSAL_WRONG_KEY));
	clients_configure(clients, &allowed, &ring);
	CU_ASSERT(joins(&old) && joins(&new));
	ring.master_count = 1;
	clients_configure(clients, &allowed, &ring);
	CU_ASSERT(is_refused(old, REFUSAL_WRONG_KEY));
	CU_ASSERT_EQUAL(ask(&new), HEARD_MESSAGE);
	host_stop();
}

TEST(clients, cannot_aim_replies_at_an_address_that_they_do_not_hold)
{
	struct visitor visitor;
	struct client_path other;
	struct packet packet;

	host_start();
	visitor = visitor_make(1);
	visitor.message.warmup = true;
	CU_ASSERT(joins(&visitor) && reply.count == 2);
	for (int change = 0; change < 3; change++) {
		other = visitor.path;
		other.from.ip[15] ^= change == 0;
		other.from.port ^= change == 1;
		other.to.ip[15] ^= change == 2;
		packet = caller_seal(&visitor.caller, &visitor.message);
		CU_ASSERT_EQUAL(deliver(other, &packet), ENVELOPE_OVERHEAD);
		packet = caller_seal(&visitor.caller, NULL);
		CU_ASSERT_EQUAL(deliver(other, &packet), 0);
	}
	CU_ASSERT_EQUAL(clients->table.count, 1);
	CU_ASSERT_EQUAL(ask(&visitor), HEARD_MESSAGE);
	host_stop();
}

TEST(clients, replayed_draw_no_time_and_take_no_slot)
{
	struct visitor visitor;
	struct packet packet;

	host_start();
	visitor = visitor_make(1);
	visitor.message.interval_ms = 0;
	CU_ASSERT_EQUAL(ask(&visitor), HEARD_ADOPTED);
	packet = caller_seal(&visitor.caller, &visitor.message);
	CU_ASSERT(deliver(visitor.path, &packet) > ENVELOPE_OVERHEAD);
	for (int i = 0; i < 200; i++, now += SECOND / 10) {
		clients_expire(clients, now);
		CU_ASSERT(deliver(visitor.path, &packet) <= ENVELOPE_OVERHEAD);
	}
	CU_ASSERT(clients->admitted == 1 && clients->table.count == 0);
	CU_ASSERT(joins(&visitor));
	host_stop();
}

TEST(clients, carry_on_after_a_restart_or_a_new_translated_port)
{
	struct visitor visitor;

	host_start();
	visitor = visitor_make(1);
	CU_ASSERT(joins(&visitor));
	session_init(&visitor.caller.session, 6, 12345);
	CU_ASSERT(joins(&visitor) && clients->table.count == 1);
	visitor.path.from.port = 40000;
	CU_ASSERT(joins(&visitor) && clients->table.count == 2);
	visitor.message.interval_ms = 64000;
	for (int i = 0; i < 3; i++) {
		CU_ASSERT_EQUAL(ask(&visitor), HEARD_MESSAGE);
		clients_expire(clients, now += 128 * SECOND);
		CU_ASSERT_EQUAL(clients->table.count, 1);
	}
	host_stop();
}

TEST(clients, get_the_arrivals_of_probes_and_none_from_an_old_timebase)
{
	const struct lane_report *probes = &message.lanes[LANE_PROBE];
	struct visitor visitor;
	struct packet probe;

	host_start();
	visitor = visitor_make(1);
	visitor.message.lanes[LANE_PROBE].lags[0] = 7;
	CU_ASSERT(joins(&visitor));
	for (int i = 0; i < 2; i++) {
		now += SECOND;
		visitor.message.sequence++;
		visitor.message.sent += SECOND;
		probe = caller_seal(&visitor.caller, NULL);
		CU_ASSERT_EQUAL(deliver(visitor.path, &probe), 0);
		now += 5;
		CU_ASSERT_EQUAL(ask(&visitor), HEARD_MESSAGE);
	}
	CU_ASSERT_EQUAL(probes->minimum_count, 1);
	CU_ASSERT_EQUAL(probes->minima[0].sent, SECOND + 7);
	CU_ASSERT_EQUAL(probes->minima[0].received, 1001 * SECOND);
	CU_ASSERT_EQUAL(message.lanes[LANE_MESSAGE].minimum_count, 3);
	node_restart(node, 77, now);
	visitor.message.sequence++;
	CU_ASSERT_EQUAL(ask(&visitor), HEARD_MESSAGE);
	CU_ASSERT_EQUAL(message.lanes[LANE_MESSAGE].minimum_count, 1);
	host_stop();
}

TEST(clients, keep_their_slots_when_the_table_is_full)
{
	struct visitor *all = calloc(MAX_CLIENTS, sizeof(*all)), late;
	unsigned served = 0;

	host_start();
	for (unsigned i = 0; i < MAX_CLIENTS; i++) {
		all[i] = visitor_make(i);
		served += joins(&all[i]);
	}
	CU_ASSERT_EQUAL(served, MAX_CLIENTS);
	late = visitor_make(MAX_CLIENTS);
	CU_ASSERT(is_refused(late, REFUSAL_TABLE_FULL));

	/* Half of them go silent, from the middle of hash chains too. */
	for (int round = 0; round < 2; round++) {
		clients_expire(clients, now += 7 * SECOND);
		served = 0;
		for (unsigned i = 0; i < MAX_CLIENTS; i += 2)
			served += ask(&all[i]) == HEARD_MESSAGE;
		CU_ASSERT_EQUAL(served, MAX_CLIENTS / 2);
	}
	CU_ASSERT_EQUAL(clients->table.count, MAX_CLIENTS / 2);
	for (unsigned i = 1; i < MAX_CLIENTS; i += 2)
		served += joins(&all[i]);
	CU_ASSERT(served == MAX_CLIENTS &&
		  clients->table.extent == MAX_CLIENTS);
	host_stop();
	free(all);
}

TEST(clients, are_held_to_a_rate_above_the_fastest_interval)
{
	struct visitor visitor;
	unsigned served = 0;

	host_start();
	visitor = visitor_make(1);
	CU_ASSERT(joins(&visitor));
	for (int i = 0; i < 1000; i++, now += SECOND / 32)
		served += ask(&visitor) == HEARD_MESSAGE;
	CU_ASSERT_EQUAL(served, 1000);
	for (int i = 0; i < 1000; i++, now += SECOND / 1000)
		served += ask(&visitor) == HEARD_MESSAGE;
	CU_ASSERT(served > 1064 && served <= 1130);
	CU_ASSERT_EQUAL(clients->refusals[REFUSAL_TOO_FAST].count,
			2000 - served);
	host_stop();
}

static bool contains(const char *subnet, const char *host)
{
	struct subnet_list list = { .count = 1 };
	struct address address = { 0 };
	struct subnet one = { 0 };

	CU_ASSERT(subnet_parse(subnet, list.entries) &&
		  subnet_parse(host, &one));
	memcpy(address.ip, one.ip, sizeof(one.ip));
	return subnets_contain(&list, &address);
}

TEST(clients, subnets_end_at_their_prefix_and_keep_to_their_family)
{
	CU_ASSERT(contains("192.0.2.77/26", "192.0.2.64"));
	CU_ASSERT(contains("192.0.2.77/26", "192.0.2.127"));
	CU_ASSERT(!contains("192.0.2.77/26", "192.0.2.128"));
	CU_ASSERT(!contains("192.0.2.77/26", "192.0.2.63"));
	CU_ASSERT(contains("192.0.2.1", "192.0.2.1"));
	CU_ASSERT(!contains("192.0.2.1", "192.0.2.0"));
	CU_ASSERT(contains("2001:db8::/33", "2001:db8:7fff::1"));
	CU_ASSERT(!contains("2001:db8::/33", "2001:db8:8000::1"));
	CU_ASSERT(contains("0.0.0.0/0", "203.0.113.1"));
	CU_ASSERT(!contains("0.0.0.0/0", "::1"));
	CU_ASSERT(contains("::/0", "::1") && !contains("::/0", "203.0.113.1"));
}
