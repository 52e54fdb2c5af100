/*
 * The hosts and links of one fleet, in a file that all its processes map.
 * `when` is true time, in nanoseconds since the start of the run.
 * What is marked EXPORT is also called from world.py.
 */
#ifndef TESTS_LAB_WORLD_H
#define TESTS_LAB_WORLD_H

#include <time.h>

#include "tests/lab/vclock.h"
#include "tools/ctpsim/prng.h"

#define EXPORT __attribute__((visibility("default")))

#define WORLD_HOSTS 32
#define WORLD_DURATION 7200
#define WORLD_SECONDS (WORLD_DURATION + 60) /* daemons take a while to stop */
#define WORLD_SENDS 256
#define WORLD_DELAYS (1 << 20) /* of all the links' traces, both ways */

/** Clocks that only the lab has: true UTC, and `when`. */
#define CLOCK_TRUE_UTC 1000
#define CLOCK_TRUE_AGE 1001

/** One direction of a link, as in a scenario. */
struct path {
	bool exists;
	double floor;
	double queue;
	unsigned shape;
	double loss;
	double burst_period;
	double burst_on;
	double burst_mean;
	struct prng prng;
	unsigned trace;	     /* where its delays start in the world's */
	unsigned trace_rows; /* 0 without a trace */
	unsigned trace_next;
};

/** The start of a send, on the real CLOCK_REALTIME and in true time. */
struct send {
	nanos kernel;
	nanos when;
	nanos on_wire; /* later than `when` only in a world with NICs */
};

/** A NIC's clock, which has a crystal of its own and is never steered. */
struct nic {
	nanos start;
	double lead[WORLD_SECONDS];
	double lopsided; /* how much longer a read's way back takes */
	bool mute;	 /* it has stopped timestamping */
};

struct host {
	nanos boot;		    /* raw time at the start */
	double lead[WORLD_SECONDS]; /* what the crystal has gained by then */
	bool receiver;
	double pulse[WORLD_SECONDS]; /* how late each pulse is */
	struct vclock clock;
	struct nic nic;
	struct path from[WORLD_HOSTS];
	struct send sends[WORLD_SENDS];
	atomic_uint sent;
};

struct world {
	_Atomic nanos origin; /* real CLOCK_MONOTONIC at the start; 0 before */
	double speed;	      /* true seconds per real second */
	nanos epoch;	      /* UTC at the start */
	nanos leap;	      /* when a second is inserted; 0 for never */
	unsigned duration;
	unsigned settle;
	unsigned count;
	bool nics;
	struct host hosts[WORLD_HOSTS];
	unsigned delay_count;
	float delays[WORLD_DELAYS];
};

static inline nanos nanos_from_timespec(struct timespec time)
{
	return time.tv_sec * NANOS_PER_SECOND + time.tv_nsec;
}

static inline struct timespec nanos_to_timespec(nanos time)
{
	return (struct timespec){ time / NANOS_PER_SECOND,
				  (long)(time % NANOS_PER_SECOND) };
}

/** Maps a world's file, new or not. NULL, with a message, on failure. */
EXPORT struct world *world_map(const char *path);

/**
 * Fills a new world from a scenario. The same seed gives the same crystals,
 * pulses and delays. False, with a message, if the scenario will not do.
 */
EXPORT bool world_build(struct world *world, const char *path, uint64_t seed,
			nanos epoch, nanos leap);

/**
 * Gives every host a NIC that timestamps. A link's delays are then between the
 * NICs, and each host adds its own to the kernel's timestamps.
 */
EXPORT void world_add_nics(struct world *world, uint64_t seed);
EXPORT void world_mute_nic(struct world *world, unsigned host);
EXPORT void world_start(struct world *world, nanos origin, double speed);

EXPORT unsigned world_duration(const struct world *world);
EXPORT unsigned world_settle(const struct world *world);
EXPORT unsigned world_count(const struct world *world);
EXPORT bool world_linked(const struct world *world, unsigned a, unsigned b);
EXPORT bool world_receiver(const struct world *world, unsigned host);

/** Whether every link's delays come from a trace. */
EXPORT bool world_measured(const struct world *world);

/** One of the machine's own clocks. */
nanos kernel_time(clockid_t id);

EXPORT nanos world_now(const struct world *world);
EXPORT nanos world_utc(const struct world *world, nanos when);
nanos world_raw(const struct world *world, unsigned host, nanos when);

/** A host's system clock at `when`, which is past. */
EXPORT nanos world_realtime(const struct world *world, unsigned host,
			    nanos when);

EXPORT nanos world_nic_time(const struct world *world, unsigned host,
			    nanos when);

/** When a host sees the pulse of this second of the run. */
EXPORT nanos world_pulse(const struct world *world, unsigned host,
			 unsigned second);

int world_adjust(struct world *world, unsigned host, struct timex *request);
EXPORT void world_step(struct world *world, unsigned host, nanos step);

/** Notes that a host is about to send. Only one of its processes may. */
void world_send(struct world *world, unsigned host);

/** When the packet left that the real kernel stamped with `kernel`. */
struct send world_departure(const struct world *world, unsigned host,
			    nanos kernel);

/** Draws the time that a packet spends between a NIC and the kernel. */
nanos world_latency(const struct world *world, nanos when);

/** Draws a packet's delay. Negative if it is lost, or there is no link. */
nanos world_delay(struct world *world, unsigned from, unsigned to, nanos when);

#endif
