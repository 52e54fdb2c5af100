/* The timebase on simulated clocks, which a test may slew and step. */
#include <stdlib.h>

#include "plugin/common/timebase.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define MICRO INT64_C(1000)
#define MILLI INT64_C(1000000)

static struct {
	struct prng prng;
	nanos raw;
	nanos bend_raw, bend_monotonic; /* where the slew last changed */
	double slew;
	nanos real_ahead, boot_ahead;
	unsigned readings;
} clocks;

static struct timebase timebase;

static nanos monotonic(void)
{
	return clocks.bend_monotonic +
	       llround((double)(clocks.raw - clocks.bend_raw) *
		       (1 + clocks.slew));
}

static struct clock_pair stamp_now(void)
{
	return (struct clock_pair){ clocks.raw,
				    monotonic() + clocks.real_ahead };
}

/** A reading takes 20 to 30 ns, and now and then is interrupted. */
static nanos read_clock(clockid_t id)
{
	clocks.readings++;
	clocks.raw += 20 + prng_below(&clocks.prng, 11);
	if (!prng_below(&clocks.prng, 2000))
		clocks.raw += 30 * MICRO;
	if (id == CLOCK_MONOTONIC_RAW)
		return clocks.raw;
	if (id == CLOCK_BOOTTIME)
		return monotonic() + clocks.boot_ahead;
	return id == CLOCK_REALTIME ? stamp_now().real : monotonic();
}

static void set_slew(double slew)
{
	clocks.bend_monotonic = monotonic();
	clocks.bend_raw = clocks.raw;
	clocks.slew = slew;
}

static void tick(int times)
{
	while (times--) {
		clocks.raw += NANOS_PER_SECOND;
		timebase_read(&timebase);
	}
}

static void begin(double slew)
{
	clocks.prng.state = 1;
	clocks.real_ahead = INT64_C(1800000000) * NANOS_PER_SECOND;
	set_slew(slew);
	timebase_init_with(&timebase, read_clock);
	tick(2);
}

/** How far off a stamp is placed; NANOS_LIMIT if it is refused. */
static nanos error_of(struct clock_pair stamp)
{
	nanos raw;

	if (!timebase_convert(&timebase, stamp.real, &raw))
		return NANOS_LIMIT;
	return llabs(raw - stamp.raw);
}

static struct clock_pair stamp_aged(nanos age)
{
	struct clock_pair stamp = stamp_now();

	clocks.raw += age;
	return stamp;
}

TEST(timebase, is_exact_and_does_not_wait_under_any_steady_slew)
{
	static const double slews[] = { 0, 37e-6, -500e-6, 0.083333, -0.1 };

	for (size_t i = 0; i < sizeof(slews) / sizeof(*slews); i++) {
		begin(slews[i]);
		for (nanos age = MICRO; age < NANOS_PER_SECOND; age *= 3) {
			tick(1);
			clocks.raw += 300 * MILLI;
			clocks.readings = 0;
			CU_ASSERT(error_of(stamp_aged(age)) <= 10);
			CU_ASSERT(clocks.readings < 30);
		}
		CU_ASSERT_EQUAL(timebase.steps + timebase.suspends, 0);
	}
}

TEST(timebase, places_a_stamp_that_waited_through_later_readings)
{
	struct clock_pair stamp;

	begin(0.05);
	stamp = stamp_aged(MILLI);
	for (int i = 0; i < 2000; i++) {
		clocks.raw += 10 * MICRO;
		timebase_read(&timebase);
	}
	CU_ASSERT(error_of(stamp) <= 10);
}

/** The RMS error when the slew is set anew, within `most`, every second. */
static double rms_under_changes(double most, nanos *worst)
{
	double sum = 0;

	begin(0);
	*worst = 0;
	for (int i = 0; i < 2000; i++) {
		nanos error;

		clocks.raw += prng_below(&clocks.prng, 500000000);
		set_slew(prng_uniform(&clocks.prng, -most, most));
		clocks.raw += prng_below(&clocks.prng, 500000000);
		error = error_of(stamp_aged(20 * MICRO +
					    prng_below(&clocks.prng, 200000)));
		sum += (double)error * (double)error;
		*worst = error > *worst ? error : *worst;
	}
	return sqrt(sum / 2000);
}

TEST(timebase, stays_within_tens_of_nanoseconds_as_the_slew_changes)
{
	static const double mosts[] = { 1e-6, 500e-6, 5e-3, 0.083333 };
	nanos worst;

	for (size_t i = 0; i < sizeof(mosts) / sizeof(*mosts); i++) {
		CU_ASSERT(rms_under_changes(mosts[i], &worst) < 50);
		CU_ASSERT(worst < 200);
	}
}

TEST(timebase, follows_a_hard_slew_that_starts_just_around_a_stamp)
{
	for (int sign = -1; sign <= 1; sign += 2) {
		struct clock_pair stamp;

		begin(0);
		clocks.raw += 700 * MILLI;
		stamp = stamp_aged(50 * MICRO);
		set_slew(sign * 0.083333);
		clocks.raw += 50 * MICRO;
		CU_ASSERT(error_of(stamp) <= 50);

		begin(0);
		clocks.raw += 700 * MILLI;
		set_slew(sign * 0.083333);
		clocks.raw += 50 * MICRO;
		CU_ASSERT(error_of(stamp_aged(50 * MICRO)) <= 50);
	}
}

TEST(timebase, refuses_a_stamp_from_before_a_step_of_any_size)
{
	for (nanos size = 5 * MICRO; size < 90000 * NANOS_PER_SECOND;
	     size *= 7) {
		for (int sign = -1; sign <= 1; sign += 2) {
			struct clock_pair stamp;

			begin(100e-6);
			stamp = stamp_aged(20 * MICRO);
			clocks.real_ahead += sign * size;
			for (int i = 0; i < 5; i++) {
				CU_ASSERT_EQUAL(error_of(stamp), NANOS_LIMIT);
				tick(1);
			}
			CU_ASSERT(error_of(stamp_aged(50 * MICRO)) <= 10);
			CU_ASSERT(timebase.steps == 1 && !timebase.suspends);
		}
	}
}

TEST(timebase, works_again_at_once_after_a_step_of_hours)
{
	begin(0);
	clocks.real_ahead -= 7200 * NANOS_PER_SECOND;
	timebase_read(&timebase);
	clocks.raw += MILLI;
	CU_ASSERT(error_of(stamp_aged(50 * MICRO)) <= 10);
}

TEST(timebase, notices_a_suspend)
{
	struct clock_pair stamp;

	begin(0);
	stamp = stamp_aged(20 * MICRO);
	clocks.real_ahead += 2 * NANOS_PER_SECOND;
	clocks.boot_ahead += 2 * NANOS_PER_SECOND;
	CU_ASSERT_EQUAL(error_of(stamp), NANOS_LIMIT);
	CU_ASSERT(timebase.suspends == 1 && !timebase.steps);
}

TEST(timebase, refuses_no_stamp_and_one_from_the_future)
{
	struct clock_pair stamp;

	begin(0);
	stamp = stamp_now();
	stamp.real += MILLI;
	CU_ASSERT_EQUAL(error_of(stamp), NANOS_LIMIT);
	CU_ASSERT_EQUAL(error_of((struct clock_pair){ 0 }), NANOS_LIMIT);
}

TEST(timebase, an_old_stamp_after_a_bend_needs_a_wider_tolerance)
{
	for (int wide = 0; wide < 2; wide++) {
		nanos error;

		begin(0);
		if (wide)
			timebase.tolerance = MILLI;
		clocks.raw += 500 * MILLI;
		set_slew(0.01);
		clocks.raw += 400 * MILLI;
		error = error_of(stamp_aged(40 * MILLI));
		CU_ASSERT(wide ? error < MILLI : error == NANOS_LIMIT);
	}
}
