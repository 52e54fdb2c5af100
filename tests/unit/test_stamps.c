/* Which of a link's lanes is used, and what a change of lane does. */
#include <string.h>

#include "sync/link/bounds.h"
#include "sync/link/stamps.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"

#define SKEW 40e-6

/** A lane's delays. Index 0 is from end 0. With no floor it does not exist. */
struct path_delays {
	double floor[2];
	double queue;
};

static const struct path_delays COLD = { { 12e-6, 20e-6 }, 4e-6 };
static const struct path_delays WARM = { { 1e-6, 1e-6 }, 0.3e-6 };
static const struct path_delays HELD = { { 60e-6, 90e-6 }, 10e-6 };
static const struct path_delays WIRE = { { 0.3e-6, 0.3e-6 }, 20e-9 };

static struct {
	struct stamps ends[2];
	struct path_delays lanes[LANE_COUNT];
	struct prng prng;
	nanos now;
	unsigned changes; /* of end 0's lane */
	unsigned split;	  /* seconds in which the ends' lanes differed */
	double worst;	  /* error of either estimate */
} pair;

static nanos clock_of(unsigned end, nanos when)
{
	return when + end * (1000 * NANOS_PER_SECOND +
			     nanos_from_seconds(nanos_to_seconds(when) * SKEW));
}

static void begin(struct path_delays message, struct path_delays probe)
{
	memset(&pair, 0, sizeof pair);
	pair.lanes[LANE_MESSAGE] = message;
	pair.lanes[LANE_PROBE] = probe;
	pair.now = NANOS_PER_SECOND;
	for (unsigned end = 0; end < 2; end++)
		stamps_reset(&pair.ends[end], 1);
}

static void send_from(unsigned end, nanos when)
{
	static const nanos lags[LANE_COUNT] = { 60000, 30000, 60200 };
	struct message message = { .node = 1,
				   .run = 1 + end,
				   .addressee_run = 2 - end,
				   .interval_ms = 1000 };
	nanos arrivals[LANE_COUNT] = { 0 };

	stamps_compose(&pair.ends[end], clock_of(end, when), &message);
	for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
		const struct path_delays *path = &pair.lanes[lane];
		double delay = path->floor[end] +
			       prng_exponential(&pair.prng, path->queue);

		if (path->floor[end] <= 0)
			continue;
		stamps_sent_in(&pair.ends[end], lane, message.sequence,
			       clock_of(end, when + lags[lane]));
		arrivals[lane] = clock_of(
			!end, when + lags[lane] + nanos_from_seconds(delay));
	}
	message.probe_arrival = arrivals[LANE_PROBE];
	message.nic_arrival = arrivals[LANE_NIC];
	CU_ASSERT(message_valid(&message));
	stamps_take(&pair.ends[!end], &message, arrivals[LANE_MESSAGE], 2 - end,
		    1);
}

static void check_end(unsigned end)
{
	const struct link *link = stamps_link(&pair.ends[end]);
	nanos now = clock_of(end, pair.now);
	nanos truth = clock_of(!end, pair.now) - now;
	struct range bounds;

	stamps_update(&pair.ends[end], now);
	if (link_bounds(link, now, 1e-6, &bounds) != LINK_UNKNOWN)
		CU_ASSERT(bounds.low <= truth && truth <= bounds.high);
	pair.worst = fmax(
		pair.worst,
		link->measured ? fabs(nanos_to_seconds(
					 line_at(&link->offset, now) - truth))
			       : 1);
}

static void run(unsigned seconds)
{
	pair.changes = pair.split = 0;
	pair.worst = 0;
	while (seconds--) {
		enum lane before = pair.ends[0].lane;

		send_from(0, pair.now + 1000000);
		send_from(1, pair.now + 400000000);
		pair.now += NANOS_PER_SECOND;
		check_end(0);
		check_end(1);
		pair.changes += pair.ends[0].lane != before;
		pair.split += pair.ends[0].lane != pair.ends[1].lane;
	}
}

static bool both_use(enum lane lane)
{
	return pair.ends[0].lane == lane && pair.ends[1].lane == lane;
}

TEST(stamps, a_warm_message_is_used_and_its_cold_probe_ignored)
{
	begin(WARM, COLD);
	run(100);
	CU_ASSERT(both_use(LANE_MESSAGE) && pair.changes == 0);
	run(100);
	CU_ASSERT(pair.worst < 0.5e-6);
}

TEST(stamps, the_probe_is_used_while_messages_are_held_back)
{
	begin(HELD, WARM);
	run(60);
	CU_ASSERT(both_use(LANE_PROBE) && pair.changes == 1);
	run(100);
	CU_ASSERT(pair.worst < 0.5e-6);
	pair.lanes[LANE_MESSAGE] = WIRE;
	run(60);
	CU_ASSERT(both_use(LANE_MESSAGE) && pair.changes == 1);
}

TEST(stamps, one_slow_direction_moves_both)
{
	begin((struct path_delays){ { 1e-6, 80e-6 }, 1e-6 },
	      (struct path_delays){ { 15e-6, 15e-6 }, 1e-6 });
	run(60);
	run(60);
	CU_ASSERT(both_use(LANE_PROBE) && pair.worst < 1.5e-6);
}

TEST(stamps, the_fastest_packets_count_and_not_the_typical_ones)
{
	begin((struct path_delays){ { 15e-6, 15e-6 }, 200e-6 },
	      (struct path_delays){ { 70e-6, 70e-6 }, 30e-6 });
	run(500);
	CU_ASSERT(both_use(LANE_MESSAGE) && pair.changes == 0);
	pair.ends[0].lane = pair.ends[1].lane = LANE_PROBE;
	run(20);
	CU_ASSERT(both_use(LANE_MESSAGE));
}

TEST(stamps, the_lane_that_is_not_used_still_narrows_the_bounds)
{
	struct range bounds;

	begin((struct path_delays){ { 15e-6, 15e-6 }, 1e-6 },
	      (struct path_delays){ { 80e-6, 80e-6 }, 1e-6 });
	pair.lanes[LANE_NIC] = pair.lanes[LANE_PROBE];
	run(100);
	CU_ASSERT(both_use(LANE_NIC));
	CU_ASSERT_FATAL(link_bounds(stamps_link(&pair.ends[0]), pair.now, 1e-6,
				    &bounds) == LINK_BOUNDED);
	CU_ASSERT(bounds.high - bounds.low < 80000);
}

TEST(stamps, lanes_that_are_alike_do_not_take_turns)
{
	begin(COLD, COLD);
	run(2000);
	CU_ASSERT(pair.changes <= 1);
}

TEST(stamps, the_ends_agree_where_either_lane_would_do)
{
	begin((struct path_delays){ { 50e-6, 50e-6 }, 10e-6 },
	      (struct path_delays){ { 40e-6, 40e-6 }, 100e-6 });
	run(60);
	pair.ends[1].lane = LANE_MESSAGE;
	pair.ends[0].lane = LANE_PROBE;
	run(20);
	CU_ASSERT(both_use(LANE_PROBE));
}

TEST(stamps, hardware_is_used_and_its_loss_causes_no_spike)
{
	begin(WARM, COLD);
	pair.lanes[LANE_NIC] = WIRE;
	run(100);
	CU_ASSERT(both_use(LANE_NIC));
	run(100);
	CU_ASSERT(pair.worst < 50e-9);
	pair.lanes[LANE_NIC].floor[1] = 0;
	run(30);
	CU_ASSERT(both_use(LANE_MESSAGE) && pair.changes == 1);
	CU_ASSERT(pair.worst < 0.5e-6);
	pair.lanes[LANE_NIC] = WIRE;
	run(30);
	CU_ASSERT(both_use(LANE_NIC) && pair.worst < 0.5e-6);
}

TEST(stamps, a_faster_sender_is_told_its_fastest_packet_of_each_group)
{
	static const nanos delays[] = { 9, 9, 9, 9, 7, 3, 8, 5, 6, 6, 2, 4 };
	struct minimum packets[MESSAGE_LAGS + 1];
	struct packet_log log = { 0 };
	struct message message = { 0 };
	const struct minimum *minima = message.lanes[LANE_MESSAGE].minima;

	for (; message.sequence < 12; message.sequence++) {
		message.sent += 1000;
		packet_log_take(&log, LANE_MESSAGE, &message,
				message.sent + delays[message.sequence],
				(struct grouping){ 4, 0 }, packets);
	}
	message.sent += 1000;
	packet_log_compose(&log, LANE_MESSAGE, &message);
	CU_ASSERT_EQUAL(message.lanes[LANE_MESSAGE].minimum_count, 3);
	CU_ASSERT_EQUAL(minima[0].received - minima[0].sent, 2);
	CU_ASSERT_EQUAL(minima[1].received - minima[1].sent, 3);
	CU_ASSERT_EQUAL(minima[2].received - minima[2].sent, 9);
}
