/*
 * A node's answer, which nothing else writes: its time, the range that it
 * holds, the oscillator's frequency, the leap second, and its state.
 */
#ifndef SYNC_CLOCK_H
#define SYNC_CLOCK_H

#include "sync/fix.h"
#include "sync/node.h"

struct clock;

/** What the node must do for the clock, after clock_update(). */
struct clock_needs {
	bool forget;	 /* the solution, as the clock has forgotten its time */
	bool island;	 /* step it, then call clock_follow_island() */
	bool new_island; /* but first start it, from these */
	struct line start;
	bool from_utc;
};

/** `config` must outlive it. Returns NULL if memory is short. */
struct clock *clock_create(const struct node_config *config, nanos now);
void clock_destroy(struct clock *clock);

/** Forgets all but the frequency and the leap second list. */
void clock_restart(struct clock *clock, nanos now);

/* As the calls of sync/node.h with these names. */
void clock_set_frequency(struct clock *clock, double frequency, double error);
void clock_set_leap_table(struct clock *clock, const struct leap_table *table);
void clock_set_wall_clock(struct clock *clock, nanos raw, nanos utc);

/** A source continues its own past; or a link's timestamps have jumped. */
void clock_note_steady(struct clock *clock, nanos when);
void clock_note_link_jump(struct clock *clock, nanos when);

/** A receiver in use has given one reading off its own line; or has jumped. */
void clock_note_contradiction(struct clock *clock, nanos when);
void clock_note_receiver_jump(struct clock *clock);

struct prior clock_prior(const struct clock *clock);

/* The steps of a tick, in order. */

/** Returns true if it has forgotten its time: the sources must speak again. */
bool clock_check_pause(struct clock *clock, struct witnesses witnesses,
		       nanos now);

/**
 * `base` is the last solution, or NULL. Returns true at a midnight of which
 * nobody can say what it brings: what receivers and servers said is void.
 */
bool clock_vote_leap(struct clock *clock, const struct line *base,
		     const struct leap_poll *poll, nanos now);

/** Checks the frequency against the range that has just won the vote. */
void clock_review(struct clock *clock, struct range range, nanos now);

struct clock_needs clock_update(struct clock *clock, const struct fix *fix,
				nanos now);

/** `time` is NULL while the island has none that is fit to use. */
void clock_follow_island(struct clock *clock, const struct line *time);

/* Its answers. */

struct estimate clock_estimate(const struct clock *clock, nanos now);

/** Fills in all but `sources` and `hops`. */
void clock_report(const struct clock *clock, nanos now,
		  struct node_report *out);

bool clock_islanded(const struct clock *clock);

/** Whether it waits for its own sources, so that peers should not follow it. */
bool clock_waiting(const struct clock *clock);

#endif
