#include "sync/link/history.h"

#include "sync/sort.h"

/* Lanes that are alike differ by a quartile in one of 30,000 such samples. */
#define PAIRS 32

/* A probe and a message that left further apart are not compared. */
#define PAIR_GAP nanos_from_seconds(PEER_INTERVAL_MIN / 2)

static unsigned packets_count(const struct packets *packets)
{
	return packets->added < HISTORY_PACKETS ? packets->added
						: HISTORY_PACKETS;
}

static unsigned packets_index(const struct packets *packets, unsigned back)
{
	return (packets->added - 1 - back) % HISTORY_PACKETS;
}

static struct minimum packets_past(const struct packets *packets, unsigned back)
{
	return packets->ring[packets_index(packets, back)];
}

/* On this node's timebase. */
static nanos packet_time(struct minimum packet, enum direction direction)
{
	return direction == DIRECTION_OUT ? packet.sent : packet.received;
}

void history_clear(struct history *history)
{
	for (enum lane lane = 0; lane < LANE_COUNT; lane++)
		for (unsigned direction = 0; direction < 2; direction++)
			history->lanes[lane][direction].added = 0;
}

bool history_add(struct history *history, enum lane lane,
		 enum direction direction, struct minimum packet)
{
	struct packets *packets = &history->lanes[lane][direction];
	unsigned count = packets_count(packets);

	if (!count || packet.received > packets_past(packets, 0).received) {
		packets->ring[packets->added++ % HISTORY_PACKETS] = packet;
		return true;
	}
	for (unsigned back = 0; back < count && back < MESSAGE_MINIMA; back++) {
		struct minimum *held =
			&packets->ring[packets_index(packets, back)];

		if (held->received == packet.received &&
		    held->sent < packet.sent) {
			*held = packet;
			return true;
		}
	}
	return false;
}

bool history_has(const struct history *history, enum lane lane, unsigned count,
		 nanos since)
{
	for (unsigned direction = 0; direction < 2; direction++) {
		const struct packets *own = &history->lanes[lane][direction];

		if (packets_count(own) < count ||
		    packet_time(packets_past(own, 0), direction) < since)
			return false;
	}
	return true;
}

/* How much longer each message took than its probe, sorted. No offset shows. */
static bool find_excesses(const struct history *history,
			  enum direction direction, double excesses[PAIRS])
{
	const struct packets *probes = &history->lanes[LANE_PROBE][direction];
	const struct packets *messages =
		&history->lanes[LANE_MESSAGE][direction];
	unsigned p = 0, m = 0, count = 0;

	while (count < PAIRS && p < packets_count(probes) &&
	       m < packets_count(messages)) {
		struct minimum probe = packets_past(probes, p);
		struct minimum message = packets_past(messages, m);
		nanos later = message.sent - probe.sent;

		if (later > -PAIR_GAP && later < PAIR_GAP)
			excesses[count++] = (double)(message.received -
						     probe.received - later);
		p += later < PAIR_GAP;
		m += later > -PAIR_GAP;
	}
	reals_sort(excesses, excesses, count);
	return count == PAIRS;
}

enum lane history_faster(const struct history *history)
{
	double out[PAIRS], in[PAIRS];

	if (!find_excesses(history, DIRECTION_OUT, out) ||
	    !find_excesses(history, DIRECTION_IN, in))
		return LANE_COUNT;
	if (out[PAIRS / 4] + in[PAIRS / 4] > 0)
		return LANE_PROBE;
	if (out[PAIRS * 3 / 4] + in[PAIRS * 3 / 4] < 0)
		return LANE_MESSAGE;
	return LANE_COUNT;
}

void history_feed(struct link *link, enum direction direction,
		  struct minimum packet, bool used)
{
	if (used && direction == DIRECTION_OUT)
		link_add_out(link, packet.sent, packet.received);
	else if (used)
		link_add_in(link, packet.sent, packet.received);
}

void history_replay(const struct history *history, enum lane lane,
		    struct link *link)
{
	const struct packets *both = history->lanes[lane];
	unsigned left[2] = { packets_count(&both[0]), packets_count(&both[1]) };
	nanos updated = NEVER;

	link_init(link, link->unit);
	while (left[0] || left[1]) {
		nanos next[2] = { NANOS_LIMIT, NANOS_LIMIT };
		enum direction way;

		for (way = 0; way < 2; way++)
			if (left[way])
				next[way] = packet_time(
					packets_past(&both[way], left[way] - 1),
					way);
		way = next[DIRECTION_IN] < next[DIRECTION_OUT];
		if (next[way] - updated >= NANOS_PER_SECOND * 9 / 10) {
			updated = next[way];
			link_update(link, updated);
		}
		history_feed(link, way, packets_past(&both[way], --left[way]),
			     true);
	}
}
