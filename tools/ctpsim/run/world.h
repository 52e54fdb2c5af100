/*
 * A scenario brought to life. Each host runs a real node, which sees nothing
 * but its own crystal, its receiver, and the bytes that reach it.
 */
#ifndef TOOLS_CTPSIM_RUN_WORLD_H
#define TOOLS_CTPSIM_RUN_WORLD_H

#include "proto/pace.h"
#include "sync/node.h"
#include "sync/source/cristian.h"
#include "tools/ctpsim/prng.h"
#include "tools/ctpsim/run/event_queue.h"
#include "tools/ctpsim/run/scenario.h"

/** UTC at second 0: 10 March 2030, weeks from any possible leap second. */
#define WORLD_EPOCH (INT64_C(1899331200) * NANOS_PER_SECOND)

struct world_options {
	uint64_t seed;
	double interval; /* a power of two; 0 for the scenario's, or else 1 s */
	enum island_mode island;
	double holdover;
	unsigned blind_from; /* the second at which all receivers go; 0 never */
};

/** What the faults are doing to a node or a link in this second. */
struct active_faults {
	bool active[FAULT_KINDS];
	double size[FAULT_KINDS];
	double elapsed[FAULT_KINDS];
	bool both; /* directions of a route */
};

/** One node's polls of an NTP server. */
struct poller {
	const struct scenario_server *plan;
	struct pace pace;
	size_t packets[2];
	nanos due; /* true time */
	bool answered;
	struct exchange exchange;
};

struct host {
	struct node *node; /* NULL while it is down */
	uint32_t id;
	nanos raw; /* at the start of this true second, and the rest of a ns */
	double raw_fraction;
	double skew;
	double thermal; /* added to it, by a trace or by heat */
	double heat;
	unsigned beats; /* of its timer, which sends and ticks */
	bool pulse_due;
	struct reading pulse;
	struct active_faults faults;
	struct port {
		unsigned wire;
		unsigned side;
	} * ports;
	unsigned port_count;
	struct poller *pollers;
	unsigned poller_count;
};

struct wire {
	unsigned slots[2];
	size_t packets[2];
	struct active_faults faults;

	/*
	 * Exchanges that ends[0] could pair up, for the methods that need them.
	 */
	struct exchange exchange;
	struct probes probes;
};

struct world {
	const struct scenario *scenario;
	struct world_options options;
	struct prng prng;
	unsigned second;
	struct host *hosts;
	struct wire *wires;
	struct event_queue event_queue;
	bool failed; /* memory ran out */

	uint64_t messages;
	uint64_t bytes; /* of UDP payload */
	size_t largest;
};

struct world_options world_options_default(void);

/** The scenario must outlive the world. Returns NULL if memory is short. */
struct world *world_create(const struct scenario *scenario,
			   const struct world_options *options);
void world_destroy(struct world *world);

/** Runs one second. Returns 0, or -1 if memory ran out. */
int world_step(struct world *world);

/** UTC now, between two steps. */
static inline nanos world_utc(const struct world *world)
{
	return WORLD_EPOCH + world->second * NANOS_PER_SECOND;
}

/** A host's raw time at a true instant in this second, or shortly after. */
nanos host_raw(const struct world *world, const struct host *host, nanos when);

/** Draws a packet's delay. `packets` counts those that took this direction. */
double path_delay(struct world *world, const struct scenario_link *link,
		  unsigned side, size_t packets[2], nanos when);

/** What a host would answer now, and the truth about that answer. */
struct outlook {
	bool up;
	struct estimate estimate;
	double error;	/* the estimate minus UTC */
	double outside; /* how far UTC is outside the range; 0 if inside */
};

struct outlook world_outlook(const struct world *world, unsigned host);

#endif
