#include "sync/pause.h"

void pause_clear(struct pause *pause)
{
	*pause = (struct pause){ .jumped_at = pause->jumped_at,
				 .contradicted_at = NEVER,
				 .steady_at = NEVER };
}

void pause_note_jump(struct pause *pause, nanos when)
{
	if (pause->jumped_at == NEVER)
		pause->jumped_at = when;
}

void pause_note_steady(struct pause *pause, nanos when)
{
	pause->jumped_at = NEVER;
	if (when > pause->steady_at)
		pause->steady_at = when;
}

bool pause_contradicted(const struct pause *pause)
{
	return pause->contradicted_at > pause->steady_at;
}

bool pause_check(struct pause *pause, struct witnesses witnesses, nanos now)
{
	/* A steady witness may have paused too, as guests of one host do. */
	pause->reported =
		witnesses.paused > 0 && witnesses.paused >= witnesses.steady;
	pause->suspected |= pause->reported;
	if (pause->jumped_at == NEVER ||
	    nanos_to_seconds(now - pause->jumped_at) < witnesses.wait)
		return false;
	pause->jumped_at = NEVER;
	return true;
}
