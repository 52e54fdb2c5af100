/* The socket from a reader to the engine: a `struct receiver_output` each. */
#ifndef PLUGIN_ENGINE_CHANNEL_H
#define PLUGIN_ENGINE_CHANNEL_H

#include "refclock/quarantine.h"
#include "sync/node.h"

/** The engine's view of one receiver. It outlives readers. */
struct channel {
	int fd; /* non-blocking */
	unsigned slot;
	bool heard;   /* whether `status` means anything */
	nanos last;   /* when the last good message was taken */
	uint64_t bad; /* messages that failed validation */
	struct quarantine quarantine;
	/* With a PPS alone: the node's, and a bit for each slot that is one. */
	const struct node_config *config;
	unsigned pulses;
	enum reason numbering;
	struct receiver_status status; /* with counts summed over all readers */
};

void channel_init(struct channel *channel, int fd, unsigned slot);

/**
 * Tells the node what the source may do. `receivers` is all the configured
 * ones. `config` is borrowed.
 */
void channel_configure(struct channel *channel, struct node *node,
		       const struct receiver_settings *receivers,
		       const struct node_config *config);

/**
 * Reads a bounded number of messages and gives them to the node. Call it before
 * each tick. Store `status.latency` whenever its `seconds` is not 0.
 */
void channel_drain(struct channel *channel, struct node *node, nanos now);

/** Copies and validates bytes from a reader; false if they are unsound. */
bool receiver_output_parse(struct receiver_output *output, const void *bytes,
			   size_t length);

#endif
