/* What goes into a node and what comes out, apart from peer messages. */
#ifndef SYNC_TYPES_H
#define SYNC_TYPES_H

#include "sync/nanos.h"

#define MAX_RECEIVERS 8
#define MAX_SERVERS 8
#define MAX_PEERS 64
#define MAX_ORIGINS 24

/** Room for a node's or a source's name and its terminator. */
#define NAME_SIZE 32

/** Limits of `interval`, in seconds. */
#define PEER_INTERVAL_MIN 0.03125
#define PEER_INTERVAL_MAX 64.0
#define SERVER_INTERVAL_MIN 1.0
#define SERVER_INTERVAL_MAX 1024.0

/** How wrong an oscillator may be before its frequency is learned. */
#define DRIFT_UNLEARNED 500e-6

/* The values of these enums are published; add to the end only. */
enum node_state {
	NODE_STARTING,
	NODE_SYNCHRONISED,
	NODE_HOLDOVER,
	NODE_ISLAND,
	NODE_CONFLICT,
	NODE_UNSYNCHRONISED,
};

enum source_state {
	SOURCE_USED,
	SOURCE_OUTVOTED,
	SOURCE_INVALID,
	SOURCE_SILENT,
};

/** What a source may do for the node's time. */
enum source_role {
	ROLE_NORMAL,
	ROLE_NOSELECT, /* measured and shown, but never used */
	ROLE_TRUST,    /* a server that votes among the node's own receivers */
	ROLE_PULSE, /* a PPS alone, whose second other sources give: it has no
		       vote */
};

enum island_mode {
	ISLAND_OFF,
	ISLAND_BERKELEY,
	ISLAND_AVERAGE,
};

/** One receiver's statement: at `raw`, UTC was within the range. */
struct reading {
	nanos raw;
	nanos utc;    /* the best estimate */
	double below; /* UTC is no earlier than utc - below */
	double above; /* and no later than utc + above */
	bool pulse;   /* from a pulse, not from serial timing alone */
};

/** One answered NTP request, already checked against what was asked. */
struct exchange {
	nanos sent;	       /* raw */
	nanos received;	       /* raw */
	nanos server_received; /* utc */
	nanos server_sent;     /* utc */
	double root_distance;  /* root delay / 2 + root dispersion */
	int leap;	       /* +1, -1 or 0, for the end of this month */
};

/** A leap second, or the word that there is none at that midnight. */
struct leap_event {
	int64_t midnight; /* POSIX second that starts the next month */
	int change;	  /* +1 inserted, -1 deleted, 0 none */
};

#define LEAP_TABLE_EVENTS 8

/** The newest entries of the leap second list, oldest first. */
struct leap_table {
	struct leap_event events[LEAP_TABLE_EVENTS];
	unsigned count;
	int64_t expires; /* POSIX second; 0 without a list */
};

/**
 * A node's answer: a line from raw time to UTC. `elapsed` raw seconds after
 * `raw`, the best estimate is utc + elapsed * (1 + frequency), and each side of
 * the range has grown by elapsed * drift.
 */
struct estimate {
	enum node_state state;
	bool valid; /* false until the node has had a time; the rest is void */
	bool feed;  /* whether the time daemon may be given this */
	bool by_servers; /* `utc` is the servers', the range a receiver's
			    without PPS */
	nanos raw;
	nanos utc;
	double below; /* INFINITY on an island that never knew UTC */
	double above;
	double frequency;
	double drift;
	double noise; /* standard deviation of the best estimate */
	int leap;     /* +1 or -1 during a day that ends in a leap second */
	/* With `leap`: from here on, take `leap` s off the line. */
	nanos leap_raw;
};

#endif
