#include <math.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/engine/channel.h"
#include "tests/unit/unit.h"

#define SECOND NANOS_PER_SECOND
#define UTC (INT64_C(1800000000) * SECOND)

static struct receiver_output honest(nanos now)
{
	return (struct receiver_output){
		.status = { .latency_seen = NAN, .counts.bytes = 200 },
		.reading = { now, UTC + now, 1e-6, 5e-5, true },
	};
}

static bool sound(const struct receiver_output *output, size_t length)
{
	struct receiver_output parsed;

	return receiver_output_parse(&parsed, output, length);
}

#define REFUSED(field, value)                                                  \
	do {                                                                   \
		struct receiver_output forged = honest(SECOND);                \
		forged.field = value;                                          \
		CU_ASSERT_FALSE(sound(&forged, sizeof forged));                \
	} while (0)

TEST(channel, impossible_values_are_refused)
{
	struct receiver_output output = honest(SECOND);

	CU_ASSERT(sound(&output, sizeof output));
	CU_ASSERT_FALSE(sound(&output, sizeof output - 1));
	REFUSED(status.reason, REASON_COUNT);
	REFUSED(status.baud, 9601);
	REFUSED(status.pulse, PULSE_STATE_COUNT);
	REFUSED(status.talker[2], 'P');
	REFUSED(status.other_talker[0], '\n');
	REFUSED(status.other_fault, TALKER_FAULT_COUNT);
	REFUSED(status.pulse_width, NAN);
	REFUSED(status.latency.mean, 0.5);
	REFUSED(status.counts.dropped[RECEIVER_DROP_COUNT - 1], UINT64_MAX);
	REFUSED(reading.utc, NANOS_LIMIT);
	REFUSED(reading.raw, -1);
	REFUSED(reading.below, -1e-9);
	REFUSED(reading.above, INFINITY);
	REFUSED(leap.midnight, 1800000000);
	memset(&output.reading.pulse, 2, 1);
	CU_ASSERT_FALSE(sound(&output, sizeof output));
}

TEST(channel, the_engine_sums_counts_and_withdraws_at_once)
{
	struct node_config config = node_config_default();
	struct receiver_output output;
	struct source_report report;
	struct channel channel;
	struct node *node;
	int ends[2];

	CU_ASSERT_FATAL(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0,
				   ends) == 0);
	config.id = config.receivers = 1;
	node = node_create(&config, SECOND);
	channel_init(&channel, ends[0], 0);
	for (nanos now = SECOND; now <= 10 * SECOND; now += SECOND) {
		output = honest(now);
		CU_ASSERT(write(ends[1], &output, sizeof output) > 0);
		CU_ASSERT(write(ends[1], "junk", 4) > 0);
		channel_drain(&channel, node, now);
		node_tick(node, now);
	}
	node_receiver_report(node, 0, 10 * SECOND, &report);
	CU_ASSERT_EQUAL(report.state, SOURCE_USED);
	CU_ASSERT_EQUAL(channel.status.counts.bytes, 2000);
	CU_ASSERT_EQUAL(channel.bad, 10);

	output = honest(11 * SECOND);
	output.status.reason = REASON_SPOOFING;
	CU_ASSERT(write(ends[1], &output, sizeof output) > 0);
	channel_drain(&channel, node, 11 * SECOND);
	node_tick(node, 11 * SECOND);
	node_receiver_report(node, 0, 11 * SECOND, &report);
	CU_ASSERT_EQUAL(report.cause, CAUSE_WITHDRAWN);
	node_destroy(node);
	close(ends[0]);
	close(ends[1]);
}

TEST(channel, every_state_has_words)
{
	for (unsigned i = 0; i < REASON_COUNT; i++)
		CU_ASSERT(reason_name(i) && reason_text(i));
	for (unsigned i = 0; i < PULSE_STATE_COUNT; i++)
		CU_ASSERT(pulse_state_name(i) && pulse_state_text(i));
	for (unsigned i = 0; i < RECEIVER_DROP_COUNT; i++)
		CU_ASSERT_PTR_NOT_NULL(receiver_drop_name(i));
	CU_ASSERT_STRING_EQUAL(reason_name(REASON_UNPAIRED), "unpaired");
	CU_ASSERT_STRING_EQUAL(pulse_state_name(PULSE_PAIRED), "paired");
}
