/*
 * The mesh's optimum, computed in one place: equation 6 of the CTP paper, with
 * weights. It is what the nodes' own iteration should converge to.
 */
#ifndef TOOLS_CTPSIM_CENTRAL_H
#define TOOLS_CTPSIM_CENTRAL_H

#include <stddef.h>

/** Says that value[to] - value[from] is `offset`. Weight 0 leaves it out. */
struct central_link {
	unsigned from;
	unsigned to;
	double offset;
	double weight;
};

/** Says that value[node] is `offset`. A weight of INFINITY pins it there. */
struct central_anchor {
	unsigned node;
	double offset;
	double weight;
};

struct central_problem {
	unsigned nodes;
	const struct central_link *links;
	size_t link_count;
	const struct central_anchor *anchors;
	size_t anchor_count;
};

struct central;

/** Working memory for up to `nodes` nodes and any links, or NULL. */
struct central *central_create(unsigned nodes);
void central_destroy(struct central *central);

/**
 * Finds the values with the least weighted sum of squared disagreements.
 * `values` holds a first guess: the last answer saves work, and anything that
 * is not finite counts as 0. A node with no path to an anchor gets NaN.
 *
 * Returns the number of iterations, each linear in the size of the problem, or
 * -1 if it did not converge or the problem is malformed: too many nodes, a node
 * out of range, a negative weight, or a number that is not finite.
 */
int central_solve(struct central *central,
		  const struct central_problem *problem, double *values);

#endif
