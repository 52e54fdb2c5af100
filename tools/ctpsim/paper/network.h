/* The random networks of the CTP paper's section 6.1, in its units of time. */
#ifndef TOOLS_CTPSIM_PAPER_NETWORK_H
#define TOOLS_CTPSIM_PAPER_NETWORK_H

#include "tools/ctpsim/paper/hierarchy.h"
#include "tools/ctpsim/prng.h"

/** What the paper leaves open. */
struct paper_shape {
	unsigned hops;	/* from the reference to the farthest nodes */
	unsigned links; /* for each node; a link has two ends */
};

/** Node 0 is the reference, and every link has been measured. */
struct paper_network {
	unsigned nodes;
	double *offsets; /* of each clock from the reference's */
	struct hierarchy_link *links;
	double *round_trips; /* of each link, without queueing */
	size_t link_count;
};

/**
 * Spreads the nodes evenly over the layers, so `nodes` must be above
 * shape.hops. Returns 0, or -1 if memory is short; free it either way.
 */
int paper_network_make(struct paper_network *network, unsigned nodes,
		       struct paper_shape shape, struct prng *prng);
void paper_network_free(struct paper_network *network);

#endif
