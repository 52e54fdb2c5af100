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
};

static void trip_start(struct trip *trip, uint64_t seed, double skew,
		       double wander)
{
	*trip = (struct trip){ .prng = { seed },
			       .second = 100,
			       .offset = 12.5,
			       .skew = skew,
			       .wander = wander,
			       .queue = { 20e-6, 20e-6 } };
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

/* A packet each way. Returns the error of the estimate at the second's end. */
static double trip_step(struct trip *trip)
{
	double out = FLOOR + prng_exponential(&trip->prng, trip->queue[0]);
	double back = FLOOR + prng_exponential(&trip->prng, trip->queue[1]);

	link_add_out(&trip->link, trip_now(trip), trip_theirs(trip, out));
	link_add_in(&trip->link, trip_theirs(trip, 0.3),
		    trip_now(trip) + nanos_from_seconds(0.3 + back));
	trip->second++;
	trip->offset += trip->skew;
	trip->skew += prng_normal(&trip->prng, trip->wander);
	link_update(&trip->link, trip_now(trip));
	return nanos_to_seconds(trip->link.offset.offset) - trip->offset;
}

static double trip_rms(struct trip *trip, unsigned seconds)
{
	double squares = 0;

	for (unsigned i = 0; i < seconds; i++)
		squares += real_square(trip_step(trip));
	return sqrt(squares / seconds);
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
