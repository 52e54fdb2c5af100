/* What ctpd remembers from one run to the next, and the text that holds it. */
#ifndef PLUGIN_SUPERVISOR_STATE_H
#define PLUGIN_SUPERVISOR_STATE_H

#include "plugin/config/config.h"
#include "refclock/status.h"

#define STATE_TEXT_SIZE 4096

/** How far the raw clock's rate may be from what it was in another boot. */
#define STATE_REBOOT_ERROR 100e-6

struct state {
	uint64_t seed; /* of the node's id; 0 until there is one */
	double frequency;
	double frequency_error; /* 0 if no frequency is learned */
	uint64_t boot;		/* a hash of the boot in which it was, */
	nanos learned;		/* and the raw time */
	struct learned_latency latency[MAX_RECEIVERS]; /* as configured */
};

bool frequency_valid(double frequency, double error);

/** How wrong the stored frequency may be by now; 0 if there is none. */
double state_frequency_error(const struct state *state, uint64_t boot,
			     nanos now);

/**
 * Never 0. `name` and `listen` are mixed in, so that copies of one disk differ,
 * as do two nodes on one host that share a state file.
 */
uint32_t state_node_id(const struct state *state, const struct config *config);

/** A hash that is the same on every machine. Not for secrets. */
uint64_t state_hash(const void *bytes, size_t length);

/** Returns the length of the text. */
size_t state_format(const struct state *state, const struct config *config,
		    char text[STATE_TEXT_SIZE]);

/**
 * Reads and spoils a terminated text. Skips unknown lines, and receivers that
 * are no longer configured. Returns NULL, or a phrase that says what is wrong,
 * with `state` zeroed.
 */
const char *state_parse(struct state *state, const struct config *config,
			char *text);

#endif
