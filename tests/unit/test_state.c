#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "plugin/supervisor/engine_process.h"
#include "plugin/supervisor/state.h"
#include "tests/unit/unit.h"

static const struct config two = {
	.receiver_count = 2,
	.receivers = { { .device = "/dev/ttyS0" },
		       { .device = "/dev/my gps" } },
};

static const struct state example = {
	.seed = 0xfedcba9876543210,
	.frequency = -12.345678e-6,
	.frequency_error = 3e-8,
	.boot = 77,
	.learned = 1000 * NANOS_PER_SECOND,
	.latency = { [1] = { .low = 0.145,
			     .high = 0.479,
			     .mean = 0.271,
			     .seconds = 600,
			     .baud = 9600 } },
};

static const char *parse_body(struct state *state, const char *body)
{
	char text[STATE_TEXT_SIZE];

	snprintf(text, sizeof(text), "%schecksum %016" PRIx64 "\n", body,
		 state_hash(body, strlen(body)));
	return state_parse(state, &two, text);
}

TEST(state, the_first_format_stays_readable)
{
	char text[] = "ctpd-state 1\n"
		      "seed 00000000000000ff\n"
		      "frequency 1.5e-05 2e-08 60 4d\n"
		      "latency 0.1 0.3 0.2 600 9600 /dev/ttyS0\n"
		      "checksum 805d3a068a326694\n";
	struct state state;

	CU_ASSERT_PTR_NULL(state_parse(&state, &two, text));
	CU_ASSERT(state.seed == 255 && state.frequency == 1.5e-5 &&
		  state.boot == 77);
	CU_ASSERT(state.latency[0].mean == 0.2 &&
		  state.latency[0].baud == 9600);
}

TEST(state, latency_follows_the_device_and_not_the_slot)
{
	static const struct config one = {
		.receiver_count = 1,
		.receivers = { { .device = "/dev/my gps" } }
	};
	char text[STATE_TEXT_SIZE];
	struct state state;

	state_format(&example, &two, text);
	CU_ASSERT_PTR_NULL(state_parse(&state, &one, text));
	CU_ASSERT(state.seed == example.seed &&
		  state.learned == example.learned);
	CU_ASSERT(state.frequency == example.frequency);
	CU_ASSERT(state.latency[0].high == 0.479 &&
		  state.latency[0].seconds == 600);
	CU_ASSERT_EQUAL(state.latency[1].seconds, 0);
}

TEST(state, any_cut_or_flipped_bit_is_noticed)
{
	char good[STATE_TEXT_SIZE] = "", text[STATE_TEXT_SIZE];
	size_t length = state_format(&example, &two, good);
	struct state state;

	for (size_t at = 0; at < length; at++) {
		for (int bit = 0; bit <= 8; bit++) {
			memcpy(text, good, sizeof(text));
			text[at] = (char)(bit < 8 ? text[at] ^ 1 << bit : 0);
			CU_ASSERT(state_parse(&state, &two, text) &&
				  !state.seed && state.frequency_error == 0);
		}
	}
}

TEST(state, new_lines_are_skipped_but_not_new_versions_or_nonsense)
{
	struct state state;

	CU_ASSERT(!parse_body(&state, "ctpd-state 1\nheat 21\nseed 5\n") &&
		  state.seed == 5);
	CU_ASSERT_PTR_NOT_NULL(parse_body(&state, "ctpd-state 2\nseed 5\n"));
	CU_ASSERT_PTR_NOT_NULL(
		parse_body(&state, "ctpd-state 1\nfrequency nan 1e-6 1 1\n"));
	CU_ASSERT_PTR_NOT_NULL(
		parse_body(&state, "ctpd-state 1\nfrequency 0 1e-6 1e99 1\n"));
	CU_ASSERT_PTR_NOT_NULL(parse_body(
		&state, "ctpd-state 1\nlatency 9 1 5 60 0 /dev/ttyS0\n"));
}

TEST(state, the_longest_text_fits)
{
	static struct config config = { .receiver_count = MAX_RECEIVERS };
	const double wordy = -1.2345678901234567e-300;
	char text[STATE_TEXT_SIZE];
	struct state state = example;

	for (unsigned i = 0; i < MAX_RECEIVERS; i++) {
		memset(config.receivers[i].device, 'x', RECEIVER_PATH_SIZE - 1);
		state.latency[i] =
			(struct learned_latency){ .low = wordy,
						  .high = wordy,
						  .mean = wordy,
						  .seconds = UINT32_MAX,
						  .baud = UINT32_MAX };
	}
	CU_ASSERT(state_format(&state, &config, text) < STATE_TEXT_SIZE - 500);
}

TEST(state, a_frequency_is_doubted_with_age_and_after_a_reboot)
{
	nanos then = example.learned, year = 30000000 * NANOS_PER_SECOND;

	CU_ASSERT_EQUAL(state_frequency_error(&(struct state){ 0 }, 77, then),
			0);
	CU_ASSERT(state_frequency_error(&example, 77, then + NANOS_PER_SECOND) <
		  1e-7);
	CU_ASSERT_DOUBLE_EQUAL(state_frequency_error(&example, 77, then + year),
			       20e-6, 1e-7);
	CU_ASSERT(state_frequency_error(&example, 78, then) >
		  STATE_REBOOT_ERROR);
}

TEST(state, nodes_with_one_seed_differ_by_name_or_port)
{
	static struct config a = { .name = "a" }, b = { .name = "b" };
	static struct config beside = { .name = "a", .listen.port = 1 };
	struct state unlucky = { 0 };

	CU_ASSERT_NOT_EQUAL(state_node_id(&example, &a),
			    state_node_id(&example, &b));
	CU_ASSERT_NOT_EQUAL(state_node_id(&example, &a),
			    state_node_id(&example, &beside));
	unlucky.seed = state_node_id(&unlucky, &a);
	CU_ASSERT_NOT_EQUAL(state_node_id(&unlucky, &a), 0);
}

TEST(state, nonsense_from_the_engine_is_not_stored)
{
	struct heartbeat good = { .frequency = 1e-5,
				  .frequency_error = 1e-8,
				  .latency = { example.latency[1] } };
	struct heartbeat bad[] = { good, good, good, good };

	bad[0].frequency = NAN;
	bad[1].frequency_error = -1;
	bad[2].latency[0].mean = INFINITY;
	bad[3].state = 99;
	CU_ASSERT(heartbeat_valid(&good) &&
		  heartbeat_valid(&(struct heartbeat){ 0 }));
	for (size_t i = 0; i < 4; i++)
		CU_ASSERT(!heartbeat_valid(&bad[i]));
}
