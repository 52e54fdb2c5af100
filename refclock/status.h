/* A receiver's account of itself, for people and monitors. */
#ifndef REFCLOCK_STATUS_H
#define REFCLOCK_STATUS_H

#include <stddef.h>

#include "refclock/settings.h"

/** The first broken link between the port and a reading. */
enum reason {
	REASON_NONE,
	REASON_STARTING,       /* too early to say */
	REASON_CLOSED,	       /* the port went away */
	REASON_NO_BYTES,       /* nothing arrives */
	REASON_NO_PROTOCOL,    /* bytes arrive but do not parse */
	REASON_NO_TIME,	       /* messages arrive, but none gives a time */
	REASON_NO_CHECKSUM,    /* cure: `unchecked trust` */
	REASON_NO_VALIDITY,    /* cure: `unchecked trust` */
	REASON_NO_FIX,	       /* see `antenna` and `satellites` */
	REASON_NO_DATE,	       /* cure: enable RMC or ZDA */
	REASON_NO_UTC,	       /* GPS-UTC is not known yet */
	REASON_JAMMING,	       /* `jamming ignore` overrides it */
	REASON_SPOOFING,       /* the receiver's own alarm */
	REASON_DATES_DISAGREE, /* two dates for one epoch */
	REASON_DATE_DOUBTFUL,  /* just before `notbefore` */
	REASON_LEAP_COUNT,     /* GPS-UTC contradicts the leap file */
	REASON_OVERLOADED,     /* see `baud_needed` */
	REASON_JUMP,	       /* its time jumped, and is being confirmed */
	REASON_UNPAIRED,       /* see `latency_seen`; cure: `latency` */
	REASON_LAGGING,	       /* its bursts come later than they did */
	REASON_TALKERS,	       /* see `other_talker`; cure: `talker` */
	REASON_ALARM_JUMP,     /* set by the engine: see quarantine.h */
	REASON_NO_PULSE,       /* of a PPS alone; see `pulse` */
	REASON_UNNUMBERED,     /* set by the engine: see numbering.h */
	REASON_CONTESTED,      /* the same */
	REASON_CLOCK_FAILED,   /* the rest are a PTP clock's */
	REASON_CLOCK_UNSET,
	REASON_CLOCK_UNBOUNDED,
	REASON_COUNT
};

enum pulse_state {
	PULSE_OFF,	    /* `pps none`, or a port that has no DCD line */
	PULSE_ABSENT,	    /* no edge lately */
	PULSE_ACQUIRING,    /* edges arrive, and are being measured */
	PULSE_IRREGULAR,    /* edges arrive, but not once a second */
	PULSE_EDGE_UNKNOWN, /* near 50% duty; cure: `edge` */
	PULSE_WRONG_EDGE,   /* only the edge that `edge` does not name comes */
	PULSE_DISOWNED,	    /* the receiver says that it is not to be used */
	PULSE_WANDERING,    /* outside the predicted range */
	PULSE_UNPAIRED,	    /* steady, but its second is not known */
	PULSE_DISPUTED,	    /* paired, but the node is whole seconds away */
	PULSE_PAIRED,
	PULSE_TOO_FAST,	 /* several edges a second */
	PULSE_AMBIGUOUS, /* the burst may begin before it or after it */
	PULSE_STATE_COUNT
};

/** How pulses are stamped, which decides how wide their range is. */
enum capture {
	CAPTURE_NONE,
	CAPTURE_KERNEL,	  /* /dev/ppsN, from a UART or a GPIO pin */
	CAPTURE_USB,	  /* /dev/ppsN, from a USB serial adapter */
	CAPTURE_WAIT,	  /* TIOCMIWAIT */
	CAPTURE_USB_WAIT, /* TIOCMIWAIT on a USB serial adapter */
	CAPTURE_NIC,	  /* a pin of a PTP clock */
	CAPTURE_CLOCK,	  /* no pulse: the source is a PTP clock */
	CAPTURE_COUNT
};

enum protocol {
	PROTOCOL_NMEA,
	PROTOCOL_UBX,
	PROTOCOL_TSIP,
	PROTOCOL_TSIP_V1,
	PROTOCOL_COUNT
};

enum antenna {
	ANTENNA_UNKNOWN,
	ANTENNA_OK,
	ANTENNA_OPEN,
	ANTENNA_SHORT,
	ANTENNA_COUNT
};

/** Stands for the talker of a binary protocol. */
#define TALKER_BINARY "--"

/** Why a talker's sentences are not believed. */
enum talker_fault {
	TALKER_SOUND,
	TALKER_FROZEN,
	TALKER_BEHIND,
	TALKER_AHEAD,
	TALKER_NO_FIX,
	TALKER_UNWANTED, /* the `talker` option names another */
	TALKER_FAULT_COUNT
};

/** What is dropped apart from whole epochs, which go under their reason. */
enum receiver_drop {
	RECEIVER_BAD_CHECKSUM,
	RECEIVER_LATE_BURST,
	RECEIVER_EARLY_BURST,
	RECEIVER_LEAP_SECOND, /* an epoch at 23:59:60 */
	RECEIVER_WILD_PULSE,
	RECEIVER_MISSED_PULSE,
	RECEIVER_UNPLACED_PULSE, /* stamped across a step of the system clock */
	RECEIVER_OTHER_TALKER,	 /* a sentence that was not believed */
	RECEIVER_REPEATED_EPOCH,
	RECEIVER_DROP_COUNT
};

struct receiver_counts {
	uint64_t bytes;
	uint64_t messages;
	uint64_t epochs;
	uint64_t pulses; /* that were in step */
	uint64_t readings;
	uint64_t invalid[REASON_COUNT]; /* epochs */
	uint64_t dropped[RECEIVER_DROP_COUNT];
};

/**
 * Serial latency as measured against better time. The state file keeps it.
 * All zero when nothing has been learned.
 */
struct learned_latency {
	double low; /* the extremes seen */
	double high;
	double mean;
	uint32_t seconds; /* how many were watched */
	uint32_t baud;	  /* it holds for this rate only; 0 over TCP */
};

struct receiver_status {
	enum reason reason; /* REASON_NONE while it gives readings */

	unsigned baud; /* in use, or being tried; 0 over TCP */
	enum parity parity;
	unsigned baud_needed; /* with REASON_OVERLOADED */
	unsigned protocols;   /* heard lately: 1 << enum protocol, for each */

	int satellites; /* in use; -1 if it does not say */
	enum antenna antenna;
	unsigned rollovers; /* times 1024 weeks added to its date */

	enum capture capture;
	enum pulse_state pulse;
	enum edge edge;	     /* in use; EDGE_AUTO if none is yet */
	double pulse_width;  /* 0 if unknown */
	double pulse_jitter; /* standard deviation; 0 if unknown */

	/* Against the pulse or the node; NAN with neither. When the pulse is
	 * disputed, this is by the node, and is what `latency` should span. */
	double latency_seen;
	struct learned_latency latency;

	char talker[TALKER_SIZE];	/* in use, or "" */
	char other_talker[TALKER_SIZE]; /* one that is not believed, or "" */
	enum talker_fault other_fault;

	bool interference;  /* it warns of jamming, but its fix is good */
	bool searching;	    /* for the baud rate and parity */
	bool leap_disputed; /* its announcement contradicts the leap file */

	struct receiver_counts counts;
};

/**
 * What a receiver puts out, about once a second. Any reason but REASON_NONE
 * withdraws it. The counts are those since the output before.
 */
struct receiver_output {
	struct receiver_status status;
	struct reading reading; /* none if `raw` is 0 */
	struct leap_event leap; /* none if `midnight` is 0 */
};

/** SOURCE_SILENT or SOURCE_INVALID, for any reason but REASON_NONE. */
enum source_state reason_state(enum reason reason);

/* A name is a word for JSON and metrics; a text is a phrase for people. */
const char *reason_name(enum reason reason);
const char *reason_text(enum reason reason);
const char *pulse_state_name(enum pulse_state state);
const char *pulse_state_text(enum pulse_state state);
const char *capture_name(enum capture capture);
const char *protocol_name(enum protocol protocol);
const char *antenna_name(enum antenna antenna);
const char *talker_fault_name(enum talker_fault fault);
const char *talker_fault_text(enum talker_fault fault);
const char *receiver_drop_name(enum receiver_drop drop);

/**
 * Writes the `reason` that a user sees, with its figures, such as the baud rate
 * needed. With readings but no pulse it says why not. "" when all is well.
 */
#define RECEIVER_EXPLAIN_SIZE 160
void receiver_explain(const struct receiver_status *status,
		      char text[RECEIVER_EXPLAIN_SIZE]);

/** Whether values from a file or another process are safe to use. */
bool learned_latency_valid(const struct learned_latency *latency);

#endif
