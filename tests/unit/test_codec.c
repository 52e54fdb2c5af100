#include <math.h>
#include <string.h>

#include "proto/codec.h"
#include "tests/unit/unit.h"

/* Every field is set, to a value that a float holds exactly. */
static void message_fill(struct message *message)
{
	memset(message, 0, sizeof *message);
	message->node = 0x01020304;
	message->run = 5;
	message->sequence = 6;
	message->sent = 7000000000;
	message->interval_ms = 125;
	message->addressee_run = 10;
	message->lanes[LANE_MESSAGE] =
		(struct lane_report){ { 8, 9 },
				      2,
				      { { 99000000000, 6500000000 },
					{ 98000000011, 5500000000 } } };
	message->utc = 1900000000123456789;
	message->leap = (struct leap_event){ 1940630400, -1 };
	message->leap_known = message->leap_disputed = message->leap_passed =
		true;
	message->claim_count = 1;
	message->claims[0] = (struct claim){ { 12,
					       VERDICT_OUTVOTED,
					       true,
					       true,
					       2,
					       3,
					       4,
					       16,
					       { 2, { 0xabcd, 13 } },
					       false },
					     -14,
					     15,
					     16 };
	message->solution =
		(struct solution){ true, 17,	18, 0x1p-16, 0.5, -0.25,
				   true, 0.125, 2,  4,	     0 };
	message->island = (struct island_news){ ISLAND_AVERAGE,
						-0x1p-15,
						2,
						true,
						19,
						20,
						21,
						22,
						23,
						true,
						true,
						true,
						{ 24, 1, { 8 }, { 0x1p-14 } } };
	message->name_of = 25;
	strcpy(message->name, "roof");
}

/* Nodes of the first release send this; it must always mean the same. */
static const char released[] =
	"\x0d\x04\x03\x02\x01\x15\x05\x00\x00\x00\x18\x06\x20\x80\x8c\xee"
	"\x89\x1a\x28\x7d\x32\x02\x08\x09\x3d\x0a\x00\x00\x00\x42\x0a\x80"
	"\xca\xb5\xee\x01\x80\xde\xa0\xcb\x05\x4a\x07\xff\xf3\xef\x96\xb1"
	"\x05\x15\x51\x15\xcd\x99\xf8\xee\x27\x5e\x1a\x5a\x0c\x08\xbd\xaf"
	"\x01\x10\x01\x18\x01\x20\x01\x28\x01\x62\x1f\x0d\x0c\x00\x00\x00"
	"\x10\x1b\x18\x0f\x20\x10\x28\x02\x30\x01\x38\x01\x40\x02\x48\x03"
	"\x50\x04\x58\x10\x62\x04\xcd\xab\x0d\x00\x6a\x27\x0d\x11\x00\x00"
	"\x00\x10\x12\x1d\x00\x00\x80\x37\x25\x00\x00\x00\x3f\x2d\x00\x00"
	"\x80\xbe\x30\x01\x3d\x00\x00\x00\x3e\x45\x00\x00\x00\x40\x4d\x00"
	"\x00\x80\x40\x72\x2c\x08\x02\x15\x00\x00\x00\xb8\x18\x02\x20\x01"
	"\x28\x13\x35\x14\x00\x00\x00\x38\x15\x40\x16\x48\x17\x50\x01\x58"
	"\x01\x60\x01\x68\x18\x72\x04\x00\x00\x00\x41\x7a\x04\x00\x00\x80"
	"\x38\x7d\x19\x00\x00\x00\x82\x01\x04\x72\x6f\x6f\x66";

static void check_means_the_filled_message(const uint8_t *bytes, size_t length)
{
	uint8_t again[CODEC_BODY_MAX];
	struct message got;

	CU_ASSERT_FATAL(codec_decode(bytes, length, &got) == 0);
	CU_ASSERT(message_valid(&got));
	CU_ASSERT_EQUAL(got.lanes[LANE_MESSAGE].minima[1].sent, 98000000011);
	CU_ASSERT_EQUAL(got.claims[0].info.path.tags[0], 0xabcd);
	CU_ASSERT_STRING_EQUAL(got.name, "roof");
	CU_ASSERT_FATAL(codec_encode(&got, again) == sizeof released - 1);
	CU_ASSERT(!memcmp(again, released, sizeof released - 1));
}

TEST(codec, writes_and_reads_the_released_form)
{
	uint8_t bytes[CODEC_BODY_MAX];
	struct message message;
	size_t length;

	message_fill(&message);
	length = codec_encode(&message, bytes);
	CU_ASSERT_FATAL(length == sizeof released - 1);
	CU_ASSERT(!memcmp(bytes, released, length));
	check_means_the_filled_message(bytes, length);
}

TEST(codec, ignores_the_fields_of_a_later_version)
{
	static const uint8_t field_99[] = { 0x9a, 0x06, 3, 'n', 'e', 'w' };
	uint8_t bytes[sizeof released - 1 + sizeof field_99];

	memcpy(bytes, field_99, sizeof field_99);
	memcpy(bytes + sizeof field_99, released, sizeof released - 1);
	check_means_the_filled_message(bytes, sizeof bytes);
}

TEST(codec, carries_the_fields_added_since_the_first_release)
{
	uint8_t bytes[CODEC_BODY_MAX];
	struct message message, got;

	message_fill(&message);
	message.warmup = message.lane_chosen = true;
	message.lane = LANE_NIC;
	message.claims[0].info.numbered = true;
	message.lanes[LANE_PROBE] =
		(struct lane_report){ { 0, 26 }, 0, { { 0 } } };
	message.lanes[LANE_NIC] =
		(struct lane_report){ { 0 }, 1, { { 27, 28 } } };
	message.hint = (struct link_hint){ true, -29, 0x1p-20, 0.5, 0x1p-22 };
	message.solution.frequency_noise = 0x1p-24;
	CU_ASSERT_FATAL(
		!codec_decode(bytes, codec_encode(&message, bytes), &got));
	CU_ASSERT(message_valid(&got));
	CU_ASSERT(got.warmup && got.lane_chosen && got.lane == LANE_NIC);
	CU_ASSERT_EQUAL(got.lanes[LANE_PROBE].lags[1], 26);
	CU_ASSERT_EQUAL(got.lanes[LANE_NIC].minima[0].sent, 27);
	CU_ASSERT_EQUAL(got.lanes[LANE_NIC].minima[0].received, 28);
	CU_ASSERT(got.claims[0].info.numbered);
	CU_ASSERT(got.hint.present && got.hint.offset == -29);
	CU_ASSERT(got.hint.slope == 0x1p-20 && got.hint.noise == 0.5);
	CU_ASSERT(got.hint.slope_noise == 0x1p-22);
	CU_ASSERT(got.solution.frequency_noise == 0x1p-24);
}

TEST(codec, a_padded_body_has_one_length_whatever_it_holds)
{
	uint8_t bytes[CODEC_BODY_MAX];
	struct message message, got;

	for (unsigned size = 0; size < NAME_SIZE * (MESSAGE_CLAIMS + 1) * 2;
	     size++) {
		message_fill(&message);
		message.padded = message.hardware = true;
		memset(message.name, 0, NAME_SIZE);
		memset(message.name, 'n', size % NAME_SIZE);
		message.claim_count = size / NAME_SIZE / 2;
		for (unsigned i = 1; i < message.claim_count; i++)
			message.claims[i] = message.claims[0];
		message.island.tally.count = size / NAME_SIZE % 2 * 12;
		CU_ASSERT_FATAL(codec_encode(&message, bytes) ==
				CODEC_BODY_MAX);
		CU_ASSERT_FATAL(!codec_decode(bytes, CODEC_BODY_MAX, &got));
		CU_ASSERT(got.hardware && !strcmp(got.name, message.name));
	}
}

TEST(codec, refuses_a_body_that_is_cut_short)
{
	struct message message;

	CU_ASSERT(codec_decode((const uint8_t *)released, sizeof released - 2,
			       &message) < 0);
}

TEST(codec, the_largest_message_sheds_its_last_claims_to_fit)
{
	uint8_t bytes[CODEC_BODY_MAX];
	struct message message, got;

	message_fill(&message);
	message.claims[0].low = -message.utc;
	message.claims[0].info.path.count = PATH_TAGS;
	for (; message.claim_count < MESSAGE_CLAIMS; message.claim_count++)
		message.claims[message.claim_count] = message.claims[0];
	message.island.tally.count = ISLAND_READINGS;
	memset(message.name, 'n', NAME_SIZE - 1);
	CU_ASSERT(codec_decode(bytes, codec_encode(&message, bytes), &got) ==
		  0);
	CU_ASSERT(got.claim_count >= 1 && got.claim_count < MESSAGE_CLAIMS);
	CU_ASSERT_EQUAL(got.island.tally.count, ISLAND_READINGS);
}

TEST(codec, values_that_cannot_be_are_not_valid)
{
	struct message messages[9];

	for (unsigned i = 0; i < 9; i++)
		message_fill(&messages[i]);
	messages[0].solution.correction = NAN;
	messages[1].solution.frequency = 0.5;
	messages[2].claims[0].width = -1;
	messages[3].claims[0].low = INT64_MAX;
	messages[4].lanes[LANE_MESSAGE].minima[0].received = INT64_MIN;
	messages[5].island.tally.rates[0] = INFINITY;
	messages[6].lanes[LANE_NIC] = (struct lane_report){
		{ 0 }, 1, { { 1, messages[6].sent + 1 } }
	};
	messages[7].hint.offset = INT64_MIN;
	messages[8].solution.frequency_noise = NAN;
	for (unsigned i = 0; i < 9; i++)
		CU_ASSERT_FALSE(message_valid(&messages[i]));
}
