/*
 * Peers that hold the key may say anything. Honest nodes write the messages and
 * the input damages them, since random bytes would rarely get a link measured.
 */
#include "proto/codec.h"
#include "proto/envelope.h"
#include "sync/link/stamps.h"
#include "tests/fuzz/fuzz_node.h"

#define BODY_MAX (ENVELOPE_MAX - ENVELOPE_OVERHEAD)
#define UTC_AHEAD (INT64_C(1800000000) * NANOS_PER_SECOND)
#define DELAY 50000
#define QUIET_SECONDS 3
#define SECONDS_MAX 40

enum damage {
	DAMAGE_NONE,
	DAMAGE_LOSE,
	DAMAGE_OVERWRITE,
	DAMAGE_APPEND, /* in protobuf, a later field replaces an earlier one */
	DAMAGE_REPLACE,
	DAMAGE_COUNT
};

static size_t splice(uint8_t *body, size_t at, struct input *input)
{
	size_t end = at + input_number(input, 1) % 128;

	for (; at < end && at < BODY_MAX; at++)
		body[at] = (uint8_t)input_number(input, 1);
	return at;
}

static size_t damage(uint8_t *body, size_t length, struct input *input)
{
	switch (input_number(input, 1) % DAMAGE_COUNT) {
	case DAMAGE_LOSE:
		return 0;
	case DAMAGE_OVERWRITE:
		splice(body, (size_t)input_number(input, 2) % length, input);
		return length;
	case DAMAGE_APPEND:
		return splice(body, length, input);
	case DAMAGE_REPLACE:
		return splice(body, 0, input);
	default:
		return length;
	}
}

static void carry(struct node *from, unsigned from_slot, struct node *to,
		  unsigned to_slot, nanos now, struct input *input)
{
	uint8_t body[BODY_MAX];
	struct peer_report report;
	struct message message;
	bool all_lanes = from_slot + to_slot == 0;
	size_t length;

	node_peer_compose(from, from_slot, now, &message);
	node_peer_sent(from, from_slot, message.sequence, now + 1000);
	/* The first link has every lane, so that it changes lane. */
	for (enum lane lane = LANE_PROBE; all_lanes && lane < LANE_COUNT;
	     lane++)
		stamps_sent_in(node_peer_stamps(from, from_slot), lane,
			       message.sequence, now + 2000);
	message.padded = all_lanes;
	length = codec_encode(&message, body);
	REQUIRE(length > 0 && length <= CODEC_BODY_MAX);
	length = damage(body, length, input);
	if (length && !codec_decode(body, length, &message)) {
		if (all_lanes)
			message.probe_arrival = message.nic_arrival =
				now + DELAY / 2;
		node_peer_receive(to, to_slot, &message, now + DELAY);
	}
	node_peer_report(to, to_slot, now + DELAY, &report);
	fuzz_check_name(report.name);
}

static void run_second(struct node *nodes[], nanos now, bool sky,
		       struct input *input)
{
	struct reading reading = { now, now + UTC_AHEAD, 1e-5, 1e-5, true };
	struct input none = { 0 };

	for (unsigned i = 0; i <= FUZZ_PEERS; i++) {
		if (i && sky)
			node_receiver_read(nodes[i], 0, &reading, now);
		fuzz_node_tick(nodes[i], now);
	}
	for (unsigned slot = 0; slot < FUZZ_PEERS; slot++) {
		now += 4 * DELAY;
		carry(nodes[0], slot, nodes[slot + 1], 0, now, &none);
		carry(nodes[slot + 1], 0, nodes[0], slot, now + 2 * DELAY,
		      input);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input = { data, size };
	struct node *nodes[FUZZ_PEERS + 1];
	struct message message;
	enum island_mode island = input_number(&input, 1) % 3;
	unsigned sky_seconds = (unsigned)input_number(&input, 1);
	unsigned quiet = 0;

	codec_decode(data, size, &message);
	for (unsigned i = 0; i <= FUZZ_PEERS; i++) {
		nodes[i] = fuzz_node_create(i + 1, island);
		node_set_wall_clock(nodes[i], FUZZ_START,
				    FUZZ_START + UTC_AHEAD);
		for (unsigned slot = 0; slot < (i ? 1 : FUZZ_PEERS); slot++)
			node_peer_add(nodes[i], slot, 1);
	}
	for (unsigned second = 1; second < SECONDS_MAX && quiet < QUIET_SECONDS;
	     second++) {
		run_second(nodes, FUZZ_START + second * NANOS_PER_SECOND,
			   second < sky_seconds, &input);
		quiet += !input.size;
	}
	for (unsigned i = 0; i <= FUZZ_PEERS; i++)
		node_destroy(nodes[i]);
	return 0;
}
