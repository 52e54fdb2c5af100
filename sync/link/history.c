#include "sync/link/history.h"

#include "sync/sort.h"

/* Lanes are compared once each has so many packets each way. */
#define COMPARED_LEAST 32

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
static nanos packet_time(struct minimum packet, enum way way)
{
	return way == WAY_OUT ? packet.sent : packet.received;
}

void history_clear(struct history *history)
{
	for (enum lane lane = 0; lane < LANE_COUNT; lane++)
		for (enum way way = 0; way < WAYS; way++)
			history->lanes[lane][way].added = 0;
}

bool history_add(struct history *history, enum lane lane, enum way way,
		 struct minimum packet)
{
	struct packets *packets = &history->lanes[lane][way];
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
	for (enum way way = 0; way < WAYS; way++) {
		const struct packets *own = &history->lanes[lane][way];

		if (packets_count(own) < count ||
		    packet_time(packets_past(own, 0), way) < since)
			return false;
	}
	return true;
}

/** The low end of a lane's recent round trips, less a constant. */
struct low_end {
	double least, quartile;
};

static struct low_end lane_low_end(const struct history *history,
				   enum lane lane, double slope)
{
	struct low_end sum = { 0 };

	for (enum way way = 0; way < WAYS; way++) {
		struct minimum base =
			packets_past(&history->lanes[LANE_MESSAGE][way], 0);
		double rate = way == WAY_OUT ? slope : -slope;
		double delays[HISTORY_PACKETS] = { 0 };
		unsigned count = packets_count(&history->lanes[lane][way]);

		for (unsigned i = 0; i < count; i++) {
			struct minimum packet =
				packets_past(&history->lanes[lane][way], i);
			nanos later = packet.sent - base.sent;

			delays[i] = (double)(packet.received - base.received -
					     later) -
				    rate * (double)later;
		}
		reals_sort(delays, delays, count);
		sum.least += delays[0];
		sum.quartile += delays[count / 4];
	}
	return sum;
}

/*
 * The estimate rests on the fastest packets. Through a busy software switch
 * most messages queue behind their probes, and yet the fastest are messages.
 */
enum lane history_faster(const struct history *history, double slope)
{
	struct low_end message, probe;

	if (!history_has(history, LANE_MESSAGE, COMPARED_LEAST, NEVER) ||
	    !history_has(history, LANE_PROBE, COMPARED_LEAST, NEVER))
		return LANE_COUNT;
	message = lane_low_end(history, LANE_MESSAGE, slope);
	probe = lane_low_end(history, LANE_PROBE, slope);
	if (message.least > probe.quartile)
		return LANE_PROBE;
	return message.least < probe.least ? LANE_MESSAGE : LANE_COUNT;
}

void history_feed(struct link *link, enum way way, struct minimum packet,
		  bool used)
{
	if (way == WAY_OUT)
		(used ? link_add_out : link_bound_out)(link, packet.sent,
						       packet.received);
	else
		(used ? link_add_in : link_bound_in)(link, packet.sent,
						     packet.received);
}

void history_replay(const struct history *history, enum lane lane,
		    struct link *link)
{
	const struct packets *both = history->lanes[lane];
	unsigned left[WAYS] = { packets_count(&both[0]),
				packets_count(&both[1]) };
	nanos updated = NEVER;

	link_init(link, link->unit);
	while (left[0] || left[1]) {
		nanos next[WAYS] = { NANOS_LIMIT, NANOS_LIMIT };
		enum way way;

		for (way = 0; way < WAYS; way++)
			if (left[way])
				next[way] = packet_time(
					packets_past(&both[way], left[way] - 1),
					way);
		way = next[WAY_IN] < next[WAY_OUT] ? WAY_IN : WAY_OUT;
		if (next[way] - updated >= NANOS_PER_SECOND * 9 / 10) {
			updated = next[way];
			link_update(link, updated);
		}
		history_feed(link, way, packets_past(&both[way], --left[way]),
			     true);
	}
}
