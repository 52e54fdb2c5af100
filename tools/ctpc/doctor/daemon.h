/* What chronyd or ntpd says of its sources, through chronyc or ntpq. */
#ifndef TOOLS_CTPC_DOCTOR_DAEMON_H
#define TOOLS_CTPC_DOCTOR_DAEMON_H

#include <stdbool.h>
#include <stddef.h>

#define DAEMON_SOURCES_MAX 64

/** From the worst to the best. */
enum standing {
	STANDING_UNUSABLE,
	STANDING_FALSE,
	STANDING_PASSED_OVER,
	STANDING_COMBINED,
	STANDING_SELECTED,
};

struct daemon_source {
	char name[48]; /* an address, or a refclock's refid */
	bool refclock;
	bool reachable;
	enum standing standing;
	char detail;  /* the state in `chronyc selectdata`, or 0 */
	double error; /* the bound that the daemon assumes; 0 if unknown */
};

struct daemon {
	bool chrony;
	const char *name; /* NULL if no daemon has answered */
	size_t count;
	struct daemon_source sources[DAEMON_SOURCES_MAX];
};

/** Asks chronyd and, unless that has a refclock, ntpd. */
void daemon_ask(struct daemon *daemon);

/* These take the programs' output and spoil it. The second text may be NULL. */
void daemon_read_chrony(struct daemon *daemon, char *sources, char *selectdata);
void daemon_read_ntpd(struct daemon *daemon, char *peers, const char *system);

#endif
