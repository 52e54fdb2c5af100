/*
 * Everything that ctpd can say about itself at one instant. The engine keeps
 * one and fills in what the node does not know; its users ask the node.
 * Strings are borrowed, may be NULL, and may hold any bytes.
 */
#ifndef PLUGIN_ENGINE_REPORT_SNAPSHOT_H
#define PLUGIN_ENGINE_REPORT_SNAPSHOT_H

#include "plugin/common/advice.h"
#include "plugin/common/engine_ipc.h"
#include "plugin/engine/channel.h"

struct net;
struct service;

#define SNAPSHOT_OUTPUTS 16

struct snapshot_receiver {
	const struct receiver_settings *settings;
	const struct channel *channel;
	struct device_trouble trouble; /* from the supervisor */
	uint64_t restarts;	       /* of its reader, after a crash */
};

enum output_kind {
	OUTPUT_SHM,
	OUTPUT_SOCK,
};

struct snapshot_output {
	enum output_kind kind;
	unsigned unit;		     /* SHM */
	const char *path;	     /* SOCK */
	const struct advice *advice; /* NULL without one */
	bool feeding;
	uint64_t withheld; /* samples that its own maxerror kept back */
	enum output_fault fault;
	int error;	  /* the errno behind `fault`, or 0 */
	unsigned size;	  /* SHM: bytes, */
	unsigned mode;	  /* permission bits, */
	unsigned owner;	  /* and uid, of the segment as found */
	uint64_t written; /* samples put in the segment or sent */
	uint64_t taken;	  /* SHM: found with `valid` cleared; SOCK: sent */
	nanos last_taken; /* raw; void while `taken` is 0 */
	uint64_t dropped[OUTPUT_FAULT_COUNT]; /* samples lost to each fault */
};

struct snapshot_log {
	const char *dir;  /* NULL without `logdir` */
	uint64_t dropped; /* rows; kept by csv_log_write(), as is `error` */
	int error;
};

struct snapshot {
	/* Set once. */
	const struct node *node;
	struct net *net;		  /* NULL without one */
	struct service *service;	  /* for clients; NULL without one */
	const struct node_config *config; /* with the counts of slots */
	nanos started;			  /* raw */
	unsigned pid;			  /* the supervisor's */
	unsigned uid;
	unsigned port; /* where peers reach this node; 0 if they cannot */

	/* Set before each use, from one reading of the clocks. */
	nanos raw;
	nanos system;

	/* Kept up to date, or set before each use. Slots are the node's. */
	uint64_t samples;     /* ticks at which time was fed */
	uint64_t restarts;    /* of the engine, after a crash */
	int64_t leap_expires; /* of the leap table; 0 without one */
	struct snapshot_receiver receivers[MAX_RECEIVERS];
	unsigned output_count;
	struct snapshot_output outputs[SNAPSHOT_OUTPUTS];
	struct snapshot_log log;
	struct order_reload reload;
};

#endif
