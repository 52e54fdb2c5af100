/*
 * Runs the whole reader, from reader_run() down, on a simulated line and a
 * simulated kernel. Times are true seconds from the start, unless named raw.
 */
#ifndef TESTS_LINES_LINES_H
#define TESTS_LINES_LINES_H

#include <stdio.h>

#include "refclock/status.h"
#include "tools/ctpsim/prng.h"
#include "tools/ctpsim/receiver/compose.h"

/** 2027-03-04 05:06:07, as a POSIX second: the UTC of time 0. */
#define LINE_START INT64_C(1804136767)

#define PLAN_STREAMS 3

/** What a receiver sends besides its time. */
enum filler {
	FILLER_SATELLITES, /* GSV, or NAV-SAT */
	FILLER_RAW,	   /* RXM-RAWX */
	FILLER_UNKNOWN,	   /* proprietary sentences */
	FILLER_COUNT
};

enum foreign {
	FOREIGN_HEADING,
	FOREIGN_WIND,
	FOREIGN_AIS,
	FOREIGN_COMPASS, /* a heading with a receiver's talker */
	FOREIGN_SENSOR,	 /* ESF-MEAS */
	FOREIGN_MOTION,	 /* from here on, ctpd does not know them */
	FOREIGN_ATTITUDE,
	FOREIGN_BINARY,
	FOREIGN_LIST, /* another receiver's GSV; only in fixed cases */
	FOREIGN_COUNT
};

struct foreign_stream {
	enum foreign kind;
	double rate; /* 0 for none */
	double phase;
	bool random;
};

/** Another device that gives the time. */
enum rival {
	RIVAL_NONE,
	RIVAL_LEVEL,
	RIVAL_OLD,
	RIVAL_FROZEN,
	RIVAL_VOID,
	RIVAL_COUNT
};

enum rival_type {
	RIVAL_RMC,
	RIVAL_GLL,
	RIVAL_ZDA,
};

enum framing {
	FRAMING_MESSAGE, /* a message to a read, as from gpsd */
	FRAMING_FIFO,	 /* `chunk` bytes to a read, as from a UART */
	FRAMING_TIMER,	 /* what has come, every `flush` seconds */
};

/** Measured values, one for each second, in a loop. */
struct series {
	const double *values;
	size_t count;
};

struct plan {
	uint64_t seed;
	unsigned seconds;

	enum dialect dialect;
	double period, fraction; /* of the epochs */
	double latency, drift, jitter;
	struct series latencies;
	int names_ahead; /* seconds */
	enum filler filler;
	size_t head, tail; /* bytes of it before and after the time */

	struct foreign_stream streams[PLAN_STREAMS];
	enum rival rival;
	char rival_talker[3];
	double rival_phase;
	enum rival_type rival_type;
	size_t rival_list; /* bytes of GSV after it */
	int rival_age;	   /* seconds; negative for a time to come */

	unsigned baud;	/* of the wire; 0 if it takes no time */
	double spacing; /* then, between a burst's messages */
	enum framing framing;
	unsigned chunk;
	double flush, flush_phase;
	double stall_share, stall; /* of the bursts; for up to so long */

	bool reorders;	       /* a late burst does not hold up the next */
	double backlog, drain; /* at first; and how fast it shrinks */

	enum capture capture;
	bool unfed; /* the driver gives kernel PPS nothing */
	unsigned pulse_rate;
	double width;
	bool inverted, one_edge;
	double pulse_loss;
	double gap_from, gap_until;
	struct series pulse_errors;

	double crystal;
	double read_cost, slew_change;
	struct receiver_settings settings;
};

/** A random line within the documented assumptions. */
void plan_generate(struct plan *plan, uint64_t seed);

/** NMEA over TCP, 0.1 s after each second, with a pulse. */
struct plan plan_default(void);
void plan_show(const struct plan *plan);

/** Whether it has to give time within 30 s; and PPS time, too. */
bool plan_ordinary(const struct plan *plan);
bool plan_needs_pulse(const struct plan *plan);

/** Messages, in the order in which they are offered to the wire. */
struct offer {
	double at;
	double stall; /* the line holds everything for this long from here */
	size_t begin, length;
	unsigned order;
};

struct traffic {
	struct offer *offers;
	size_t count, room;
	uint8_t *bytes;
	size_t length, byte_room;
};

void traffic_make(struct traffic *traffic, const struct plan *plan,
		  struct prng *prng);
size_t traffic_foreign_size(enum foreign kind);

/** At `at`, the host has all the bytes up to `end`. */
struct delivery {
	double at;
	size_t end;
};

struct wire {
	struct delivery *deliveries;
	size_t count, room;
	uint8_t *bytes;
	size_t byte_room;
};

void wire_carry(struct wire *wire, const struct traffic *traffic,
		const struct plan *plan);

/** Makes room for `count` items of `size` bytes, or ends the program. */
void *grow(void *items, size_t *room, size_t count, size_t size);

struct outcome {
	unsigned serial, pulsed;    /* readings */
	unsigned violations;	    /* with UTC out of range */
	double worst;		    /* by how much */
	double first, first_pulsed; /* INFINITY if there was none */
	double widest_pulsed;
	unsigned unplaced;
	bool overloaded; /* it ever said so */
	struct receiver_status status;
};

/** With `verbose`, prints the reader's log and each output. */
struct outcome kernel_run(const struct plan *plan, bool verbose);

/** Lines with a known right result. Returns how many fail. */
unsigned cases_run(const char *only, bool verbose);

#endif
