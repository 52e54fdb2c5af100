/* Pulses, their edges and their faults, in simulated time. */
#include <stdio.h>
#include <string.h>

#include "tests/unit/rig.h"
#include "tests/unit/unit.h"

TEST(pulses, every_protocol_gives_microseconds_and_nothing_coarser)
{
	static const enum dialect dialects[] = { DIALECT_NMEA, DIALECT_UBX,
						 DIALECT_TSIP,
						 DIALECT_TSIP_V1 };

	for (unsigned i = 0; i < 4; i++) {
		struct rig *rig = rig_init_pulsed();

		rig->belief.dialect = dialects[i];
		rig->line.baud = 9600;
		rig_run(rig, 60);
		CU_ASSERT(rig_gave(rig, 0, 55));
		CU_ASSERT_EQUAL(rig->tally.serial, 0);
		CU_ASSERT(rig->tally.worst < 25e-6);
		CU_ASSERT(rig->reading.below + rig->reading.above < 70e-6);
		CU_ASSERT_EQUAL(rig->status.pulse, PULSE_PAIRED);
		CU_ASSERT_EQUAL(rig->status.protocols, 1U << i);
	}
}

TEST(pulses, the_leading_edge_is_chosen_and_the_width_shown)
{
	static const double widths[] = { 20e-6, 0.001, 0.1, 0.35 };

	for (unsigned i = 0; i < 8; i++) {
		struct rig *rig = rig_init_pulsed();

		rig->width = widths[i / 2];
		rig->inverted = i % 2;
		rig_run(rig, 30);
		CU_ASSERT(rig_gave(rig, 0, 24));
		CU_ASSERT(rig->tally.worst < 25e-6);
		CU_ASSERT_EQUAL(rig->status.edge,
				rig->inverted ? EDGE_CLEAR : EDGE_ASSERT);
		CU_ASSERT_DOUBLE_EQUAL(rig->status.pulse_width, rig->width,
				       rig->width / 100);
	}
}

TEST(pulses, a_port_that_sees_one_edge_uses_that)
{
	for (unsigned i = 0; i < 2; i++) {
		struct rig *rig = rig_init_pulsed();

		rig->leading_only = true;
		rig->inverted = i;
		rig_run(rig, 30);
		CU_ASSERT(rig_gave(rig, 0, 24));
		CU_ASSERT_EQUAL(rig->status.pulse_width, 0);
	}
}

TEST(pulses, a_lost_leading_edge_is_not_replaced_by_the_trailing_one)
{
	struct rig *rig = rig_settle(rig_init_pulsed());

	rig->inverted = rig->leading_only = true;
	rig->pulse_error += rig->width;
	rig_run(rig, 60);
	CU_ASSERT(rig_gave(rig, 50, 0));
	CU_ASSERT_EQUAL(rig->tally.pulsed, 0);
	CU_ASSERT_EQUAL(rig->status.pulse, PULSE_WRONG_EDGE);
}

TEST(pulses, a_square_wave_asks_for_the_edge)
{
	struct rig *rig = rig_init_pulsed();

	rig->width = 0.5;
	rig->inverted = true;
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 24, 0));
	CU_ASSERT_EQUAL(rig->tally.pulsed, 0);
	CU_ASSERT(rig_explains(rig, "set edge"));
	CU_ASSERT_DOUBLE_EQUAL(rig->status.pulse_width, 0.5, 0.001);
	rig->settings.edge = EDGE_CLEAR;
	rig_replug(rig);
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 0, 24));
}

TEST(pulses, a_pulse_that_wanders_under_a_claimed_fix_is_dropped)
{
	static const double speeds[] = { 10e-6, -10e-6, 100e-6, -2e-3 };

	for (unsigned i = 0; i < 4; i++) {
		struct rig *rig = rig_settle(rig_init_pulsed());

		for (int second = 0; second < 20; second++) {
			rig->pulse_error += speeds[i];
			rig_run(rig, 1);
			if (second == 7)
				rig_forget(rig);
		}
		CU_ASSERT_EQUAL(rig->tally.pulsed, 0);
		CU_ASSERT(rig_gave(rig, 8, 0));
		CU_ASSERT_EQUAL(rig->status.pulse, PULSE_WANDERING);
		/* The sky comes back, and the pulse snaps into place. */
		rig->belief.no_fix = true;
		rig_run(rig, 10);
		rig->belief.no_fix = false;
		rig->pulse_error = 12e-6;
		rig_forget(rig);
		rig_run(rig, 15);
		CU_ASSERT(rig_gave(rig, 0, 9));
	}
}

TEST(pulses, a_crystal_that_warms_up_is_followed)
{
	struct rig *rig = rig_settle(rig_init_pulsed());
	double frequency = 0;

	/* To the gate, this is 3 ppm in two minutes. */
	for (int second = 0; second < 400; second++) {
		frequency += second < 120 ? 0.025e-6 : 0;
		rig->pulse_error += frequency;
		rig_run(rig, 1);
	}
	CU_ASSERT_EQUAL(rig->tally.pulsed, 400);
}

TEST(pulses, a_pulse_without_a_fix_is_not_used)
{
	for (unsigned dialect = DIALECT_UBX; dialect <= DIALECT_TSIP_V1;
	     dialect++) {
		struct rig *rig = rig_init_pulsed();

		rig->belief.dialect = (enum dialect)dialect;
		rig_settle(rig)->belief.no_fix = true;
		rig_run(rig, 30);
		CU_ASSERT(rig_withheld(rig, REASON_NO_FIX));
	}
}

static void compose_unlocked(struct composition *out,
			     const struct belief *belief)
{
	static const uint8_t pulse[16] = { [14] = 0x23 };

	compose_epoch(out, belief);
	compose_ubx(out, 0x0d, 0x01, pulse, sizeof pulse);
}

TEST(pulses, a_pulse_that_the_receiver_disowns_is_not_used)
{
	struct rig *rig = rig_settle(rig_init_pulsed());

	rig->compose = compose_unlocked;
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 15, 0));
	CU_ASSERT_EQUAL(rig->tally.pulsed, 0);
	CU_ASSERT_EQUAL(rig->status.pulse, PULSE_DISOWNED);
}

TEST(pulses, wild_and_missed_pulses_are_counted_and_ignored)
{
	struct rig *rig = rig_settle(rig_init_pulsed());

	rig_edge(rig, EDGE_ASSERT, 0.43);
	rig_run(rig, 5);
	rig->pulse_error += 300e-6;
	rig_run(rig, 1);
	rig->pulse_error -= 300e-6;
	rig_run(rig, 5);
	rig->width = 0;
	rig_run(rig, 1);
	rig->width = 0.1;
	rig_run(rig, 5);
	CU_ASSERT(rig_gave(rig, 0, 15));
	CU_ASSERT_EQUAL(rig->tally.serial + rig->tally.withdrawals, 0);
	CU_ASSERT_EQUAL(rig->tally.dropped[RECEIVER_WILD_PULSE], 2);
	CU_ASSERT_EQUAL(rig->tally.dropped[RECEIVER_MISSED_PULSE], 2);
}

TEST(pulses, one_lost_edge_does_not_unsettle_the_choice)
{
	for (unsigned i = 0; i < 2; i++) {
		struct rig *rig = rig_init_pulsed();

		rig->width = 0.05;
		rig_settle(rig)->width = 0;
		rig_edge(rig, i ? EDGE_ASSERT : EDGE_CLEAR,
			 i ? 13e-6 : 0.050013);
		rig_run(rig, 1);
		CU_ASSERT_EQUAL(rig->status.pulse, PULSE_PAIRED);
		rig->width = 0.05;
		rig_run(rig, 5);
		CU_ASSERT(rig_gave(rig, 0, 5 + i));
		CU_ASSERT_EQUAL(rig->tally.serial, 0);
	}
}

TEST(pulses, a_rough_leading_edge_is_not_replaced_by_a_steady_trailing_one)
{
	struct pulse pulse;

	pulse_init(&pulse, EDGE_AUTO, 1e-3);
	for (int second = 1; second < 30; second++) {
		double late = second < 10 ? second % 2 * 0.05 : 0;

		pulse_edge(&pulse,
			   (struct capture_edge){
				   EDGE_ASSERT,
				   .raw = nanos_from_seconds(second + late) });
		pulse_edge(&pulse,
			   (struct capture_edge){
				   EDGE_CLEAR,
				   .raw = nanos_from_seconds(second + 0.2) });
		CU_ASSERT_NOT_EQUAL(pulse.edge, EDGE_CLEAR);
	}
	CU_ASSERT_EQUAL(pulse.edge, EDGE_ASSERT);
}

TEST(pulses, a_pulse_that_is_stamped_after_its_burst_is_used)
{
	struct rig *rig = rig_init_pulsed();

	rig->setup.capture = CAPTURE_USB;
	rig->pulse_error = 1.5e-3;
	rig->latency = 1e-3;
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 0, 24));
}

TEST(pulses, without_a_pulse_serial_time_goes_on_and_says_why)
{
	struct rig *rig = rig_init_pulsed();

	rig->width = 0;
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 18, 0));
	CU_ASSERT(rig_explains(rig, "no pulse arrives"));
	for (int second = 0; second < 20; second++) {
		for (int i = 0; i < 5; i++)
			rig_edge(rig, EDGE_ASSERT, i * 0.2);
		rig_run(rig, 1);
	}
	CU_ASSERT(rig_gave(rig, 38, 0));
	CU_ASSERT(rig_explains(rig, "once a second"));
}

TEST(pulses, slow_and_jittery_paths_get_ranges_that_hold)
{
	static const struct {
		enum capture capture;
		double jitter, least_width;
	} paths[] = { { CAPTURE_USB, 3e-4, 2e-3 },
		      { CAPTURE_WAIT, 5e-5, 2e-3 },
		      { CAPTURE_KERNEL, 5e-4, 1e-3 } };

	for (unsigned i = 0; i < 3; i++) {
		struct rig *rig = rig_init_pulsed();

		rig->setup.capture = paths[i].capture;
		rig->pulse_jitter = paths[i].jitter;
		rig_run(rig, 1000);
		CU_ASSERT(rig_gave(rig, 0, 970));
		CU_ASSERT(rig->reading.above > paths[i].least_width);
	}
}

TEST(pulses, offset_and_accuracy_are_obeyed)
{
	struct rig *rig = rig_init_pulsed();

	rig->pulse_jitter = 0;
	rig->settings.offset = rig->pulse_error;
	rig->settings.accuracy = 2e-6;
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 0, 25));
	CU_ASSERT(rig->tally.worst < 5e-9);
	CU_ASSERT_EQUAL(rig->reading.below, 2e-6);
	CU_ASSERT_EQUAL(rig->reading.above, 2e-6);
}

TEST(pulses, the_quantisation_error_is_taken_off_the_next_pulse)
{
	struct rig *rig = rig_init_pulsed();

	rig->belief.dialect = DIALECT_UBX;
	rig->pulse_jitter = 0;
	for (int second = 0; second < 60; second++) {
		rig->pulse_error = -rig->belief.sawtooth;
		rig->belief.sawtooth = prng_uniform(&rig->prng, -30e-9, 30e-9);
		rig_run(rig, 1);
	}
	CU_ASSERT(rig_gave(rig, 0, 55));
	CU_ASSERT(rig->tally.worst < 3e-9);
}

TEST(pulses, a_late_burst_does_not_cost_the_pulse)
{
	struct rig *rig = rig_settle(rig_init_pulsed());

	rig->latency += 0.11;
	rig_run(rig, 1);
	rig->latency -= 0.11;
	rig_run(rig, 9);
	CU_ASSERT(rig_gave(rig, 0, 10));
	CU_ASSERT_DOUBLE_EQUAL(rig->status.latency.high, 0.1, 0.001);
}

TEST(pulses, one_wrong_second_in_the_sentences_is_never_fed)
{
	for (int fast = -2; fast <= 2; fast++) {
		struct rig *rig = rig_settle(rig_init_pulsed());

		rig->fast = fast;
		rig_run(rig, 1);
		rig->fast = 0;
		rig_run(rig, 10);
		CU_ASSERT(rig_gave(rig, 0, 9));
	}
}

static void rig_disturb(struct rig *rig, double width)
{
	struct prng *prng = &rig->prng;
	double latency = rig->latency, error = rig->pulse_error;
	unsigned seconds = 1 + prng_below(prng, 8);

	switch (prng_below(prng, 7)) {
	case 0:
		rig->latency += prng_uniform(prng, 0.02, 0.9);
		seconds = 1;
		break;
	case 1:
		rig->pulse_error += prng_uniform(prng, 1e-3, 0.3);
		seconds = 1;
		break;
	case 2:
		rig_edge(rig, EDGE_ASSERT + prng_below(prng, 2),
			 prng_uniform(prng, 0.01, 0.99));
		break;
	case 3:
		rig->width = 0;
		break;
	case 4:
		rig->silent = true;
		break;
	case 5:
		rig->belief.no_fix = true;
		rig->fast = prng_below(prng, 100);
		break;
	default:
		rig->fast = (int64_t)prng_below(prng, 5) - 2;
		seconds = 1;
	}
	rig_run(rig, seconds);
	rig->latency = latency;
	rig->pulse_error = error;
	rig->width = width;
	rig->silent = rig->belief.no_fix = false;
	rig->fast = 0;
}

TEST(pulses, no_run_of_passing_faults_puts_the_truth_out_of_range)
{
	for (uint64_t seed = 1; seed <= 300; seed++) {
		struct rig *rig = rig_init_pulsed();
		struct prng *prng = &rig->prng;
		double width;

		prng->state = seed;
		rig->belief.dialect = prng_below(prng, 2) * DIALECT_UBX;
		rig->line.baud = prng_below(prng, 2) * 9600;
		rig->latency = prng_uniform(prng, 0.05, 0.85);
		rig->jitter = prng_uniform(prng, 0, 0.02);
		rig->inverted = prng_below(prng, 2);
		rig->width = width = exp(prng_uniform(prng, -11, -1.2));
		for (int fault = 0; fault < 20; fault++) {
			rig_run(rig, 1 + prng_below(prng, 12));
			rig_disturb(rig, width);
		}
		rig_run(rig, 40);
		if (!rig_gave(rig, 0, 30) ||
		    rig->status.pulse != PULSE_PAIRED) {
			printf("seed %u ", (unsigned)seed);
			CU_FAIL("a reading was wrong, or the pulse did not return");
		}
	}
}
