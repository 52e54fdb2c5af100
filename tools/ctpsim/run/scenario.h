/* A made-up network and what befalls it. ctpsim(1) gives the file format. */
#ifndef TOOLS_CTPSIM_RUN_SCENARIO_H
#define TOOLS_CTPSIM_RUN_SCENARIO_H

#include <math.h>
#include <stdbool.h>
#include <stdio.h>

#include "sync/types.h"
#include "tools/ctpsim/run/trace.h"
#include "tools/ctpsim/run/words.h"

#define SCENARIO_NODES_MAX 100000
#define SCENARIO_DURATION_MAX 10000000
#define SCENARIO_FAULTS_MAX 1000
#define SCENARIO_ERROR_SIZE WORDS_ERROR_SIZE

struct scenario_node {
	char name[NAME_SIZE];
	double offset;
	double skew;
	double wander;
	const struct trace *crystal; /* added to the skew; or NULL */
	double crystal_from;
	bool has_receiver;
	bool serial; /* without PPS */
	double receiver_noise;
	double late;
	const struct trace *pulse; /* added to `late`; or NULL */
	double below; /* the error bound of a reading; 0 for the default */
	double above;
	unsigned degree;
	unsigned servers;
};

/** Index 0 of each pair is from ends[0] to ends[1]. */
struct scenario_link {
	unsigned ends[2];
	double floor[2];
	double queue[2];
	unsigned shape;
	double loss;
	double burst_period; /* 0 without bursts */
	double burst_on;
	double burst_mean;
	const struct trace *trace; /* added to the rest; or NULL */
	unsigned trace_from;	   /* the first row, counted from 0 */
};

/** An NTP server that one node polls. */
struct scenario_server {
	unsigned node;
	struct scenario_link
		path;	 /* without `ends`; index 0 is to the server */
	double offset;	 /* its error */
	double distance; /* its root distance */
	unsigned interval;
	bool trust;
};

enum fault_kind {
	/* These befall a link, */
	FAULT_CUT,
	FAULT_ROUTE,
	FAULT_MANGLE,
	/* and these a node. */
	FAULT_RESTART,
	FAULT_REBOOT,
	FAULT_PAUSE,
	FAULT_BLIND,
	FAULT_JUMP,
	FAULT_PULL,
	FAULT_WILD,
	FAULT_HEAT,
	FAULT_LIE,
	FAULT_KINDS
};

extern const struct fault_syntax {
	const char *name;
	bool sized;
	double least, most;
} fault_syntax[FAULT_KINDS];

struct scenario_fault {
	enum fault_kind kind;
	unsigned target; /* a link or a node */
	double start;
	double length;
	double size;
	bool both; /* directions of a route */
};

struct scenario {
	unsigned duration;
	unsigned settle;
	double interval; /* between messages; 0 if not given */
	struct scenario_node *nodes;
	unsigned node_count;
	struct scenario_link *links;
	unsigned link_count;
	struct scenario_server *servers;
	unsigned server_count;
	struct trace *traces;
	struct scenario_fault *faults;
	unsigned fault_count;
};

/**
 * Reads a scenario, and the traces beside the file `name`. Returns 0, or -1
 * with "NAME:LINE: cause" in `error` and nothing to free.
 */
int scenario_read(struct scenario *scenario, FILE *in, const char *name,
		  char error[SCENARIO_ERROR_SIZE]);
void scenario_free(struct scenario *scenario);

/** Writes a file that reads back as the same scenario. */
void scenario_write(const struct scenario *scenario, FILE *out);

static inline bool interval_valid(double interval)
{
	int exponent;

	return interval >= PEER_INTERVAL_MIN && interval <= PEER_INTERVAL_MAX &&
	       frexp(interval, &exponent) == 0.5;
}

static inline bool fault_on_link(enum fault_kind kind)
{
	return kind <= FAULT_MANGLE;
}

#endif
