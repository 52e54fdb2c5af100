#include "sync/link/stamps.h"

#include <string.h>

void stamps_reset(struct stamps *stamps, double interval)
{
	stamps->answered_at = -NANOS_LIMIT;
	memset(stamps->arrivals, 0, sizeof stamps->arrivals);
	link_init(&stamps->link, interval);
}

void stamps_compose(struct stamps *stamps, nanos now, struct message *message)
{
	const struct series *in = &stamps->link.in;
	unsigned next = ++stamps->sequence % STAMPS_RING;

	message->sequence = stamps->sequence;
	message->sent = now;
	for (unsigned i = 0; i < MESSAGE_LAGS; i++)
		message->lags[i] =
			stamps->sent[(stamps->sequence - 1 - i) % STAMPS_RING]
				.lag;
	stamps->sent[next].composed = now;
	stamps->sent[next].lag = 0;

	for (unsigned i = 0; i < MESSAGE_MINIMA && i < in->count; i++) {
		const struct point *point = &in->points[in->count - 1 - i];

		if (point->at <= now)
			message->minima[message->minimum_count++] =
				(struct minimum){ point->at - point->delay,
						  point->at };
	}
}

void stamps_sent(struct stamps *stamps, uint32_t sequence, nanos stamp)
{
	nanos lag = stamp - stamps->sent[sequence % STAMPS_RING].composed;

	if (stamps->sequence - sequence < STAMPS_RING && lag > 0 &&
	    lag < NANOS_PER_SECOND)
		stamps->sent[sequence % STAMPS_RING].lag = (uint32_t)lag;
}

void stamps_take(struct stamps *stamps, const struct message *message,
		 nanos stamp, uint32_t run, double period)
{
	unsigned own = message->sequence % STAMPS_RING;

	stamps->link.unit = period;
	/* The time of composing serves until the kernel's stamp follows. */
	link_add_in(&stamps->link, message->sent, stamp);
	for (unsigned i = 0; i < MESSAGE_LAGS; i++) {
		uint32_t sequence = message->sequence - 1 - i;
		unsigned slot = sequence % STAMPS_RING;

		if (message->lags[i] && stamps->arrivals[slot].received &&
		    stamps->arrivals[slot].sequence == sequence)
			link_add_in(&stamps->link,
				    stamps->arrivals[slot].sent +
					    message->lags[i],
				    stamps->arrivals[slot].received);
	}
	stamps->arrivals[own].sequence = message->sequence;
	stamps->arrivals[own].sent = message->sent;
	stamps->arrivals[own].received = stamp;

	if (message->addressee_run != run)
		return;
	for (unsigned i = message->minimum_count; i-- > 0;) {
		const struct minimum *minimum = &message->minima[i];

		if (minimum->sent > stamp)
			continue;
		link_add_out(&stamps->link, minimum->sent, minimum->received);
		if (minimum->sent > stamps->answered_at)
			stamps->answered_at = minimum->sent;
	}
}

void stamps_update(struct stamps *stamps, nanos now)
{
	link_update(&stamps->link, now);
}

const struct link *stamps_link(const struct stamps *stamps)
{
	return &stamps->link;
}
