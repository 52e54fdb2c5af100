/* A whole receiver: any epochs and edges at any times, and any leap file. */
#include "plugin/engine/channel.h"
#include "refclock/receiver.h"
#include "tests/fuzz/decoder.h"

struct bench {
	struct receiver receiver;
	struct belief belief;
	nanos now;
};

/* Whatever it has been fed, a reader never says what the engine refuses. */
static void bench_pass(struct bench *bench, nanos span)
{
	struct receiver_output output, parsed;

	bench->now += span;
	if (receiver_poll(&bench->receiver, bench->now, &output))
		REQUIRE(receiver_output_parse(&parsed, &output, sizeof output));
	REQUIRE(receiver_deadline(&bench->receiver) > bench->now);
}

static void bench_second(struct bench *bench, struct input *input)
{
	static struct composition out;
	unsigned flags = (unsigned)input_number(input, 1);
	nanos latency = (nanos)input_number(input, 1) * 3 * NANOS_PER_MILLI;
	struct belief *belief = &bench->belief;

	for (unsigned edge = EDGE_ASSERT; edge <= EDGE_CLEAR; edge++) {
		if (!(flags & edge))
			receiver_edge(&bench->receiver, (enum edge)edge,
				      bench->now);
		bench_pass(bench, latency / 2);
	}
	belief->utc += NANOS_PER_SECOND;
	if (flags & 4)
		belief->utc = (GPS_EPOCH + (int64_t)input_number(input, 4)) *
			      NANOS_PER_SECOND;
	belief->no_fix = flags & 8;
	out.length = 0;
	compose_epoch(&out, belief);
	if (flags & 16) {
		struct input piece = input_take(input, input_number(input, 1));

		compose_ubx(&out, flags & 32 ? 0x01 : 0x0d,
			    flags & 32 ? 0x26 : 0x01, piece.data, piece.size);
	}
	if (flags & 64) {
		struct estimate node = {
			.state = NODE_SYNCHRONISED,
			.valid = true,
			.raw = bench->now,
			.utc = (nanos)(input_number(input, 8) >> 3)
		};

		receiver_inform(&bench->receiver, &node);
	}
	receiver_bytes(&bench->receiver, out.bytes, out.length, bench->now);
	bench_pass(bench, NANOS_PER_SECOND - latency);
	if (flags & 128)
		bench_pass(bench, (nanos)input_number(input, 4));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct receiver_settings settings = receiver_settings_default();
	struct receiver_setup setup = { &settings, .capture = CAPTURE_KERNEL };
	struct input input = { data, size },
		     list = input_take(&input, input_number(&input, 1));
	static struct bench bench;
	unsigned line;

	leap_list_parse(&setup.leaps, (const char *)list.data, list.size,
			&line);
	setup.notbefore = (int64_t)input_number(&input, 4);
	bench.now = NANOS_PER_SECOND;
	bench.belief = (struct belief){
		(enum dialect)(input_number(&input, 1) % (DIALECT_TSIP_V1 + 1)),
		.utc = INT64_C(1800000000) * NANOS_PER_SECOND, .gps_utc = 18
	};
	receiver_init(&bench.receiver, &setup, bench.now);
	for (unsigned i = 0; input.size && i < 100; i++)
		bench_second(&bench, &input);
	return 0;
}
