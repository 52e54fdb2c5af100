/* Gives a PPS without a receiver its seconds, from the node's other sources. */
#ifndef PLUGIN_ENGINE_NUMBERING_H
#define PLUGIN_ENGINE_NUMBERING_H

#include "refclock/status.h"
#include "sync/node.h"

/**
 * Adds the whole seconds to the `utc` of the reading from `slot`, and returns
 * REASON_NONE. It does so only while the other sources could give the time by
 * themselves and none contradicts them, so that the PPS never decides a vote.
 * `pulses` has a bit for each receiver slot that is such a PPS.
 */
enum reason numbering_apply(const struct node *node,
			    const struct node_config *config, unsigned pulses,
			    struct reading *reading, nanos now);

#endif
