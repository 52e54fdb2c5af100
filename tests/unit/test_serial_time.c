/* Time from bursts alone, and the line that carries them, in simulated time. */
#include <string.h>

#include "tests/unit/rig.h"
#include "tests/unit/unit.h"

static struct rig *rig_init_plain(void)
{
	return rig_init("2027-03-04", "05:06:07");
}

static double width_of(const struct reading *reading)
{
	return reading->below + reading->above;
}

TEST(serial_time, the_default_range_holds_for_any_latency)
{
	for (int milli = 1; milli < 950; milli += 79) {
		struct rig *rig = rig_init_plain();

		rig->latency = milli * 1e-3;
		rig_run(rig, 12);
		CU_ASSERT(rig_gave(rig, 9, 0));
		CU_ASSERT_DOUBLE_EQUAL(width_of(&rig->reading), 0.95, 1e-9);
		CU_ASSERT_EQUAL(rig->status.pulse, PULSE_OFF);
	}
}

TEST(serial_time, a_steady_receiver_needs_no_timer)
{
	struct rig *rig = rig_init_plain();

	rig_run(rig, 5);
	rig_forget(rig);
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 20, 0));
	CU_ASSERT_EQUAL(rig->tally.timeouts, 0);
}

TEST(serial_time, an_alarm_at_the_end_of_a_burst_withdraws_at_once)
{
	struct rig *rig = rig_init_plain();

	rig->belief.dialect = DIALECT_UBX;
	rig->line.baud = 9600;
	rig_run(rig, 10);
	rig->belief.jamming = true;
	rig_run(rig, 1);
	CU_ASSERT_EQUAL(rig->status.reason, REASON_JAMMING);
}

TEST(serial_time, a_given_latency_puts_the_estimate_in_its_middle)
{
	struct rig *rig = rig_init_plain();

	rig->settings.latency_given = true;
	rig->settings.latency_min = 0.2;
	rig->settings.latency_max = 0.3;
	rig->latency = 0.25;
	rig->fraction = 0.3;
	rig_run(rig, 12);
	CU_ASSERT(rig_gave(rig, 9, 0));
	CU_ASSERT(rig->tally.worst < 1e-6);
}

TEST(serial_time, a_fast_receiver_gives_one_reading_a_second)
{
	struct rig *rig = rig_init_plain();

	rig->settings.transport = TRANSPORT_TCP;
	rig->line.baud = 115200;
	rig->rate = 10;
	rig->latency = 0.03;
	rig->belief.padding = 300;
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 26, 0));
	CU_ASSERT(rig->tally.serial <= 30);
}

TEST(serial_time, short_epochs_in_single_reads_are_not_an_overload)
{
	struct rig *rig = rig_init_plain();

	rig->settings.transport = TRANSPORT_TCP;
	rig->settings.trust_unchecked = true;
	rig->belief.dialect = DIALECT_ZDA;
	rig->rate = 20;
	rig_run(rig, 30);
	CU_ASSERT(rig_gave(rig, 26, 0));
}

TEST(serial_time, an_overloaded_line_names_the_rate_needed)
{
	static const struct {
		size_t padding;
		unsigned needed;
	} loads[] = { { 340, 9600 }, { 500, 9600 }, { 1000, 19200 } };

	for (unsigned i = 0; i < 3; i++) {
		struct rig *rig = rig_init_plain();

		rig->settings.baud = rig->line.baud = 4800;
		rig_run(rig, 20);
		rig->belief.padding = loads[i].padding;
		rig_run(rig, 9);
		CU_ASSERT(rig_gave(rig, 17, 0));
		CU_ASSERT_EQUAL(rig->status.baud_needed, loads[i].needed);
		rig_forget(rig);
		for (int second = 0; second < 200; second++) {
			rig_run(rig, 1);
			CU_ASSERT(rig_withheld(rig, REASON_OVERLOADED));
		}
		CU_ASSERT(rig_explains(rig, "00 baud"));
		rig->belief.padding = 0;
		rig_run(rig, 30);
		CU_ASSERT(rig_gave(rig, 15, 0));
	}
}

TEST(serial_time, a_lag_that_grows_behind_a_buffer_is_noticed)
{
	struct rig *rig = rig_init_plain();

	rig_run(rig, 20);
	while (rig->latency < 3.5) {
		rig->latency += 0.05;
		rig_run(rig, 1);
	}
	rig_run(rig, 600);
	CU_ASSERT(rig_gave(rig, 17, 0));
	CU_ASSERT_EQUAL(rig->status.reason, REASON_LAGGING);
}

/* From 145 to 479 ms, with a drift that takes six hours to come round. */
static void run_drifting(struct rig *rig, unsigned seconds)
{
	rig->jitter = 0.04;
	while (seconds--) {
		double hours = nanos_to_seconds(rig->clock - rig->start) / 3600;

		rig->latency = 0.312 - 0.087 * cos(hours * M_PI / 3);
		rig_run(rig, 1);
	}
}

TEST(serial_time, latency_is_learned_from_the_pulse_and_kept)
{
	struct rig *rig = rig_init_pulsed();

	run_drifting(rig, 120);
	rig->width = 0;
	rig_replug(rig);
	rig_forget(rig);
	run_drifting(rig, 300);
	CU_ASSERT(rig_gave(rig, 290, 0));
	CU_ASSERT(fabs(rig->tally.mean) < 0.015);
	/* A short lesson must leave room for the drift that it did not see. */
	run_drifting(rig, 4 * 3600);
	CU_ASSERT(rig_gave(rig, 14000, 0));
}

TEST(serial_time, latency_is_learned_from_the_mesh_and_the_range_narrows)
{
	struct rig *rig = rig_init_plain();

	rig->teacher = 1e-4;
	run_drifting(rig, 12 * 3600);
	rig->teacher = 0;
	run_drifting(rig, 4 * 3600);
	CU_ASSERT(rig_gave(rig, 56000, 0));
	CU_ASSERT(width_of(&rig->reading) < 0.46);
}

TEST(serial_time, a_receiver_does_not_teach_itself)
{
	struct rig *rig = rig_init_plain();

	rig->status.latency =
		(struct learned_latency){ 0.1, 0.1, 0.1, UINT32_MAX - 9, 9600 };
	rig_replug(rig);
	rig_run(rig, 5);
	rig->teacher = width_of(&rig->reading) / 2;
	rig_run(rig, 30);
	CU_ASSERT_DOUBLE_EQUAL(rig->teacher, LATENCY_MARGIN, 1e-6);
	CU_ASSERT_EQUAL(rig->status.latency.seconds, UINT32_MAX - 9);
}

TEST(serial_time, a_coarse_teacher_serves_unless_it_may_be_an_overlap)
{
	static const double latencies[] = { 0.5, 0.9, 0.05 };

	for (unsigned i = 0; i < 3; i++) {
		struct rig *rig = rig_init_plain();

		rig->teacher = 0.05;
		rig->latency = latencies[i];
		rig_run(rig, 30);
		CU_ASSERT(rig_gave(rig, 27, 0));
		CU_ASSERT_EQUAL(rig->status.latency.seconds > 20, i == 0);
	}
}

TEST(serial_time, a_wrong_second_is_not_learned_as_latency)
{
	for (int fast = -1; fast <= 1; fast += 2) {
		struct rig *rig = rig_init_plain();

		rig->teacher = 1e-4;
		rig->fast = fast;
		rig_run(rig, 60);
		CU_ASSERT_EQUAL(rig->status.latency.seconds, 0);
		CU_ASSERT_DOUBLE_EQUAL(rig->status.latency_seen, 0.1 - fast,
				       0.001);
	}
}

TEST(serial_time, a_stored_latency_that_no_longer_fits_is_replaced)
{
	struct rig *rig = rig_init_plain();

	rig->status.latency =
		(struct learned_latency){ 0.6, 0.7, 0.65, 1000000, 4800 };
	rig->settings.baud = 9600;
	rig_replug(rig);
	rig_run(rig, 10);
	CU_ASSERT(rig_gave(rig, 7, 0));
	rig->status.latency.baud = 9600;
	rig->teacher = 1e-4;
	rig_replug(rig);
	rig_run(rig, 25);
	CU_ASSERT_DOUBLE_EQUAL(rig->status.latency.mean, 0.1, 0.001);
}

TEST(serial_time, every_rate_and_parity_is_found)
{
	for (unsigned i = 2; baud_standard(i); i++) {
		for (unsigned parity = PARITY_NONE; parity <= PARITY_EVEN;
		     parity++) {
			struct rig *rig = rig_init_plain();

			rig->line =
				(struct line_setting){ baud_standard(i),
						       (enum parity)parity };
			rig_run(rig, 180);
			CU_ASSERT(rig_gave(rig, 20, 0));
			CU_ASSERT_EQUAL(rig->status.baud, rig->line.baud);
			CU_ASSERT_EQUAL(rig->status.parity, rig->line.parity);
			CU_ASSERT_FALSE(rig->status.searching);
		}
	}
}

TEST(serial_time, the_search_says_what_it_sees_and_is_remembered)
{
	struct rig *rig = rig_init_plain();

	rig->belief.dialect = DIALECT_TSIP;
	rig->line = (struct line_setting){ 4800, PARITY_NONE };
	rig_run(rig, 5);
	CU_ASSERT(rig_withheld(rig, REASON_NO_PROTOCOL));
	CU_ASSERT(rig->status.searching);
	CU_ASSERT_STRING_EQUAL(reason_text(REASON_NO_PROTOCOL),
			       "bytes arrive but do not parse");
	rig->teacher = 1e-4;
	rig_run(rig, 15);
	CU_ASSERT(rig_gave(rig, 7, 0));
	rig_replug(rig);
	rig_forget(rig);
	rig_run(rig, 4);
	CU_ASSERT(rig_gave(rig, 2, 0));
}

TEST(serial_time, a_change_of_rate_is_followed_unless_the_rate_is_given)
{
	for (unsigned given = 0; given < 2; given++) {
		struct rig *rig = rig_init_plain();

		rig->settings.baud = given * 9600;
		rig->line.baud = 9600;
		rig_run(rig, 10);
		rig->line.baud = 38400;
		rig_forget(rig);
		rig_run(rig, 40);
		CU_ASSERT(given ? rig_withheld(rig, REASON_NO_PROTOCOL)
				: rig_gave(rig, 15, 0));
	}
}

TEST(serial_time, late_bursts_are_ignored)
{
	static const double delays[] = { 0.02, 0.11, 0.7, 1.6 };

	for (unsigned i = 0; i < 4; i++) {
		struct rig *rig = rig_init_plain();

		rig->jitter = 1e-4;
		rig_run(rig, 10);
		rig_forget(rig);
		rig->latency += delays[i];
		rig_run(rig, 1);
		rig->latency -= delays[i];
		rig_run(rig, 10);
		CU_ASSERT(rig_gave(rig, 9, 0));
		CU_ASSERT(rig->tally.worst < 1e-3);
		CU_ASSERT_EQUAL(rig->tally.withdrawals, 0);
		/* The longest holds up the next burst too. */
		CU_ASSERT_EQUAL(rig->tally.dropped[RECEIVER_LATE_BURST],
				1 + (delays[i] > 1));
	}
}

static void compose_backlog(struct composition *out,
			    const struct belief *belief)
{
	for (int age = 12; age >= 0; age--) {
		struct belief old = *belief;

		old.utc -= age * NANOS_PER_SECOND;
		compose_epoch(out, &old);
	}
}

TEST(serial_time, a_backlog_that_escaped_the_flush_is_ignored)
{
	struct rig *rig = rig_init_plain();

	rig->compose = compose_backlog;
	rig_run(rig, 1);
	rig->compose = compose_epoch;
	rig_run(rig, 10);
	CU_ASSERT(rig_gave(rig, 8, 0));
	CU_ASSERT(rig->tally.worst < 1e-6);
}

TEST(serial_time, jamming_and_spoofing_withdraw_the_receiver)
{
	struct rig *rig = rig_init_plain();

	rig->belief.dialect = DIALECT_UBX;
	rig_run(rig, 10);
	rig_forget(rig);
	rig->belief.jamming = true;
	rig_run(rig, 10);
	CU_ASSERT(rig_withheld(rig, REASON_JAMMING));
	rig->settings.ignore_jamming = true;
	rig_replug(rig);
	rig_run(rig, 10);
	CU_ASSERT(rig_gave(rig, 7, 0));
	rig_forget(rig);
	rig->belief.spoofing = true;
	rig_run(rig, 10);
	CU_ASSERT(rig_withheld(rig, REASON_SPOOFING));
	CU_ASSERT_EQUAL(reason_state(rig->status.reason), SOURCE_INVALID);
}

TEST(serial_time, time_without_validity_needs_the_users_trust)
{
	struct rig *rig = rig_init_plain();

	rig->belief.dialect = DIALECT_ZDA;
	rig_run(rig, 10);
	CU_ASSERT(rig_withheld(rig, REASON_NO_VALIDITY));
	rig->settings.trust_unchecked = true;
	rig_replug(rig);
	rig_run(rig, 10);
	CU_ASSERT(rig_gave(rig, 7, 0));
	rig->belief = (struct belief){ .no_fix = true };
	rig_forget(rig);
	rig_run(rig, 10);
	CU_ASSERT(rig_withheld(rig, REASON_NO_FIX));
}

static void compose_stray_zda(struct composition *out,
			      const struct belief *belief)
{
	struct belief ahead = { DIALECT_ZDA,
				.utc = belief->utc + 2 * NANOS_PER_SECOND };

	compose_epoch(out, &ahead);
	compose_epoch(out, belief);
	compose_nmea(out, "GLGLL,,,,,,V,N");
	ahead.utc += NANOS_PER_SECOND;
	compose_epoch(out, &ahead);
}

TEST(serial_time, sentences_that_name_other_seconds_do_no_harm)
{
	struct rig *rig = rig_init_plain();

	rig->compose = compose_stray_zda;
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 17, 0));
	CU_ASSERT(rig->tally.worst < 1e-6);
}

/* NAV-STATUS has only the time of week. */
static void compose_status(struct composition *out, const struct belief *belief)
{
	uint8_t status[16] = { (uint8_t)(belief->utc / NANOS_PER_SECOND),
			       [4] = belief->no_fix ? 0 : 3, 1 };

	compose_ubx(out, 0x01, 0x03, status, sizeof status);
}

/* The NMEA claims a fix, whatever NAV-STATUS says. */
static void compose_status_last(struct composition *out,
				const struct belief *belief)
{
	compose_epoch(out, &(struct belief){ .utc = belief->utc });
	compose_status(out, belief);
}

TEST(serial_time, a_port_opened_in_mid_burst_slips_no_second)
{
	struct rig *rig = rig_init_plain();

	rig->compose = compose_status;
	rig_run(rig, 1);
	rig->compose = compose_status_last;
	rig_run(rig, 20);
	CU_ASSERT(rig_gave(rig, 16, 0));
	CU_ASSERT(rig->tally.worst < 1e-6);
}

TEST(serial_time, a_seldom_message_that_denies_the_fix_is_remembered)
{
	struct rig *rig = rig_init_plain();

	for (int second = 0; second < 60; second++) {
		rig->belief.no_fix = second % 10 == 0;
		rig->compose =
			second % 10 ? compose_epoch : compose_status_last;
		rig_run(rig, 1);
	}
	CU_ASSERT(rig_withheld(rig, REASON_NO_FIX));
}

static void compose_frozen(struct composition *out, const struct belief *belief)
{
	struct belief frozen = *belief;

	frozen.utc = instant("2027-03-04", "05:06:16");
	compose_epoch(out, &frozen);
}

TEST(serial_time, each_kind_of_silence_has_its_reason)
{
	struct rig *rig = rig_init_plain();

	rig_run(rig, 10);
	rig_forget(rig);
	rig->compose = compose_frozen;
	rig_run(rig, 6);
	CU_ASSERT(rig_withheld(rig, REASON_NO_TIME));
	rig->silent = true;
	rig_run(rig, 6);
	CU_ASSERT(rig_withheld(rig, REASON_NO_BYTES));
	CU_ASSERT_EQUAL(reason_state(rig->status.reason), SOURCE_SILENT);
	rig->compose = compose_epoch;
	for (int second = 0; second < 30; second++) {
		rig->silent = second % 2;
		rig_run(rig, 1);
		if (second == 6)
			rig_forget(rig);
	}
	CU_ASSERT(rig_gave(rig, 11, 0));
	CU_ASSERT_EQUAL(rig->tally.withdrawals, 0);
}
