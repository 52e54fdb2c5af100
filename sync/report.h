/* A node's account of itself, for people and monitors. */
#ifndef SYNC_REPORT_H
#define SYNC_REPORT_H

#include "sync/types.h"

/** Why something was dropped, or is in the state that it is in. */
enum cause {
	CAUSE_NONE,
	CAUSE_MALFORMED,    /* a value that is not finite or is out of bounds */
	CAUSE_STALE,	    /* older than what is held, or from the future */
	CAUSE_OUTLIER,	    /* far from the line of the readings before it */
	CAUSE_CONGESTED,    /* an NTP reply that took too long */
	CAUSE_LEAP,	    /* too near a leap second, or a possible one */
	CAUSE_NO_DATA,	    /* nothing has arrived lately */
	CAUSE_WITHDRAWN,    /* the reader or NTP client took the source back */
	CAUSE_ONE_WAY,	    /* the peer is heard but does not hear this node */
	CAUSE_NO_SOURCE,    /* no receiver or server can be reached */
	CAUSE_WAITING,	    /* giving the other sources time to speak */
	CAUSE_DISAGREES,    /* outside the range of the majority */
	CAUSE_NO_MAJORITY,  /* sources disagree and none prevails */
	CAUSE_SERVERS_VETO, /* the servers contradict the only receiver */
	CAUSE_DISTRUSTED,   /* only a source that was outvoted is left */
	CAUSE_MINSOURCES,   /* fewer sources agree than `minsources` */
	CAUSE_MAXERROR,	    /* the range is wider than `maxerror` */
	CAUSE_JUMPED,	    /* stamps prove that one of two timebases jumped */
	CAUSE_SAME_ID,	    /* a peer has this node's id */
	CAUSE_NOSELECT,	    /* it is configured not to be used */
	CAUSE_COUNT
};

enum source_kind {
	KIND_RECEIVER,
	KIND_SERVER,
	KIND_ORIGIN, /* another node's receivers, or a server that it asks */
};

struct source_report {
	char name[NAME_SIZE]; /* set for origins only; printable ASCII */
	bool named;	      /* if not, `name` is the origin's id in hex */
	enum source_kind kind;
	enum source_state state;
	enum cause cause;
	bool ranged; /* whether the next three are known */
	nanos utc;   /* at the instant of the report */
	double below;
	double above;
	bool pulse;
	bool numbered; /* a PPS alone: its second is not its own word */
	unsigned hops; /* 0 for this node's own */
	uint64_t accepted;
	uint64_t dropped[CAUSE_COUNT];
};

struct peer_report {
	/* The peer's own; printable ASCII; "" if unheard. */
	char name[NAME_SIZE];
	enum source_state state;
	enum cause cause;
	uint8_t reach;	  /* the last eight intervals, newest in bit 0 */
	bool measured;	  /* whether the rest, up to `residual`, is known */
	double delay_out; /* one-way minima, by the two nodes' estimates */
	double delay_in;
	double skew;	 /* the peer's oscillator against this one */
	double noise;	 /* standard deviation of the link's offset */
	double weight;	 /* share of this node's links, 0 to 1 */
	double residual; /* the peer's time over this link, minus this node's */
	uint64_t accepted;
	uint64_t dropped[CAUSE_COUNT];
};

struct node_report {
	struct estimate estimate;
	enum cause cause; /* why the state is not `synchronised`, or not fed */
	unsigned sources; /* receivers and servers that agree, mesh-wide */
	unsigned hops;	  /* to the nearest of them */
	bool frequency_learned;
	double frequency; /* the learned one: UTC seconds per raw second, - 1 */
	double frequency_error;
	/* Seconds within `maxerror` if all sources went now. */
	double endurance;
};

/** The names that users see, such as "synchronised" and "outvoted". */
const char *node_state_name(enum node_state state);
const char *source_state_name(enum source_state state);
const char *source_kind_name(enum source_kind kind);

/** A word for metrics labels, such as "no_majority". */
const char *cause_name(enum cause cause);

/** A phrase for people; "" for CAUSE_NONE. */
const char *cause_text(enum cause cause);

#endif
