/* Carries messages one after another, and hands them to the host in lumps. */
#include <string.h>

#include "tests/lines/lines.h"

static void wire_deliver(struct wire *wire, const struct plan *plan, double at,
			 double held_until, size_t end)
{
	if (plan->framing == FRAMING_TIMER)
		at = plan->flush_phase +
		     ceil((at - plan->flush_phase) / plan->flush) * plan->flush;
	at = fmax(at, held_until);
	if (!wire->count || at > wire->deliveries[wire->count - 1].at) {
		wire->deliveries =
			grow(wire->deliveries, &wire->room, ++wire->count,
			     sizeof *wire->deliveries);
		wire->deliveries[wire->count - 1].at = at;
	}
	wire->deliveries[wire->count - 1].end = end;
}

void wire_carry(struct wire *wire, const struct traffic *traffic,
		const struct plan *plan)
{
	double byte_time = plan->baud ? 10.0 / plan->baud : 0;
	double free_at = -INFINITY, held_until = -INFINITY;
	size_t end = 0;

	wire->count = 0;
	wire->bytes = grow(wire->bytes, &wire->byte_room, traffic->length, 1);
	for (size_t i = 0; i < traffic->count; i++) {
		const struct offer *offer = &traffic->offers[i];
		size_t step = plan->framing == FRAMING_MESSAGE || !plan->baud
				      ? offer->length
				      : plan->chunk;

		free_at = fmax(free_at, offer->at);
		if (offer->stall > 0)
			held_until = fmax(held_until, free_at + offer->stall);
		memcpy(wire->bytes + end, traffic->bytes + offer->begin,
		       offer->length);
		for (size_t left = offer->length; left; left -= step) {
			step = step < left ? step : left;
			free_at += (double)step * byte_time;
			end += step;
			wire_deliver(wire, plan, free_at, held_until, end);
		}
	}
}
