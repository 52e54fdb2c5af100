#include "sync/source/track.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

/* One reading in `wild_every` is 200 us late. */
static double track_rms(double jitter, double wander, unsigned wild_every)
{
	struct prng prng = { 6 };
	double offset = 0, skew = -60e-6, squares = 0;
	struct track track;

	track_start(&track, 0, 0, 3 * jitter);
	for (unsigned i = 1; i <= 2000; i++) {
		double late = i % wild_every ? 0 : 200e-6;

		offset += skew;
		skew += prng_normal(&prng, wander);
		track_update(&track, i * NANOS_PER_SECOND,
			     nanos_from_seconds(offset - late +
						prng_normal(&prng, jitter)));
		if (i > 500)
			squares += real_square(
				nanos_to_seconds(track.line.offset) - offset);
	}
	return sqrt(squares / 1500);
}

TEST(track, smooths_pulses_and_serial_time_with_no_tuning)
{
	CU_ASSERT(track_rms(1e-6, 1e-9, UINT32_MAX) < 0.3e-6);
	CU_ASSERT(track_rms(50e-3, 1e-9, UINT32_MAX) < 5e-3);
}

TEST(track, keeps_up_with_an_erratic_crystal)
{
	CU_ASSERT(track_rms(1e-6, 1e-7, UINT32_MAX) < 0.8e-6);
}

TEST(track, wild_readings_have_little_pull)
{
	CU_ASSERT(track_rms(1e-6, 1e-9, 50) < 0.5e-6);
}

TEST(track, a_busy_host_with_many_late_readings_has_little_pull)
{
	CU_ASSERT(track_rms(1e-6, 1e-9, 10) < 0.35e-6);
}

TEST(track, follows_a_warming_crystal_within_seconds)
{
	struct prng prng = { 7 };
	double offset = 0, skew = 20e-6, heat = 0, worst = 0;
	struct track track;

	track_start(&track, 0, 0, 3e-6);
	for (unsigned i = 1; i <= 1500; i++) {
		offset += skew;
		heat = i == 1000 ? 10e-6 : heat - heat / 20;
		skew += heat / 20 + prng_normal(&prng, 1e-9);
		track_update(
			&track, i * NANOS_PER_SECOND,
			nanos_from_seconds(offset + prng_normal(&prng, 1e-6)));
		worst = fmax(worst, fabs(nanos_to_seconds(track.line.offset) -
					 offset));
	}
	CU_ASSERT(worst < 10e-6);
}
