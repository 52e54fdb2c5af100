/* What the supervisor and a reader know of a receiver, as a status message. */
#ifndef PLUGIN_ENGINE_REPORT_DESCRIBE_RECEIVER_H
#define PLUGIN_ENGINE_REPORT_DESCRIBE_RECEIVER_H

#include "plugin/engine/report/fields.h"

/** The message, and room for the strings that it points to. */
struct receiver_description {
	Status__Receiver message;
	char port_reason[DEVICE_EXPLAIN_SIZE];
	char reason[RECEIVER_EXPLAIN_SIZE];
	char protocols[64];
};

/**
 * Adds to `source`, which holds the node's view. A fault in the port or the
 * reader replaces the node's cause, which could only be silence.
 */
void describe_receiver(Status__Source *source, struct tally *tally,
		       struct receiver_description *room,
		       const struct snapshot_receiver *receiver, nanos now);

#endif
