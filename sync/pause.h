/*
 * Notices that the timebase stood still. A paused VM shows only as everything
 * else jumping at once, so after a jump something must be heard that fits what
 * was heard before it.
 */
#ifndef SYNC_PAUSE_H
#define SYNC_PAUSE_H

#include "sync/source/sources.h"

struct pause {
	nanos jumped_at; /* a receiver or a link, until another is steady */
	nanos contradicted_at; /* by a receiver that is in use */
	nanos steady_at;
	bool reported;	/* by the peers, at the last check */
	bool suspected; /* it was reported, and no vote has been won since */
};

/** Forgets all but a jump that is still unexplained. */
void pause_clear(struct pause *pause);

void pause_note_jump(struct pause *pause, nanos when);
void pause_note_steady(struct pause *pause, nanos when);

/**
 * Whether a receiver has contradicted the time, and nothing confirmed it since.
 */
bool pause_contradicted(const struct pause *pause);

/** Returns true, once, when a jump has stayed unexplained for too long. */
bool pause_check(struct pause *pause, struct witnesses witnesses, nanos now);

#endif
