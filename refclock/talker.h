/*
 * Several devices may give the time on one line: a plotter repeats what it was
 * told, late, and goes on when its own source has gone. This follows each NMEA
 * talker, and each binary protocol, and picks the messages to believe.
 */
#ifndef REFCLOCK_TALKER_H
#define REFCLOCK_TALKER_H

#include "refclock/notice.h"

#define TALKERS 8

struct talker {
	char id[TALKER_SIZE];
	nanos time;  /* of day: the last that it named */
	nanos named; /* when it first did */
	nanos late;  /* how much later that was than its promptest epochs */
	nanos heard;
	bool advancing, good, has_opinions, has_dates;
	bool believed;	 /* for want of another */
	bool disputes;	 /* too far behind to be a repeater */
	unsigned trails; /* recent epochs that another named well before it */
	enum talker_fault fault;
};

/** Start it zeroed, with `only` set to the `talker` option. */
struct talkers {
	char only[TALKER_SIZE];
	bool found_out; /* the last was refused, and had been believed */
	char used[TALKER_SIZE];
	struct talker of[TALKERS];
};

/** Whether a message that speaks of an epoch is to be believed. */
bool talkers_admit(struct talkers *talkers, const struct notice *notice,
		   nanos now);

/** Whether two advance seconds apart, and either could be the right one. */
bool talkers_disagree(const struct talkers *talkers, nanos now);

/** Sets `talker`, `other_talker` and `other_fault`. */
void talkers_report(const struct talkers *talkers, nanos now,
		    struct receiver_status *status);

#endif
