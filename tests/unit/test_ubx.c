/* The payloads are written out, so as not to lean on ctpsim's composer. */
#include <string.h>

#include "tests/unit/transcript.h"
#include "tests/unit/unit.h"

/* 2027-03-04 05:06:07 UTC is 363,985 s into GPS week 2460. */
#define TOW 0x68, 0xf8, 0xb1, 0x15
#define CALENDAR 0xeb, 0x07, 3, 4, 5, 6, 7
#define MINUS_ONE_MILLI 0xc0, 0xbd, 0xf0, 0xff

static const uint8_t pvt[92] = { TOW, CALENDAR, 0xf7, [20] = 5, 1, 0, 14 };
static const uint8_t timeutc[20] = { TOW, [8] = MINUS_ONE_MILLI, CALENDAR,
				     0x37 };
static const uint8_t timegps[16] = { TOW, [8] = 0x9c, 0x09, 18, 7 };

static nanos then(void)
{
	return instant("2027-03-04", "05:06:07");
}

static const struct transcript *one(uint8_t class, uint8_t id,
				    const uint8_t *payload, size_t size)
{
	struct composition out = { 0 };

	compose_ubx(&out, class, id, payload, size);
	return transcribe(&out);
}

/* The reason for a NAV message in which one byte is changed. */
static enum reason with(uint8_t id, const uint8_t *payload, size_t size,
			size_t at, uint8_t value)
{
	uint8_t changed[92];

	memcpy(changed, payload, size);
	changed[at] = value;
	return one(0x01, id, changed, size)->of[0].reason;
}

/* The reason for a good NAV-TIMEGPS that is followed by this message. */
static enum reason beside(uint8_t class, uint8_t id, const uint8_t *payload,
			  size_t size)
{
	struct composition out = { 0 };

	compose_ubx(&out, 0x01, 0x20, timegps, sizeof timegps);
	compose_ubx(&out, class, id, payload, size);
	return transcribe(&out)->of[0].reason;
}

TEST(ubx, each_time_message_gives_the_time)
{
	CU_ASSERT(valid_at(one(0x01, 0x07, pvt, 92), 0, then()));
	CU_ASSERT(valid_at(one(0x01, 0x07, pvt, 84), 0, then()));
	CU_ASSERT_EQUAL(one(0x01, 0x07, pvt, 83)->count, 0);
	CU_ASSERT(valid_at(one(0x01, 0x21, timeutc, 20), 0, then() - 1000000));
	CU_ASSERT(valid_at(one(0x01, 0x20, timegps, 16), 0, then()));
	CU_ASSERT_EQUAL(one(0x01, 0x07, pvt, 92)->epochs.satellites, 14);
}

TEST(ubx, each_validity_flag_counts)
{
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 11, 0x03), REASON_NO_UTC);
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 11, 0x06), REASON_NO_UTC);
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 20, 0), REASON_NO_FIX);
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 20, 1), REASON_NO_FIX);
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 21, 0), REASON_NO_FIX);
	CU_ASSERT_EQUAL(with(0x07, pvt, 92, 6, 13), REASON_NO_DATE);
	CU_ASSERT_EQUAL(with(0x21, timeutc, 20, 19, 3), REASON_NO_UTC);
	CU_ASSERT_EQUAL(with(0x21, timeutc, 20, 19, 5), REASON_NO_FIX);
	CU_ASSERT_EQUAL(with(0x20, timegps, 16, 11, 3), REASON_NO_UTC);
	CU_ASSERT_EQUAL(with(0x20, timegps, 16, 9, 0xff), REASON_NO_TIME);
}

TEST(ubx, a_lost_fix_voids_a_time_that_still_claims_to_be_valid)
{
	static const uint8_t sol[52] = { TOW }, status[16] = { TOW };
	static const uint8_t next_sol[52] = { 0x50, 0xfc, 0xb1, 0x15 };

	CU_ASSERT_EQUAL(beside(0x01, 0x06, sol, 52), REASON_NO_FIX);
	CU_ASSERT_EQUAL(beside(0x01, 0x03, status, 16), REASON_NO_FIX);
	CU_ASSERT_EQUAL(beside(0x01, 0x06, next_sol, 52), REASON_NONE);
}

TEST(ubx, alarms_come_from_any_message_that_has_them)
{
	static const struct {
		uint8_t class, id, size, payload[68];
		enum reason reason;
	} cases[] = {
		{ 0x01, 0x03, 16, { TOW, 3, 1, 0, 0x08 }, REASON_NONE },
		{ 0x01, 0x03, 16, { TOW, 3, 1, 0, 0x10 }, REASON_SPOOFING },
		{ 0x0a, 0x09, 60, { [22] = 0x04 }, REASON_NONE },
		{ 0x0a, 0x09, 68, { [22] = 0x08 }, REASON_NONE },
		{ 0x0a, 0x09, 68, { [22] = 0x0c }, REASON_JAMMING },
		{ 0x0a, 0x38, 52, { 0, 2, [5] = 3, [29] = 1 }, REASON_JAMMING },
		{ 0x0a, 0x38, 52, { 0, 2, [5] = 1, [29] = 3 }, REASON_JAMMING },
		{ 0x0a, 0x38, 44, { 0, 2, [5] = 2, [25] = 2 }, REASON_NONE },
		{ 0x0a, 0x38, 4, { 0, 200 }, REASON_NONE },
		{ 0x27, 0x09, 12, { 1, [4] = 3, [8] = 3 }, REASON_NONE },
		{ 0x27, 0x09, 12, { 1, [4] = 7, [8] = 3 }, REASON_JAMMING },
		{ 0x27, 0x09, 12, { 1, [4] = 3, [8] = 5 }, REASON_SPOOFING },
		{ 0x27, 0x09, 4, { 2, 0x1b }, REASON_NONE },
		{ 0x27, 0x09, 4, { 2, 0x1d }, REASON_NONE },
		{ 0x27, 0x09, 4, { 2, 0x1f }, REASON_JAMMING },
		{ 0x27, 0x09, 4, { 3, 0x3b }, REASON_SPOOFING },
	};

	for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
		CU_ASSERT_EQUAL(beside(cases[i].class, cases[i].id,
				       cases[i].payload, cases[i].size),
				cases[i].reason);
}

TEST(ubx, the_antenna_state_is_kept)
{
	static const uint8_t hw[60] = { [20] = 4 }, rf[24] = { 0, 1, [5] = 3 };

	CU_ASSERT_EQUAL(one(0x0a, 0x09, hw, 60)->epochs.antenna, ANTENNA_OPEN);
	CU_ASSERT_EQUAL(one(0x0a, 0x38, rf, 24)->epochs.antenna, ANTENNA_SHORT);
}

TEST(ubx, the_two_valid_bits_of_timels_are_independent)
{
	uint8_t leap[24] = { [8] = 2, 18, 2, 0xff, 100, [23] = 1 };
	const struct notice *notice = &one(0x01, 0x26, leap, 24)->last;

	CU_ASSERT_EQUAL(notice->news, NEWS_NONE);
	CU_ASSERT_EQUAL(notice->alarms[ALARM_GUESSED_COUNT], FLAG_CLEAR);
	leap[23] = 2;
	notice = &one(0x01, 0x26, leap, 24)->last;
	CU_ASSERT(notice->news == NEWS_COUNTDOWN && notice->change == -1 &&
		  notice->seconds == 100);
	CU_ASSERT_EQUAL(notice->alarms[ALARM_GUESSED_COUNT], FLAG_RAISED);
}

TEST(ubx, tim_tp_gives_a_correction_and_no_epoch)
{
	uint8_t pulse[16] = { TOW, [8] = MINUS_ONE_MILLI };
	const struct transcript *heard;

	pulse[10] = 0xff; /* -16,960 ps */
	heard = one(0x0d, 0x01, pulse, 16);
	CU_ASSERT_EQUAL(heard->count, 0);
	CU_ASSERT(heard->last.sawtooth.known && heard->last.sawtooth.on_gps);
	CU_ASSERT_EQUAL(heard->last.sawtooth.second, 363985);
	CU_ASSERT_DOUBLE_EQUAL(heard->last.sawtooth.error, -16.96e-9, 1e-15);
	pulse[14] = 0x10;
	CU_ASSERT_FALSE(one(0x0d, 0x01, pulse, 16)->last.sawtooth.known);
}

TEST(ubx, nmea_and_ubx_of_one_second_are_one_epoch)
{
	struct composition out = { 0 };

	compose_nmea(&out, "GNGGA,050606.00,,,,,1,07,,,,,,,");
	compose_ubx(&out, 0x01, 0x06, (const uint8_t[52]){ TOW, [10] = 3, 1 },
		    52);
	compose_ubx(&out, 0x01, 0x21, timeutc, 20);
	compose_nmea(&out, "GNGGA,050607.00,,,,,1,07,,,,,,,");
	CU_ASSERT_EQUAL(transcribe(&out)->count, 2);
	CU_ASSERT(valid_at(transcribe(&out), 1, then() - 1000000));
}
