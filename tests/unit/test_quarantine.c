/* A receiver whose time jumps under an alarm, through the engine to a node. */
#include <math.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/engine/channel.h"
#include "tests/unit/unit.h"

#define UTC (INT64_C(1800000000) * NANOS_PER_SECOND)

static struct {
	struct node *node;
	struct channel channels[3];
	int ends[2];
	unsigned receivers;
	nanos now;
	bool pulse;
	unsigned fed, wrong;
} site;

static void site_begin(unsigned receivers, bool pulse)
{
	struct node_config config = node_config_default();

	config.id = 1;
	config.receivers = site.receivers = receivers;
	site.now = NANOS_PER_SECOND;
	site.pulse = pulse;
	site.node = node_create(&config, site.now);
	CU_ASSERT_FATAL(!socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0,
				    site.ends));
	for (unsigned i = 0; i < receivers; i++)
		channel_init(&site.channels[i], site.ends[0], i);
}

static void site_end(void)
{
	node_destroy(site.node);
	close(site.ends[0]);
	close(site.ends[1]);
}

static void site_say(unsigned slot, enum reason reason, double fast)
{
	struct receiver_output output = {
		.status = { reason, .latency_seen = NAN },
		.reading = { site.now,
			     UTC + site.now + nanos_from_seconds(fast),
			     site.pulse ? 1e-6 : 0.1, site.pulse ? 5e-5 : 0.85,
			     site.pulse },
	};

	output.status.counts.invalid[reason] = reason != REASON_NONE;
	if (reason != REASON_NONE)
		output.reading.raw = 0;
	CU_ASSERT(write(site.ends[1], &output, sizeof output) > 0);
	channel_drain(&site.channels[slot], site.node, site.now);
}

/* The first receiver says this. Any others are `others` seconds fast. */
static void site_run(unsigned seconds, enum reason reason, double fast,
		     double others)
{
	site.fed = site.wrong = 0;
	while (seconds--) {
		struct estimate estimate;

		site.now += NANOS_PER_SECOND;
		site_say(0, reason, fast);
		for (unsigned slot = 1; slot < site.receivers; slot++)
			site_say(slot, REASON_NONE, others);
		node_tick(site.node, site.now);
		estimate = node_estimate(site.node, site.now);
		site.fed += estimate.feed;
		site.wrong +=
			estimate.feed &&
			fabs(nanos_to_seconds(estimate.utc - UTC - site.now)) >
				0.005;
	}
}

static bool site_refuses(void)
{
	return site.channels[0].status.reason == REASON_ALARM_JUMP;
}

TEST(quarantine, a_jump_under_an_alarm_is_refused_until_the_time_returns)
{
	static const double jumps[] = { 5, -5, 1, -1, 86400, 0.3, -0.01 };

	for (unsigned i = 0; i < 12; i++) {
		site_begin(1, i < 7);
		site_run(100, REASON_NONE, 0, 0);
		site_run(2, i % 2 ? REASON_JAMMING : REASON_SPOOFING, 0, 0);
		site_run(3, REASON_STARTING, 0, 0);
		site_run(300, REASON_NONE, jumps[i % 7], 0);
		CU_ASSERT(site_refuses());
		CU_ASSERT_EQUAL(site.wrong, 0);
		site_run(20, REASON_NONE, 0, 0);
		CU_ASSERT(!site_refuses() && site.fed >= 15 && !site.wrong);
		site_end();
	}
}

TEST(quarantine, it_outlasts_a_quiet_start_and_a_reconnection)
{
	site_begin(1, true);
	site_run(100, REASON_NONE, 0, 0);
	site_run(2, REASON_SPOOFING, 0, 0);
	site_run(10, REASON_NONE, 0, 0);
	CU_ASSERT(!site_refuses() && site.fed == 10);
	site_run(100, REASON_CLOSED, 0, 0);
	site_run(30, REASON_NONE, 5, 0);
	CU_ASSERT(site_refuses() && !site.fed);
	site_end();
}

TEST(quarantine, other_sources_can_confirm_the_new_time)
{
	site_begin(3, true);
	site_run(100, REASON_NONE, 2, 2);
	site_run(2, REASON_SPOOFING, 0, 2);
	site_run(5, REASON_NONE, 0, 2);
	CU_ASSERT(site_refuses());
	site_run(60, REASON_NONE, 0, 0);
	CU_ASSERT_FALSE(site_refuses());
	site_end();
}

TEST(quarantine, a_correction_long_after_an_alarm_is_followed)
{
	site_begin(1, true);
	site_run(20, REASON_NONE, 2, 0);
	site_run(2, REASON_JAMMING, 2, 0);
	site_run(100, REASON_NONE, 2, 0);
	site_run(2, REASON_JUMP, 0, 0);
	site_run(20, REASON_NONE, 0, 0);
	CU_ASSERT(!site_refuses() && site.fed > site.wrong);
	site_end();
}
