/* What a subverted reader might send the engine, through to the node. */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/engine/channel.h"
#include "tests/fuzz/fuzz.h"

#define START (1000 * NANOS_PER_SECOND)
#define UTC (INT64_C(1800000000) * NANOS_PER_SECOND)

/* Random bytes would never pass, so the input patches an honest message. */
static size_t forge(struct input *input, nanos now, uint8_t *bytes)
{
	struct receiver_output honest = {
		.reading = { now - 1000, UTC + now, 1e-6, 5e-5, true },
	};
	unsigned patches = (unsigned)input_number(input, 1);

	memcpy(bytes, &honest, sizeof honest);
	for (unsigned i = 0; i < patches % 8; i++) {
		size_t at = (size_t)input_number(input, 2) % sizeof honest;
		size_t count = 1 + (size_t)input_number(input, 1) % 8;

		for (; count && at < sizeof honest; count--)
			bytes[at++] = (uint8_t)input_number(input, 1);
	}
	return patches < 240 ? sizeof honest : sizeof honest + 248 - patches;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static int ends[2] = { -1, -1 };
	struct node_config config = node_config_default();
	struct input input = { data, size };
	struct channel channel;
	struct node *node;

	if (ends[0] < 0)
		REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0,
				   ends) == 0);
	config.id = config.receivers = 1;
	node = node_create(&config, START);
	REQUIRE(node != NULL);
	channel_init(&channel, ends[0], 0);
	for (nanos now = START;
	     input.size && now < START + 100 * NANOS_PER_SECOND;
	     now += NANOS_PER_SECOND) {
		uint8_t bytes[sizeof(struct receiver_output) + 8] = { 0 };
		size_t length = forge(&input, now, bytes);
		char text[RECEIVER_EXPLAIN_SIZE];
		struct estimate estimate;

		REQUIRE(write(ends[1], bytes, length) > 0);
		channel_drain(&channel, node, now);
		receiver_explain(&channel.status, text);
		REQUIRE(learned_latency_valid(&channel.status.latency));
		node_tick(node, now);
		estimate = node_estimate(node, now);
		REQUIRE(!estimate.feed ||
			(estimate.below >= 0 && estimate.above >= 0));
	}
	node_destroy(node);
	return 0;
}
