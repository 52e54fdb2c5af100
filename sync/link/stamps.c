#include "sync/link/stamps.h"

/* A lane is given up when it is so many periods behind the messages. */
#define LANE_PATIENCE 4

/* And it is not taken up with fewer packets each way. */
#define LANE_PACKETS 8

/* Seconds between choices. A change costs a replay, and a peer can ask. */
#define CHOICE_INTERVAL 8

void stamps_restart(struct stamps *stamps)
{
	for (enum lane lane = 0; lane < LANE_COUNT; lane++)
		packet_log_forget(&stamps->logs[lane]);
	stamps->following = false;
}

void stamps_reset(struct stamps *stamps, double interval)
{
	stamps_restart(stamps);
	stamps->answered_at = stamps->chosen_at = NEVER;
	stamps->lane = LANE_MESSAGE;
	history_clear(&stamps->history);
	link_init(&stamps->link, interval);
}

void stamps_compose(struct stamps *stamps, nanos now, struct message *message)
{
	stamps->interval_ms = message->interval_ms;
	message->sequence = ++stamps->sequence;
	message->sent = now;
	for (enum lane lane = 0; lane < LANE_COUNT; lane++)
		packet_log_compose(&stamps->logs[lane], lane, message);
	/* With one lane there is no choice to spend bytes on. */
	message->lane_chosen = stamps->logs[LANE_PROBE].minimum_count ||
			       stamps->logs[LANE_NIC].minimum_count;
	message->lane = stamps->lane;
}

void stamps_sent_in(struct stamps *stamps, enum lane lane, uint32_t sequence,
		    nanos stamp)
{
	packet_log_sent(&stamps->logs[lane], sequence, stamp);
}

void stamps_sent(struct stamps *stamps, uint32_t sequence, nanos stamp)
{
	stamps_sent_in(stamps, LANE_MESSAGE, sequence, stamp);
}

static void stamps_add(struct stamps *stamps, enum lane lane, enum way way,
		       struct minimum packet)
{
	/* One that is out of order may show that a clock has jumped. */
	bool fresh = history_add(&stamps->history, lane, way, packet);

	history_feed(&stamps->link, way, packet, fresh && lane == stamps->lane);
}

/* One minimum for each of this node's intervals, or each second if shorter. */
static struct grouping stamps_grouping(const struct stamps *stamps,
				       const struct message *message)
{
	uint32_t own = stamps->interval_ms < 1000 ? stamps->interval_ms : 1000;
	uint32_t theirs = message->interval_ms;

	return (struct grouping){ theirs && theirs < own ? own / theirs : 1,
				  -stamps->link.offset.slope };
}

static void stamps_take_out(struct stamps *stamps, enum lane lane,
			    const struct lane_report *report, nanos stamp)
{
	for (unsigned i = report->minimum_count; i-- > 0;) {
		struct minimum packet = report->minima[i];

		if (packet.sent > stamp)
			continue;
		stamps_add(stamps, lane, WAY_OUT, packet);
		if (packet.sent > stamps->answered_at)
			stamps->answered_at = packet.sent;
	}
}

void stamps_take(struct stamps *stamps, const struct message *message,
		 nanos stamp, uint32_t run, double period)
{
	const nanos arrivals[LANE_COUNT] = { stamp, message->probe_arrival,
					     message->nic_arrival };
	struct grouping grouping = stamps_grouping(stamps, message);

	stamps->link.unit = period;
	stamps->following = message->lane_chosen && message->run < run;
	stamps->their_lane = message->lane;
	for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
		struct minimum packets[MESSAGE_LAGS + 1];
		unsigned count =
			packet_log_take(&stamps->logs[lane], lane, message,
					arrivals[lane], grouping, packets);

		for (unsigned i = 0; i < count; i++)
			stamps_add(stamps, lane, WAY_IN, packets[i]);
		if (message->addressee_run == run)
			stamps_take_out(stamps, lane, &message->lanes[lane],
					stamp);
	}
}

/* Measured against the messages, so that an outage changes no lane. */
static bool lane_usable(const struct stamps *stamps, enum lane lane)
{
	nanos patience = nanos_from_seconds(LANE_PATIENCE * stamps->link.unit);

	return lane == LANE_MESSAGE ||
	       history_has(&stamps->history, lane, LANE_PACKETS,
			   stamps->answered_at - patience);
}

static enum lane stamps_choose(const struct stamps *stamps)
{
	enum lane faster;

	if (stamps->following && lane_usable(stamps, stamps->their_lane))
		return stamps->their_lane;
	if (lane_usable(stamps, LANE_NIC))
		return LANE_NIC;
	if (!lane_usable(stamps, LANE_PROBE))
		return LANE_MESSAGE;
	faster = history_faster(&stamps->history, stamps->link.offset.slope);
	if (faster != LANE_COUNT)
		return faster;
	return stamps->lane == LANE_PROBE ? LANE_PROBE : LANE_MESSAGE;
}

void stamps_update(struct stamps *stamps, nanos now)
{
	if (!lane_usable(stamps, stamps->lane) ||
	    now - stamps->chosen_at >= CHOICE_INTERVAL * NANOS_PER_SECOND) {
		enum lane lane = stamps_choose(stamps);

		stamps->chosen_at = now;
		if (lane != stamps->lane)
			history_replay(&stamps->history, lane, &stamps->link);
		stamps->lane = lane;
	}
	link_update(&stamps->link, now);
}

const struct link *stamps_link(const struct stamps *stamps)
{
	return &stamps->link;
}
