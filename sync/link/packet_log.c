#include "sync/link/packet_log.h"

#include <string.h>

void packet_log_forget(struct packet_log *log)
{
	memset(log->arrivals, 0, sizeof log->arrivals);
	log->minimum_count = 0;
}

void packet_log_compose(struct packet_log *log, enum lane lane,
			struct message *message)
{
	struct lane_report *report = &message->lanes[lane];
	uint32_t sequence = log->sequence = message->sequence;

	for (unsigned i = 0; i < MESSAGE_LAGS; i++)
		report->lags[i] =
			log->sent[(sequence - 1 - i) % STAMPS_RING].lag;
	log->sent[sequence % STAMPS_RING].composed = message->sent;
	log->sent[sequence % STAMPS_RING].lag = 0;

	report->minimum_count = 0;
	for (unsigned i = 0; i < log->minimum_count; i++)
		if (log->minima[i].packet.received <= message->sent)
			report->minima[report->minimum_count++] =
				log->minima[i].packet;
}

void packet_log_sent(struct packet_log *log, uint32_t sequence, nanos stamp)
{
	nanos lag = stamp - log->sent[sequence % STAMPS_RING].composed;

	if (log->sequence - sequence < STAMPS_RING && lag > 0 &&
	    lag < NANOS_PER_SECOND)
		log->sent[sequence % STAMPS_RING].lag = (uint32_t)lag;
}

static bool packet_faster(struct minimum a, struct minimum b, double slope)
{
	nanos later = a.received - b.received;

	return (double)(later - (a.sent - b.sent)) < slope * (double)later;
}

static void note_minimum(struct packet_log *log, uint32_t sequence,
			 struct minimum packet, struct grouping grouping)
{
	uint32_t group = sequence / grouping.size;

	for (unsigned i = 0; i < log->minimum_count; i++) {
		struct minimum *held = &log->minima[i].packet;

		if (log->minima[i].group != group)
			continue;
		if (packet_faster(packet, *held, grouping.slope))
			*held = packet;
		return;
	}
	if (log->minimum_count &&
	    packet.received < log->minima[0].packet.received)
		return;
	memmove(&log->minima[1], &log->minima[0],
		(MESSAGE_MINIMA - 1) * sizeof *log->minima);
	log->minima[0].group = group;
	log->minima[0].packet = packet;
	log->minimum_count += log->minimum_count < MESSAGE_MINIMA;
}

unsigned packet_log_take(struct packet_log *log, enum lane lane,
			 const struct message *message, nanos stamp,
			 struct grouping grouping,
			 struct minimum packets[MESSAGE_LAGS + 1])
{
	const struct lane_report *report = &message->lanes[lane];
	struct minimum own = { message->sent, stamp };
	unsigned count = 0;

	for (unsigned i = MESSAGE_LAGS; i-- > 0;) {
		uint32_t sequence = message->sequence - 1 - i;
		struct minimum *packet =
			&log->arrivals[sequence % STAMPS_RING].packet;

		if (!report->lags[i] || !packet->received ||
		    log->arrivals[sequence % STAMPS_RING].sequence != sequence)
			continue;
		packet->sent += report->lags[i];
		note_minimum(log, sequence, *packet, grouping);
		packets[count++] = *packet;
		packet->received = 0;
	}
	log->arrivals[message->sequence % STAMPS_RING].sequence =
		message->sequence;
	log->arrivals[message->sequence % STAMPS_RING].packet = own;
	if (lane == LANE_MESSAGE) {
		note_minimum(log, message->sequence, own, grouping);
		packets[count++] = own;
	}
	return count;
}
