/*
 * A node's measurements, for the methods that the simulator compares it with.
 */
#ifndef TOOLS_CTPSIM_RUN_INSPECT_H
#define TOOLS_CTPSIM_RUN_INSPECT_H

#include <stddef.h>

#include "sync/line.h"
#include "sync/node.h"

struct link_view {
	struct line offset; /* the peer's raw time minus this node's */
	double round_trip;
	double weight; /* in the mesh; 0 if it takes no part */
};

/** Returns false if the link is down or not measured, at the last tick. */
bool node_inspect_link(const struct node *node, unsigned slot,
		       struct link_view *out);

/** UTC minus raw time by the node's own sources, if they are in use. */
bool node_inspect_anchor(const struct node *node, struct line *offset,
			 double *variance);

/** Bytes that the node holds, apart from its clock. */
size_t node_inspect_size(const struct node *node);

#endif
