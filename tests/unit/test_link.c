#include "sync/link/bounds.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define FLOOR 50e-6

struct trip {
	struct link link;
	struct prng prng;
	unsigned second;
	double offset;
	double skew;
	double wander;
	double queue[2];
	double (*shape)(struct trip *trip, unsigned way); /* added to delays */
	double level;
	double heat; /* what the frequency has still to gain, in 20 s or so */
	unsigned interval;
	double worst;
};

static void trip_start(struct trip *trip, uint64_t seed, double skew,
		       double wander)
{
	*trip = (struct trip){ .prng = { seed },
			       .second = 100,
			       .offset = 12.5,
			       .skew = skew,
			       .wander = wander,
			       .queue = { 20e-6, 20e-6 },
			       .interval = 1 };
	link_init(&trip->link, 1);
}

static nanos trip_now(const struct trip *trip)
{
	return trip->second * NANOS_PER_SECOND;
}

static nanos trip_theirs(const struct trip *trip, double into)
{
	return trip_now(trip) +
	       nanos_from_seconds(into * (1 + trip->skew) + trip->offset);
}

static double trip_delay(struct trip *trip, unsigned way)
{
	return FLOOR + prng_exponential(&trip->prng, trip->queue[way]) +
	       (trip->shape ? trip->shape(trip, way) : 0);
}

/*
 * A packet each way if due. Returns the estimate's error at the second's end.
 */
static double trip_step(struct trip *trip)
{
	double error;

	if (trip->second % trip->interval == 0) {
		double out = trip_delay(trip, 0), back = trip_delay(trip, 1);

		link_add_out(&trip->link, trip_now(trip),
			     trip_theirs(trip, out));
		link_add_in(&trip->link, trip_theirs(trip, 0.3),
			    trip_now(trip) + nanos_from_seconds(0.3 + back));
	}
	trip->second++;
	trip->offset += trip->skew;
	trip->skew += prng_normal(&trip->prng, trip->wander) + trip->heat / 20;
	trip->heat -= trip->heat / 20;
	link_update(&trip->link, trip_now(trip));
	error = nanos_to_seconds(trip->link.offset.offset) - trip->offset;
	trip->worst = fmax(trip->worst, fabs(error));
	return error;
}

static double trip_rms(struct trip *trip, unsigned seconds)
{
	double squares = 0;

	trip->worst = 0;
	for (unsigned i = 0; i < seconds; i++)
		squares += real_square(trip_step(trip));
	return sqrt(squares / seconds);
}

/* The settled error over a few seeds, with delays of this shape alone. */
static double shape_rms(double (*shape)(struct trip *trip, unsigned way))
{
	double squares = 0;

	for (unsigned seed = 0; seed < 4; seed++) {
		struct trip trip;

		trip_start(&trip, seed, -40e-6, 2e-9);
		trip.queue[0] = trip.queue[1] = 0;
		trip.shape = shape;
		trip_rms(&trip, 1000);
		squares += real_square(trip_rms(&trip, 1500));
	}
	return sqrt(squares / 4);
}

static bool trip_chance(struct trip *trip, double probability)
{
	return prng_uniform(&trip->prng, 0, 1) < probability;
}

static double blurred(struct trip *trip, unsigned way)
{
	(void)way;
	return prng_normal(&trip->prng, 5e-6);
}

static double two_modes(struct trip *trip, unsigned way)
{
	return blurred(trip, way) / 5 +
	       (trip_chance(trip, way ? 0.3 : 0.9) ? 30e-6 : 0);
}

static double rarely_fast(struct trip *trip, unsigned way)
{
	double gain = prng_uniform(&trip->prng, 10e-6, 30e-6);

	return blurred(trip, way) / 2.5 - (trip_chance(trip, 0.02) ? gain : 0);
}

static double shifting_load(struct trip *trip, unsigned way)
{
	if (way == 0 && trip_chance(trip, 0.02))
		trip->level = prng_uniform(&trip->prng, 0, 15e-6);
	return trip->level +
	       prng_erlang(&trip->prng, 3, 4e-6 + trip->level / 2);
}

static double rerouted(struct trip *trip, unsigned way)
{
	(void)way;
	return trip->level;
}

static double rerouted_one_way(struct trip *trip, unsigned way)
{
	return way ? trip->level : 0;
}

TEST(link, averages_a_blurred_floor)
{
	CU_ASSERT(shape_rms(blurred) < 1e-6);
}

TEST(link, uses_both_of_two_modes_and_takes_the_lower_as_equal)
{
	CU_ASSERT(shape_rms(two_modes) < 0.5e-6);
}

TEST(link, rare_fast_packets_do_not_pull_it)
{
	CU_ASSERT(shape_rms(rarely_fast) < 0.6e-6);
}

TEST(link, does_not_take_shifting_load_for_wander)
{
	CU_ASSERT(shape_rms(shifting_load) < 0.95e-6);
}

TEST(link, follows_a_crystal_that_changes_under_load)
{
	for (unsigned seed = 0; seed < 8; seed++) {
		struct trip trip;

		trip_start(&trip, seed, 20e-6, 2e-9);
		trip.queue[0] = trip.queue[1] = 0;
		trip.shape = shifting_load;
		trip_rms(&trip, 500);
		for (unsigned step = 0; step < 8; step++) {
			trip.skew += step & 2 ? -0.15e-6 : 0.15e-6;
			CU_ASSERT(trip_rms(&trip, 250) < 3.5e-6);
		}
	}
}

TEST(link, a_route_change_of_any_size_is_not_taken_for_the_crystal)
{
	for (unsigned i = 0; i < 16; i++) {
		double by = 120e-6 * pow(1.4, i);
		struct trip trip;

		trip_start(&trip, i, 57e-6, 3e-9);
		trip.shape = rerouted;
		trip.level = i % 2 * by;
		trip_rms(&trip, 1000);
		trip.level = by - trip.level;
		trip_rms(&trip, 600);
		CU_ASSERT(trip.worst < by / 20);
	}
}

static double rerouted_unequally(struct trip *trip, unsigned way)
{
	return way ? trip->level : trip->level / 2;
}

TEST(link, a_small_unequal_route_change_leaves_the_slope)
{
	for (unsigned i = 0; i < 8; i++) {
		struct trip trip;
		double worst = 0;

		trip_start(&trip, i, 57e-6, 3e-9);
		trip.shape = rerouted_unequally;
		trip.level = i % 2 * 50e-6;
		trip_rms(&trip, 1000);
		trip.level = 50e-6 - trip.level;
		for (unsigned second = 0; second < 300; second++) {
			trip_step(&trip);
			worst = fmax(worst,
				     fabs(trip.link.offset.slope - trip.skew));
		}
		CU_ASSERT(worst < 0.25e-6);
	}
}

TEST(link, a_route_change_both_ways_and_back_leaves_no_spike)
{
	static const struct {
		double from, by, queue;
	} routes[] = { { 10e-3, 5e-3, 500e-6 },
		       { 10e-3, -5e-3, 500e-6 },
		       { 0, 300e-6, 20e-6 },
		       { 1e-3, -300e-6, 20e-6 } };

	for (unsigned i = 0; i < sizeof routes / sizeof *routes; i++) {
		double worst[2];

		for (unsigned changes = 0; changes < 2; changes++) {
			struct trip trip;

			trip_start(&trip, i, 57e-6, 3e-9);
			trip.queue[0] = trip.queue[1] = routes[i].queue;
			trip.shape = rerouted;
			trip.level = routes[i].from;
			trip_rms(&trip, 1500);
			trip.level += changes * routes[i].by;
			trip_rms(&trip, 1500);
			worst[changes] = trip.worst;
			trip.level = routes[i].from;
			trip_rms(&trip, 1500);
			worst[changes] = fmax(worst[changes], trip.worst);
		}
		CU_ASSERT(worst[1] < 3 * worst[0]);
	}
}

TEST(link, a_queue_that_stands_for_half_an_hour_does_not_move_it)
{
	for (unsigned i = 0; i < 2; i++) {
		struct trip trip;

		trip_start(&trip, 1, 20e-6, 2e-9);
		trip.shape = rerouted_one_way;
		trip_rms(&trip, 1000);
		trip.level = i ? 2e-3 : 150e-6;
		CU_ASSERT(trip_rms(&trip, 1800) < 3e-6);
		trip.level = 0;
		CU_ASSERT(trip_rms(&trip, 1000) < 3e-6);
	}
}

TEST(link, follows_a_warming_crystal_and_says_how_well)
{
	static const struct {
		unsigned interval;
		double worst;
	} cases[] = { { 1, 50e-6 }, { 16, 300e-6 }, { 64, 900e-6 } };

	for (unsigned i = 0; i < sizeof cases / sizeof *cases; i++) {
		unsigned interval = cases[i].interval;
		double squares = 0;
		struct trip trip;

		trip_start(&trip, i, 20e-6, 2e-9);
		link_init(&trip.link, trip.interval = interval);
		trip_rms(&trip, 300 * interval + 700);
		trip.heat = 10e-6;
		trip_rms(&trip, 10 + 2 * interval);
		for (unsigned j = 0; j < 100 + 8 * interval; j++) {
			double error = trip_step(&trip);

			squares += error * error / trip.link.variance;
		}
		CU_ASSERT(trip.worst < cases[i].worst);
		CU_ASSERT(squares / (100 + 8 * interval) < 4);
	}
}

TEST(link, its_variances_are_honest_from_the_first_packets)
{
	for (unsigned until = 3; until < 1000; until *= 3) {
		double offset = 0, slope = 0;

		for (unsigned seed = 0; seed < 40; seed++) {
			struct trip trip;
			double error;

			trip_start(&trip, seed, 70e-6, 2e-9);
			trip.shape = seed % 2 ? blurred : NULL;
			trip_rms(&trip, until - 1);
			error = trip_step(&trip);
			offset += error * error / trip.link.variance / 40;
			slope += real_square(trip.link.offset.slope -
					     trip.skew) /
				 trip.link.slope_variance / 40;
		}
		CU_ASSERT(offset > 0.1 && offset < 4);
		CU_ASSERT(slope > 0.1 && slope < 4);
	}
}

TEST(link, averages_hardware_timestamps_at_sixteen_a_second)
{
	double squares = 0;
	struct trip trip;

	trip_start(&trip, 2, 30e-6, 1e-9);
	for (unsigned i = 0; i < 600; i++) {
		for (unsigned j = 0; j < 16; j++) {
			double at = j / 16.0;
			double out = 4e-6 + prng_normal(&trip.prng, 40e-9);
			double back = 4e-6 + prng_normal(&trip.prng, 40e-9);

			link_add_out(&trip.link,
				     trip_now(&trip) + nanos_from_seconds(at),
				     trip_theirs(&trip, at + out));
			link_add_in(&trip.link, trip_theirs(&trip, at),
				    trip_now(&trip) +
					    nanos_from_seconds(at + back));
		}
		trip.interval = UINT32_MAX;
		squares += real_square(trip_step(&trip)) * (i >= 200);
	}
	CU_ASSERT(sqrt(squares / 400) < 9e-9);
}

TEST(link, a_packet_for_the_bounds_narrows_them_and_leaves_the_estimate)
{
	struct range before, after;
	struct trip trip;
	nanos now, offset;

	trip_start(&trip, 3, 10e-6, 0);
	trip_rms(&trip, 100);
	now = trip_now(&trip);
	offset = trip.link.offset.offset;
	link_bounds(&trip.link, now, 1e-6, &before);
	link_bound_out(&trip.link, now, trip_theirs(&trip, 1e-6));
	link_bound_in(&trip.link, trip_theirs(&trip, -9e-6), now);
	link_update(&trip.link, now);
	link_bounds(&trip.link, now, 1e-6, &after);
	CU_ASSERT(range_width(after) < range_width(before) / 5);
	CU_ASSERT_EQUAL(trip.link.offset.offset, offset);
}

TEST(link, finds_the_skew_and_offset_exactly_without_queues)
{
	struct trip trip;

	trip_start(&trip, 3, 87e-6, 0);
	trip.queue[0] = trip.queue[1] = 0;
	trip_rms(&trip, 40);
	CU_ASSERT(trip_rms(&trip, 100) < 20e-9);
	CU_ASSERT_DOUBLE_EQUAL(trip.link.offset.slope, 87e-6, 1e-9);
	CU_ASSERT_DOUBLE_EQUAL(trip.link.round_trip, 2 * FLOOR, 50e-9);
}

TEST(link, bounds_hold_from_the_first_packet_whatever_the_queues)
{
	for (unsigned seed = 0; seed < 300; seed++) {
		struct trip trip;

		trip_start(&trip, seed, 0, 2e-8);
		trip.skew = prng_uniform(&trip.prng, -900e-6, 900e-6);
		for (unsigned i = 0; i < 2; i++)
			trip.queue[i] = exp(prng_uniform(&trip.prng, -14, -5));
		for (unsigned i = 0; i < 60; i++) {
			nanos truth;
			struct range bounds;

			trip_step(&trip);
			truth = nanos_from_seconds(trip.offset);
			CU_ASSERT_FATAL(link_bounds(&trip.link, trip_now(&trip),
						    1e-6,
						    &bounds) == LINK_BOUNDED);
			CU_ASSERT_FATAL(range_clamp(bounds, truth) == truth);
		}
	}
}

TEST(link, one_quiet_direction_carries_it_through_congestion)
{
	double squares = 0;

	for (unsigned seed = 0; seed < 8; seed++) {
		struct trip trip;

		trip_start(&trip, seed, 30e-6, 1.5e-9);
		trip_rms(&trip, 800);
		trip.queue[0] = 3e-3;
		squares += real_square(trip_rms(&trip, 200));
	}
	CU_ASSERT(sqrt(squares / 8) < 1.2e-6);
}

TEST(link, recovers_from_a_step_in_frequency)
{
	struct trip trip;

	trip_start(&trip, 4, 10e-6, 1e-9);
	trip_rms(&trip, 600);
	trip.skew += 150e-6;
	trip_rms(&trip, 60);
	CU_ASSERT(trip_rms(&trip, 100) < 10e-6);
}

TEST(link, a_jump_of_either_clock_breaks_it)
{
	for (int sign = -1; sign <= 1; sign += 2) {
		struct range bounds;
		struct trip trip;

		trip_start(&trip, 5, 10e-6, 0);
		trip_rms(&trip, 50);
		trip.offset += sign * 2.0;
		link_add_out(&trip.link, trip_now(&trip),
			     trip_theirs(&trip, FLOOR));
		link_add_in(&trip.link, trip_theirs(&trip, 2.5),
			    trip_now(&trip) + nanos_from_seconds(2.5 + FLOOR));
		CU_ASSERT_EQUAL(
			link_bounds(&trip.link, trip_now(&trip), 1e-6, &bounds),
			LINK_BROKEN);
	}
}
