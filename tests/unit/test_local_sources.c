/* A PTP clock's time, and the numbering of a PPS alone. */
#include "plugin/engine/numbering.h"
#include "plugin/reader/clock.h"
#include "tests/unit/transcript.h"
#include "tests/unit/unit.h"

#define SECOND NANOS_PER_SECOND

TEST(local_sources, a_clock_on_tai_is_right_on_both_sides_of_a_leap_second)
{
	nanos midnight = instant("2030-07-01", "00:00:00");
	struct receiver_settings settings = { .accuracy = 1e-6 };
	struct device device = { .scale = SCALE_TAI };
	struct reader_task task = { &settings, &device,
				    .notbefore = 1700000000 };
	struct phc_reading seen = { SECOND, midnight + 36 * SECOND, 500 };
	struct reading reading;

	CU_ASSERT_EQUAL(clock_interpret(&task, seen, 0, &reading),
			REASON_NO_UTC);
	task.leaps = (struct leap_list){
		{ { { midnight / SECOND, 1 } }, 1, midnight / SECOND + 99 }, 19
	};
	CU_ASSERT(!clock_interpret(&task, seen, 0, &reading) &&
		  reading.utc == midnight - SECOND);
	CU_ASSERT_DOUBLE_EQUAL(reading.above, 1.5e-6, 1e-12);
	seen.phc += SECOND;
	CU_ASSERT_EQUAL(clock_interpret(&task, seen, 0, &reading),
			REASON_NO_UTC);
	seen.phc += SECOND;
	CU_ASSERT(!clock_interpret(&task, seen, 2e-5, &reading) &&
		  reading.utc == midnight);
	CU_ASSERT_DOUBLE_EQUAL(reading.below, 2.05e-5, 1e-12);
	CU_ASSERT_EQUAL(clock_interpret(&task, seen, INFINITY, &reading),
			REASON_CLOCK_UNBOUNDED);
	seen.phc = 5000 * SECOND;
	CU_ASSERT_EQUAL(clock_interpret(&task, seen, 0, &reading),
			REASON_CLOCK_UNSET);
}

/* Slot 0 is the PPS. Slots 1 and 2 are receivers; the last is `fast`. */
static enum reason numbered(double width, double fast, double pulse_late,
			    unsigned minsources)
{
	struct node_config config = node_config_default();
	nanos utc = instant("2027-03-04", "05:06:07"), now = SECOND;
	struct reading pulse = { .utc = SECOND, .below = 1e-6, .above = 5e-5 };
	enum reason reason;
	struct node *node;

	config.id = 1;
	config.receivers = 3;
	node = node_create(&config, now);
	for (; now < 20 * SECOND; now += SECOND) {
		for (unsigned slot = 1; slot < 3; slot++) {
			struct reading reading = {
				now,
				utc + now +
					nanos_from_seconds(fast) * (slot - 1),
				width / 2, width / 2, false
			};

			node_receiver_read(node, slot, &reading, now);
		}
		node_tick(node, now);
	}
	config.minsources = minsources;
	pulse.raw = now - SECOND + nanos_from_seconds(pulse_late);
	reason = numbering_apply(node, &config, 1, &pulse, now);
	CU_ASSERT(reason != REASON_NONE || pulse.utc == utc + now - SECOND);
	node_destroy(node);
	return reason;
}

TEST(local_sources, a_pulse_is_numbered_only_by_narrow_sources_that_agree)
{
	CU_ASSERT_EQUAL(numbered(0.1, 0, 0, 2), REASON_NONE);
	CU_ASSERT_EQUAL(numbered(0.1, 0, 0, 3), REASON_UNNUMBERED);
	CU_ASSERT_EQUAL(numbered(0.95, 0, 0, 1), REASON_UNNUMBERED);
	CU_ASSERT_NOT_EQUAL(numbered(0.1, 1, 0, 1), REASON_NONE);
	CU_ASSERT_EQUAL(numbered(0.1, 0, 0.2, 1), REASON_CONTESTED);
}
