/* Following a PTP hardware clock from readings that are noisy and lopsided. */
#include <stdlib.h>

#include "plugin/common/phc.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define STEP (NANOS_PER_SECOND / 4)
#define LOPSIDED 100
#define ERROR 600

static struct {
	struct phc_track track;
	struct prng prng;
	nanos raw, phc;
	double gain;
} model;

static struct phc_reading reading_now(void)
{
	nanos noise = llround(prng_normal(&model.prng, 20));

	return (struct phc_reading){ model.raw + LOPSIDED + noise, model.phc,
				     ERROR };
}

static void advance(void)
{
	model.raw += STEP;
	model.phc += STEP + llround(STEP * model.gain);
}

/** The worst error of converting a time just before each reading. */
static nanos follow(unsigned readings)
{
	nanos worst = 0, raw, error;

	while (readings--) {
		advance();
		if (phc_track_convert(&model.track, model.phc, &raw, &error)) {
			CU_ASSERT(llabs(raw - model.raw) <= error);
			if (llabs(raw - model.raw - LOPSIDED) > worst)
				worst = llabs(raw - model.raw - LOPSIDED);
		}
		phc_track_add(&model.track, reading_now());
	}
	return worst;
}

static void begin(void)
{
	model.track = (struct phc_track){ 0 };
	model.raw = 5 * NANOS_PER_SECOND;
	model.phc = 1800000000 * NANOS_PER_SECOND;
	model.gain = 73e-6;
	follow(PHC_READINGS);
}

TEST(phc, a_line_through_the_readings_is_better_than_any_one)
{
	begin();
	CU_ASSERT(follow(400) < 45);
	CU_ASSERT(model.track.count > 1 && model.track.restarts == 0);
}

TEST(phc, a_change_of_rate_stays_within_the_error)
{
	begin();
	for (int i = 0; i < 20; i++) {
		model.gain += 0.9e-6;
		follow(3);
	}
	CU_ASSERT(model.track.count > 1);
}

TEST(phc, a_step_is_noticed_and_followed)
{
	static const nanos steps[] = { 37 * NANOS_PER_SECOND, -5000, 5000,
				       -1800000000 * NANOS_PER_SECOND };
	nanos raw, error;

	for (unsigned i = 0; i < 4; i++) {
		begin();
		advance();
		CU_ASSERT(phc_track_agrees(&model.track, reading_now()));
		model.phc += steps[i];
		CU_ASSERT(!phc_track_agrees(&model.track, reading_now()));
		phc_track_add(&model.track, reading_now());
		CU_ASSERT(!phc_track_convert(&model.track, model.phc, &raw,
					     &error));
		follow(PHC_READINGS);
		CU_ASSERT(follow(10) < 45 && model.track.restarts == 1);
	}
}

TEST(phc, a_time_far_from_the_readings_is_refused)
{
	nanos raw, error;

	begin();
	CU_ASSERT(!phc_track_convert(&model.track, model.phc + 12 * STEP, &raw,
				     &error));
	CU_ASSERT(!phc_track_convert(&model.track, 0, &raw, &error));
	CU_ASSERT(!phc_track_convert(&model.track, INT64_MIN, &raw, &error));
}
