#include "plugin/reader/pin.h"

#include <errno.h>

#include "refclock/extts.h"

#define READ_EVERY (NANOS_PER_SECOND / 4)

/*
 * Some cards stamp both edges, whatever they are asked for, and an event does
 * not say which it is. One that comes this soon after another ends the pulse.
 */
#define TRAILING (400 * NANOS_PER_MILLI)

static void pin_take(struct pin *pin, nanos time)
{
	bool trails = time > pin->last && time - pin->last < TRAILING;
	bool falls = pin->receiver->setup.settings->edge == EDGE_CLEAR;
	struct capture_edge edge = { .edge = trails != falls ? EDGE_CLEAR
							     : EDGE_ASSERT };
	nanos error;

	pin->last = time;
	if (phc_track_convert(&pin->track, time, &edge.raw, &error)) {
		edge.error = nanos_to_seconds(error);
		receiver_capture(pin->receiver, edge);
	} else if (!trails) {
		receiver_edge_unplaced(pin->receiver);
	}
}

bool pin_fetch(struct pin *pin, bool readable, nanos now)
{
	struct phc_reading reading;
	nanos time;
	int count;

	/* A fresh reading also shows a step of the clock since the edge. */
	if (readable || now >= pin->due) {
		pin->due = now + READ_EVERY;
		if (phc_read(pin->fd, pin->timebase, &reading))
			phc_track_add(&pin->track, reading);
		else if (errno == ENODEV)
			return false;
	}
	if (!readable)
		return true;
	count = extts_read(pin->fd, &time);
	if (count > 0)
		pin_take(pin, time);
	return count >= 0 || errno == EINTR || errno == EAGAIN;
}
