/* Seeded properties of the decoders: any mix, any split, any noise. */
#include "tests/unit/transcript.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define EPOCHS 10
#define ROUNDS 1000

struct sample {
	struct composition clean;
	struct composition noisy;
	nanos start;
	bool fixes[EPOCHS];
};

/* Random bytes, and the beginnings and ends of frames. */
static void add_noise(struct prng *prng, struct composition *out)
{
	static const struct {
		const char *bytes;
		size_t length;
	} baits[] = {
		{ "\xb5\x62\x01\x07\x5c\x00", 6 },
		{ "\xb5\x62\x01\x07\xff\xff", 6 },
		{ "\xb5\x62\x02\x15\xf0\x01", 6 },
		{ "\xb5\x62", 2 },
		{ "$GPRMC,0102", 11 },
		{ "$", 1 },
		{ "*", 1 },
		{ "\x10", 1 },
		{ "\x10\x8f\xab", 3 },
		{ "\x10\xa1\x00\x00\x20\x02", 6 },
		{ "\x10\x03", 2 },
		{ "\0\0\0", 3 },
	};

	for (unsigned count = prng_below(prng, 6); count > 0; count--) {
		unsigned pick = prng_below(prng, sizeof baits / sizeof *baits);
		uint64_t bytes = prng_next(prng);

		if (prng_below(prng, 2))
			compose_bytes(out, baits[pick].bytes,
				      baits[pick].length);
		else
			compose_bytes(out, &bytes, 1 + pick % 8);
	}
}

static void note_end(void *context, const struct notice *notice)
{
	*(bool *)context |= !notice->damaged;
}

static void sample_make(struct sample *sample, struct prng *prng)
{
	static const enum dialect dialects[] = { DIALECT_NMEA, DIALECT_UBX,
						 DIALECT_TSIP,
						 DIALECT_TSIP_V1 };
	struct stream stream = { 0 };

	sample->clean.length = sample->noisy.length = 0;
	sample->start = instant("2020-01-02", "00:00:00") +
			prng_below(prng, 1800000000) * NANOS_PER_SECOND;
	for (unsigned i = 0; i < EPOCHS; i++) {
		struct belief belief = { dialects[prng_below(prng, 4)],
					 .utc = sample->start +
						i * NANOS_PER_SECOND,
					 .gps_utc = 18 };

		sample->fixes[i] = prng_below(prng, 4);
		belief.no_fix = !sample->fixes[i];
		compose_epoch(&sample->clean, &belief);
	}
	add_noise(prng, &sample->noisy);
	for (size_t i = 0; i < sample->clean.length; i++) {
		bool ended = false;

		compose_bytes(&sample->noisy, sample->clean.bytes + i, 1);
		stream_feed(&stream, sample->clean.bytes + i, 1, note_end,
			    &ended);
		if (ended)
			add_noise(prng, &sample->noisy);
	}
}

static bool sample_survives(const struct sample *sample,
			    const struct composition *bytes, struct prng *prng)
{
	unsigned messages = transcribe(&sample->clean)->messages;
	unsigned longest = 1U << prng_below(prng, 12);
	static struct transcript heard;

	transcript_begin(&heard, "2020-01-01", NULL);
	for (size_t at = 0, count; at < bytes->length; at += count) {
		count = 1 + prng_below(prng, longest);
		if (count > bytes->length - at)
			count = bytes->length - at;
		transcript_feed(&heard, bytes->bytes + at, count);
	}
	transcript_end(&heard);
	for (unsigned i = 0, at = 0; i < EPOCHS; i++, at++) {
		nanos utc = sample->start + i * NANOS_PER_SECOND;

		/* Noise can look like a sentence that has no checksum. */
		while (at < heard.count &&
		       heard.of[at].reason == REASON_NO_CHECKSUM)
			at++;
		if (valid_at(&heard, at, utc) != sample->fixes[i])
			return false;
	}
	return heard.messages >= messages;
}

TEST(stream, no_split_and_no_noise_changes_the_epochs)
{
	static struct sample sample;
	unsigned clean = 0, noisy = 0;

	for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
		struct prng prng = { seed };

		sample_make(&sample, &prng);
		clean += sample_survives(&sample, &sample.clean, &prng);
		noisy += sample_survives(&sample, &sample.noisy, &prng);
	}
	CU_ASSERT_EQUAL(clean, ROUNDS);
	CU_ASSERT_EQUAL(noisy, ROUNDS);
}

TEST(stream, noise_alone_gives_no_message)
{
	static struct transcript heard;
	struct prng prng = { 1 };

	transcript_begin(&heard, "2020-01-01", NULL);
	for (unsigned i = 0; i < 250000; i++) {
		uint64_t bytes = prng_next(&prng);

		transcript_feed(&heard, (const uint8_t *)&bytes, sizeof bytes);
	}
	CU_ASSERT_EQUAL(heard.messages, 0);
}

TEST(stream, no_flipped_bit_gives_a_wrong_time)
{
	nanos utc = instant("2027-03-04", "05:06:07");

	for (unsigned dialect = 0; dialect <= DIALECT_TSIP_V1; dialect++) {
		struct belief belief = { (enum dialect)dialect, .utc = utc,
					 .gps_utc = 18 };
		static struct composition out;
		unsigned wrong = 0;

		out.length = 0;
		compose_epoch(&out, &belief);
		for (size_t bit = 0; bit < 8 * out.length; bit++) {
			const struct transcript *heard;

			out.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
			heard = transcribe(&out);
			out.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
			for (unsigned i = 0; i < heard->count; i++)
				wrong += heard->of[i].reason == REASON_NONE &&
					 heard->of[i].utc != utc;
		}
		/* Nothing in classic TSIP guards GPS-UTC's low bits or its
		 * flag. */
		CU_ASSERT(wrong <= (dialect == DIALECT_TSIP ? 8 : 0));
	}
}

TEST(stream, a_ubx_frame_of_any_size_is_checked_after_any_gap)
{
	static struct transcript transcript;
	struct prng prng = { 7 };

	transcript_begin(&transcript, "2020-01-01", NULL);
	for (unsigned size = 0; size <= STREAM_HISTORY - 8; size++) {
		static const uint8_t gap[2 * STREAM_HISTORY];
		struct composition frame = { 0 };
		uint8_t payload[STREAM_HISTORY];

		for (unsigned i = 0; i < size; i++)
			payload[i] = (uint8_t)(0xc0 | prng_next(&prng));
		compose_ubx(&frame, 0x7f, 0x7f, payload, size);
		transcript_feed(&transcript, gap,
				prng_below(&prng, sizeof gap));
		transcript_feed(&transcript, frame.bytes, frame.length);
		frame.bytes[frame.length - 1 - size % 2]++;
		transcript_feed(&transcript, frame.bytes, frame.length);
		CU_ASSERT_FATAL(transcript.messages == size + 1 &&
				transcript.damaged == size + 1);
	}
}
