#include <string.h>

#include "proto/session.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define RECORDED_MAX 4096

static const struct key key = { .id = 7, .secret = { 1, 2, 3 } };

/** Two ends, and all that each has ever sent. */
struct wire {
	struct prng prng;
	struct session ends[2];
	struct envelope recorded[2][RECORDED_MAX];
	bool taken[2][RECORDED_MAX];
	unsigned count[2];
	unsigned answers;
	double loss;
};

static struct wire wire;

static void restart(int end)
{
	session_init(&wire.ends[end], prng_next(&wire.prng),
		     prng_next(&wire.prng));
}

static void begin(uint64_t seed)
{
	memset(&wire, 0, sizeof(wire));
	wire.prng.state = seed;
	restart(0);
	restart(1);
}

static unsigned record(int from, struct envelope envelope)
{
	CU_ASSERT_FATAL(wire.count[from] < RECORDED_MAX);
	wire.recorded[from][wire.count[from]] = envelope;
	return wire.count[from]++;
}

/** Delivers a recorded datagram and those it draws; true if it was taken. */
static bool deliver(int from, unsigned index)
{
	bool first = true, result = false;

	while (prng_uniform(&wire.prng, 0, 1) >= wire.loss) {
		struct envelope envelope = wire.recorded[from][index];
		struct session *to = &wire.ends[!from];
		struct verdict verdict = session_receive(to, &envelope);

		if (!verdict.fault) {
			CU_ASSERT_FALSE(wire.taken[from][index]);
			wire.taken[from][index] = true;
			result |= first;
		}
		if (!verdict.answer && !verdict.adopted)
			break;
		wire.answers += verdict.answer;
		from = !from;
		first = false;
		index = record(from, verdict.answer
					     ? session_answer(to, envelope.own)
					     : session_message(to));
	}
	return result;
}

static bool speak(int from)
{
	return deliver(from, record(from, session_message(&wire.ends[from])));
}

static void replay(unsigned times)
{
	while (times--) {
		int from = (int)prng_below(&wire.prng, 2);

		if (wire.count[from])
			deliver(from, prng_below(&wire.prng, wire.count[from]));
	}
}

TEST(session, one_message_joins_both_ends)
{
	begin(1);
	CU_ASSERT_FALSE(speak(0));
	CU_ASSERT(speak(0));
	CU_ASSERT(speak(1));
	CU_ASSERT_EQUAL(wire.answers, 1);
}

TEST(session, takes_reordered_datagrams_once)
{
	unsigned first;

	begin(2);
	speak(0);
	first = wire.count[0];
	for (int i = 0; i <= SESSION_WINDOW; i++)
		record(0, session_message(&wire.ends[0]));
	for (unsigned i = SESSION_WINDOW; i > 0; i--)
		CU_ASSERT(deliver(0, first + i));
	for (unsigned i = 0; i <= SESSION_WINDOW; i++)
		CU_ASSERT_EQUAL(session_receive(&wire.ends[1],
						&wire.recorded[0][first + i])
					.fault,
				WIRE_REPLAY);
}

TEST(session, refuses_its_own_datagrams_on_any_link)
{
	struct session sibling;
	struct envelope own;

	begin(3);
	speak(0);
	own = session_message(&wire.ends[0]);
	session_init(&sibling, wire.ends[0].run, 99);
	CU_ASSERT_EQUAL(session_receive(&wire.ends[0], &own).fault,
			WIRE_REFLECTED);
	CU_ASSERT_EQUAL(session_receive(&sibling, &own).fault, WIRE_REFLECTED);
}

TEST(session, refuses_what_was_meant_for_another_node)
{
	struct session third;
	struct envelope envelope;

	begin(4);
	speak(0);
	session_init(&third, 5, 6);
	for (int i = 0; i < 10; i++) {
		session_message(&third);
		envelope = session_message(&wire.ends[0]);
		CU_ASSERT_EQUAL(session_receive(&third, &envelope).fault,
				WIRE_UNPROVEN);
	}
}

TEST(session, an_earlier_run_cannot_come_back)
{
	unsigned withheld;

	begin(5);
	speak(0);
	speak(1);
	withheld = record(0, session_message(&wire.ends[0]));
	restart(0);
	speak(0);
	CU_ASSERT_FALSE(deliver(0, withheld));
	CU_ASSERT(speak(0));
}

TEST(session, a_recording_draws_each_answer_once)
{
	unsigned recorded;

	begin(6);
	for (int i = 0; i < 50; i++)
		speak(0);
	recorded = wire.count[0];
	restart(0);
	restart(1);
	wire.answers = 0;
	for (unsigned i = 0; i < 20 * recorded; i++)
		CU_ASSERT_FALSE(deliver(0, i % recorded));
	CU_ASSERT(wire.answers <= recorded);
}

/** With more dead runs than are remembered; deliver() fails on a double take.
 */
TEST(session, heals_in_two_rounds_under_loss_restarts_and_replays)
{
	for (uint64_t seed = 0; seed < 100; seed++) {
		begin(seed);
		for (int run = 0; run < 3 * SESSION_ANSWERED; run++) {
			wire.loss = 0.4;
			for (int i = 0; i < 4; i++) {
				if (!prng_below(&wire.prng, 3))
					restart(i % 2);
				speak(i % 2);
				replay(3);
			}
			wire.loss = 0;
			for (int i = 0; i < 8; i++) {
				bool taken = speak(i % 2);

				CU_ASSERT_FATAL(taken || i < 4);
				replay(3);
			}
		}
	}
}

TEST(envelope, matches_the_documented_bytes)
{
	/* The MAC is Python's hashlib.blake2b(key=..., digest_size=16). */
	static const char expected[] = "\xc0\x01\x00"
				       "\0\0\0\x07"
				       "\0\0\0\0\0\0\0\x01"
				       "\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x03"
				       "\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\x05"
				       "hi"
				       "\x06\xd7\x34\x8b\x78\xa2\x39\x58"
				       "\xae\xf9\xaf\x3d\x74\xba\xa3\x71";
	struct envelope envelope = { .run = 1,
				     .own = { 2, 3 },
				     .echo = { 4, 5 } };
	uint8_t datagram[ENVELOPE_OVERHEAD + 2] = { [ENVELOPE_HEADER] = 'h',
						    'i' };

	CU_ASSERT_EQUAL(envelope_seal(&envelope, &key, datagram, 2),
			sizeof(expected) - 1);
	CU_ASSERT(memcmp(datagram, expected, sizeof(datagram)) == 0);
	memset(&envelope, 0, sizeof(envelope));
	CU_ASSERT_EQUAL(envelope_parse(datagram, sizeof(datagram), &envelope),
			WIRE_OK);
	CU_ASSERT(envelope.key == 7 && envelope.run == 1);
	CU_ASSERT(envelope.own.link == 2 && envelope.own.count == 3);
	CU_ASSERT(envelope.echo.link == 4 && envelope.echo.count == 5);
	datagram[1] = 2;
	CU_ASSERT_EQUAL(envelope_parse(datagram, sizeof(datagram), &envelope),
			WIRE_VERSION);
}

static bool passes(const uint8_t *datagram, size_t length, const struct key *by)
{
	struct envelope envelope;

	return envelope_parse(datagram, length, &envelope) == WIRE_OK &&
	       envelope_verify(datagram, length, by);
}

TEST(envelope, refuses_every_flipped_bit_and_every_cut)
{
	struct envelope envelope = { .run = 1, .own = { 2, 3 } };
	uint8_t datagram[ENVELOPE_OVERHEAD + 21] = { 0 };
	size_t length = envelope_seal(&envelope, &key, datagram, 20);

	CU_ASSERT(passes(datagram, length, &key));
	CU_ASSERT_FALSE(passes(datagram, length, &(struct key){ .id = 7 }));
	CU_ASSERT_FALSE(passes(datagram, length + 1, &key));
	for (size_t bit = 0; bit < 8 * length; bit++) {
		datagram[bit / 8] ^= (uint8_t)(1 << bit % 8);
		CU_ASSERT_FALSE(passes(datagram, length, &key));
		datagram[bit / 8] ^= (uint8_t)(1 << bit % 8);
		CU_ASSERT_FALSE(passes(datagram, bit / 8, &key));
	}
}
