/* Faults that need the node's estimate, or that change while they run. */
#include <string.h>

#include "tests/unit/rig.h"
#include "tests/unit/unit.h"

TEST(line_faults, a_line_that_falls_a_second_behind_is_no_step_of_the_clock)
{
	for (unsigned pulsed = 0; pulsed < 2; pulsed++) {
		struct rig *rig = rig_settle(rig_init_pulsed());

		rig->width *= pulsed;
		rig_run(rig, 10);
		rig->latency += 1;
		rig_run(rig, 600);
		CU_ASSERT(rig_gave(rig, 0, 0));
		CU_ASSERT_EQUAL(rig->status.reason, REASON_LAGGING);
		rig->latency -= 1;
		rig_forget(rig);
		rig_run(rig, 20);
		CU_ASSERT(rig_gave(rig, 10 * !pulsed, 10 * pulsed));
	}
}

TEST(line_faults, a_clock_that_is_set_back_a_second_is_followed)
{
	struct rig *rig = rig_init_pulsed();

	rig->fast = 1;
	rig_run(rig, 30);
	rig->fast = 0;
	rig_forget(rig);
	rig_run(rig, 10);
	CU_ASSERT(rig_gave(rig, 0, 5));
}

TEST(line_faults, a_step_in_silence_is_followed_once_others_confirm_it)
{
	struct rig *rig = rig_init_pulsed();

	rig->fast = 2;
	rig_run(rig, 30);
	rig->silent = true;
	rig_run(rig, 2);
	rig->silent = false;
	rig->fast = 0;
	rig_forget(rig);
	rig_run(rig, 20);
	CU_ASSERT(rig_withheld(rig, REASON_LAGGING));
	rig->teacher = 0.01;
	rig_run(rig, 15);
	CU_ASSERT(rig_gave(rig, 0, 5));
}

static void compose_repeater(struct composition *out,
			     const struct belief *belief)
{
	int64_t time = belief->utc / NANOS_PER_SECOND % SECONDS_PER_DAY - 1;

	compose_nmea(out, "ECRMC,%02d%02d%02d,A,,,,,,,040327,,",
		     (int)(time / 3600), (int)(time / 60 % 60),
		     (int)(time % 60));
}

static void compose_both(struct composition *out, const struct belief *belief)
{
	compose_epoch(out, belief);
	compose_repeater(out, belief);
}

TEST(line_faults, a_repeater_does_not_take_over_from_its_receiver)
{
	struct rig *rig = rig_init_pulsed();

	rig->compose = compose_both;
	rig_settle(rig)->compose = compose_repeater;
	rig_run(rig, 100);
	CU_ASSERT(rig_withheld(rig, REASON_TALKERS));
	CU_ASSERT(rig_explains(rig, "talker EC"));
}

static void compose_gll_ahead(struct composition *out,
			      const struct belief *belief)
{
	int64_t time = belief->utc / NANOS_PER_SECOND % SECONDS_PER_DAY + 1;

	compose_epoch(out, belief);
	compose_nmea(out, "GPGLL,5128.67,N,00000.09,W,%02d%02d%02d,A",
		     (int)(time / 3600), (int)(time / 60 % 60),
		     (int)(time % 60));
}

TEST(line_faults, a_gll_of_the_next_second_times_nothing)
{
	for (unsigned baud = 0; baud <= 9600; baud += 9600) {
		struct rig *rig = rig_init_pulsed();

		rig->line.baud = baud;
		rig->compose = compose_gll_ahead;
		rig_run(rig, 40);
		CU_ASSERT(rig_gave(rig, 25, 0));
	}
}

static void compose_warning(struct composition *out,
			    const struct belief *belief)
{
	static const uint8_t hardware[60] = { [22] = 2 << 2 };

	compose_epoch(out, belief);
	compose_ubx(out, 0x0a, 0x09, hardware, sizeof hardware);
}

TEST(line_faults, a_jamming_warning_is_shown_and_withdraws_nothing)
{
	struct rig *rig = rig_settle(rig_init_pulsed());

	rig->compose = compose_warning;
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 0, 20));
	CU_ASSERT(rig_explains(rig, "warns of jamming"));
}

TEST(line_faults, servers_teach_the_mean_latency_but_narrow_nothing)
{
	struct rig *rig = rig_init("2027-03-04", "05:06:07");

	rig->latency = 0.45;
	rig->teacher = 0.47;
	rig->by_servers = true;
	rig_run(rig, 60);
	CU_ASSERT_DOUBLE_EQUAL(rig->status.latency_seen, 0.45, 0.001);
	rig->teacher = 0;
	rig_forget(rig);
	rig_run(rig, 60);
	CU_ASSERT(rig_gave(rig, 60, 0) && rig->tally.worst < 0.001);
	CU_ASSERT_DOUBLE_EQUAL(rig->reading.below + rig->reading.above, 0.95,
			       1e-6);
}

TEST(line_faults, a_long_ubx_frame_is_checked)
{
	static const char bait[] = "\xb5\x62\x01\x07\x02\x00$GPRMC,1*00";
	static uint8_t payload[4000];
	static struct composition out;
	struct prng prng = { 3 };

	for (size_t size = 500; size < sizeof payload; size += 37) {
		for (size_t i = 0; i < size; i++)
			payload[i] = (uint8_t)prng_next(&prng);
		/*
		 * It looks like the start of a frame, and a damaged sentence.
		 */
		memcpy(payload + 100, bait, sizeof bait);
		out.length = 0;
		compose_ubx(&out, 0x02, 0x15, payload, size);
		CU_ASSERT(transcribe(&out)->messages == 1 &&
			  transcribe(&out)->damaged == 0);
		out.bytes[size / 2] ^= 1;
		CU_ASSERT(transcribe(&out)->messages == 0 &&
			  transcribe(&out)->damaged == 1);
	}
}
