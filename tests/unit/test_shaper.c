#include "plugin/engine/shaper.h"
#include "sync/node.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#include <math.h>

#define SECOND NANOS_PER_SECOND
#define START (INT64_C(1803895200) * SECOND)

static struct estimate estimate_at(int second, double below, double above)
{
	return (struct estimate){ .state = NODE_SYNCHRONISED,
				  .valid = true,
				  .feed = true,
				  .raw = second * SECOND,
				  .utc = START + second * SECOND,
				  .below = below,
				  .above = above };
}

static double moved(const struct estimate *estimate)
{
	return nanos_to_seconds(estimate->utc - START - estimate->raw);
}

static bool passes(struct gate *gate, int second, double half_width)
{
	struct estimate estimate = estimate_at(second, half_width, half_width);

	return gate_pass(gate, &estimate, 1e-3);
}

TEST(shaper, a_gate_opens_within_maxerror_and_does_not_flap)
{
	struct gate gate = { 0 };

	CU_ASSERT(!passes(&gate, 1, 1.01e-3));
	CU_ASSERT(passes(&gate, 2, 0.99e-3));
	CU_ASSERT(!passes(&gate, 3, INFINITY));
	CU_ASSERT(!passes(&gate, 62, 0.99e-3));
	CU_ASSERT(passes(&gate, 63, 0.99e-3));
	CU_ASSERT(!passes(&gate, 64, 1.01e-3));
	CU_ASSERT(passes(&gate, 65, 0.79e-3));
}

TEST(shaper, a_sample_is_within_maxerror_of_the_whole_bound)
{
	struct estimate late = estimate_at(1, 0.1e-3, 1.5e-3);
	struct estimate early = estimate_at(1, 1.5e-3, 0.1e-3);
	struct estimate inside = estimate_at(1, 0.9e-3, 0);
	struct gate gate = { 0 };

	CU_ASSERT(gate_pass(&gate, &late, 1e-3));
	CU_ASSERT_DOUBLE_EQUAL(moved(&late), 0.5e-3, 2e-9);
	CU_ASSERT(gate_pass(&gate, &early, 1e-3));
	CU_ASSERT_DOUBLE_EQUAL(moved(&early), -0.5e-3, 2e-9);
	CU_ASSERT(gate_pass(&gate, &inside, 1e-3));
	CU_ASSERT(moved(&inside) == 0);
}

/* What comes out when a settled estimate moves by `step`. */
static double after_step(double below, double above, double step,
			 bool has_receiver)
{
	struct smoother smoother = { 0 };
	struct estimate estimate;

	for (int second = 0; second < 1000; second++) {
		estimate = estimate_at(second, below, above);
		smoother_apply(&smoother, &estimate, has_receiver);
	}
	estimate = estimate_at(1000, below, above);
	estimate.utc += nanos_from_seconds(step);
	estimate = smoother_apply(&smoother, &estimate, has_receiver);
	return moved(&estimate);
}

TEST(shaper, only_serial_time_is_smoothed_and_only_within_its_bound)
{
	CU_ASSERT_DOUBLE_EQUAL(after_step(0.1, 0.85, 50e-6, true), 0, 1e-6);
	CU_ASSERT_DOUBLE_EQUAL(after_step(0.1, 0.85, -0.02, false), 0, 1e-6);
	CU_ASSERT_DOUBLE_EQUAL(after_step(0.01, 0.01, 1e-3, true), 0, 1e-6);
	/* PPS, a distant peer, and bounds that the output would leave. */
	CU_ASSERT_DOUBLE_EQUAL(after_step(1e-6, 4e-3, -1e-4, true), -1e-4,
			       2e-9);
	CU_ASSERT_DOUBLE_EQUAL(after_step(0.01, 0.01, 1e-3, false), 1e-3, 2e-9);
	CU_ASSERT_DOUBLE_EQUAL(after_step(0.1, 0.85, -1, true), -1, 2e-9);
	CU_ASSERT_DOUBLE_EQUAL(after_step(1e-4, 0.85, 1e-3, true), 1e-3, 2e-9);
}

struct swing {
	double estimate;
	double output;
};

/* The worst frequency error over one second, in minutes 10 to 20. For half a
 * minute of those, `load` adds to the jitter. */
static struct swing serial_play(uint64_t seed, double jitter, double load,
				double skew)
{
	struct node_config config = node_config_default();
	struct estimate before[2] = { 0 };
	struct smoother smoother = { 0 };
	struct prng prng = { seed };
	double worst[2] = { 0 };
	struct node *node;

	config.id = 1;
	config.receivers = 1;
	node = node_create(&config, SECOND);
	for (int second = 1; second <= 1200; second++) {
		double late =
			0.1 + prng_uniform(&prng, 0, jitter) +
			(second / 30 == 24 ? prng_uniform(&prng, 0, load) : 0);
		struct reading reading = {
			.raw = nanos_from_seconds((second + late) / (1 + skew)),
			.utc = START + second * SECOND + SECOND / 10,
			.below = 0.1,
			.above = 0.85,
		};
		nanos tick = nanos_from_seconds((second + 0.5) / (1 + skew));
		struct estimate now[2];

		node_receiver_read(node, 0, &reading, tick);
		node_tick(node, tick);
		now[0] = node_estimate(node, tick);
		now[1] = smoother_apply(&smoother, &now[0], true);
		for (int i = 0; i < 2; i++) {
			nanos error = now[i].utc - before[i].utc - SECOND;

			if (second > 600)
				worst[i] = fmax(worst[i],
						fabs(nanos_to_seconds(error)));
			before[i] = now[i];
		}
	}
	node_destroy(node);
	return (struct swing){ worst[0], worst[1] };
}

TEST(shaper, serial_jitter_does_not_reach_the_frequency)
{
	unsigned over = 0;

	/* The best fit to 30 ms for ten minutes has a deviation of 2 ppm. */
	for (uint64_t seed = 1; seed <= 200; seed++) {
		double skew = (double)seed * 0.5e-6 - 50e-6;
		struct swing least = serial_play(seed, 0.01, 0, skew);
		struct swing most = serial_play(seed, 0.03, 0, skew);

		CU_ASSERT(least.output < 5e-6);
		CU_ASSERT(most.output < most.estimate / 5);
		over += most.output > 5e-6;
	}
	CU_ASSERT(over <= 20);
}

TEST(shaper, a_busy_half_minute_does_not_reach_the_frequency)
{
	unsigned over = 0;

	for (uint64_t seed = 1; seed <= 50; seed++) {
		struct swing swing = serial_play(seed, 0.01, 0.1, 20e-6);

		CU_ASSERT(swing.output < swing.estimate / 5);
		over += swing.output > 5e-6;
	}
	CU_ASSERT(over <= 10);
}
