/*
 * Conjugate gradients on the normal equations, scaled by their diagonal. The
 * matrix is never formed: multiplying by it is one pass over the links.
 */
#include "tools/ctpsim/central.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

/* Done when the residual is this small beside the one at all zeros. */
#define TOLERANCE 1e-14

struct unknown {
	double scale; /* 1 / diagonal; 0 for a node that must not move */
	double residual;
	double direction;
	double product; /* the matrix times `direction` */
	unsigned group; /* union-find parent */
	bool anchored;	/* kept at a group's root */
};

struct central {
	unsigned capacity;
	struct unknown node[];
};

struct central *central_create(unsigned nodes)
{
	struct central *central;
	size_t size;

	if (__builtin_mul_overflow(nodes, sizeof(struct unknown), &size) ||
	    __builtin_add_overflow(size, sizeof(*central), &size))
		return NULL;
	central = malloc(size);
	if (central)
		central->capacity = nodes;
	return central;
}

void central_destroy(struct central *central)
{
	free(central);
}

static bool problem_valid(const struct central_problem *problem)
{
	for (size_t i = 0; i < problem->link_count; i++) {
		const struct central_link *link = &problem->links[i];

		if (link->from >= problem->nodes ||
		    link->to >= problem->nodes || !isfinite(link->offset) ||
		    !isfinite(link->weight) || link->weight < 0)
			return false;
	}
	for (size_t i = 0; i < problem->anchor_count; i++) {
		const struct central_anchor *anchor = &problem->anchors[i];

		if (anchor->node >= problem->nodes ||
		    !isfinite(anchor->offset) || !(anchor->weight >= 0))
			return false;
	}
	return true;
}

static struct unknown *group_find(struct unknown *node, unsigned i)
{
	while (node[i].group != i) {
		node[i].group = node[node[i].group].group;
		i = node[i].group;
	}
	return &node[i];
}

/* Finds which nodes may move, and puts the pinned ones in their place. */
static void unknowns_prepare(struct unknown *node,
			     const struct central_problem *problem,
			     double *values)
{
	for (unsigned i = 0; i < problem->nodes; i++) {
		node[i] = (struct unknown){ .group = i };
		if (!isfinite(values[i]))
			values[i] = 0;
	}
	for (size_t i = 0; i < problem->link_count; i++) {
		const struct central_link *link = &problem->links[i];
		unsigned root = group_find(node, link->to)->group;

		node[link->from].scale += link->weight;
		node[link->to].scale += link->weight;
		if (link->weight > 0)
			group_find(node, link->from)->group = root;
	}
	for (size_t i = 0; i < problem->anchor_count; i++) {
		const struct central_anchor *anchor = &problem->anchors[i];

		node[anchor->node].scale += anchor->weight;
		if (anchor->weight > 0)
			group_find(node, anchor->node)->anchored = true;
		if (isinf(anchor->weight))
			values[anchor->node] = anchor->offset;
	}
	for (unsigned i = 0; i < problem->nodes; i++)
		node[i].scale =
			group_find(node, i)->anchored ? 1 / node[i].scale : 0;
}

/*
 * Sets `product` to the matrix times `direction`, less `measured` times the
 * right-hand side. Differences come first, so large values lose no precision.
 */
static void unknowns_multiply(struct unknown *node,
			      const struct central_problem *problem,
			      double measured)
{
	for (unsigned i = 0; i < problem->nodes; i++)
		node[i].product = 0;
	for (size_t i = 0; i < problem->link_count; i++) {
		const struct central_link *link = &problem->links[i];
		struct unknown *from = &node[link->from], *to = &node[link->to];
		double pull = link->weight * (to->direction - from->direction -
					      measured * link->offset);

		to->product += pull;
		from->product -= pull;
	}
	for (size_t i = 0; i < problem->anchor_count; i++) {
		const struct central_anchor *anchor = &problem->anchors[i];
		struct unknown *at = &node[anchor->node];
		double excess = at->direction - measured * anchor->offset;

		if (isfinite(anchor->weight))
			at->product += anchor->weight * excess;
	}
}

/*
 * Sets the residual at `values`, or with `cold` at zero for all that may move.
 * Returns its scaled square norm.
 */
static double residual_start(struct unknown *node,
			     const struct central_problem *problem,
			     const double *values, bool cold)
{
	double norm = 0;

	for (unsigned i = 0; i < problem->nodes; i++)
		node[i].direction = cold && node[i].scale > 0 ? 0 : values[i];
	unknowns_multiply(node, problem, 1);
	for (unsigned i = 0; i < problem->nodes; i++) {
		node[i].residual = -node[i].product;
		node[i].direction = node[i].residual * node[i].scale;
		norm += node[i].residual * node[i].direction;
	}
	return norm;
}

/* Takes the residual's scaled square norm, and returns the next. */
static double gradient_step(struct unknown *node,
			    const struct central_problem *problem,
			    double *values, double norm)
{
	double curvature = 0, next = 0, length, turn;

	unknowns_multiply(node, problem, 0);
	for (unsigned i = 0; i < problem->nodes; i++)
		curvature += node[i].direction * node[i].product;
	length = norm / curvature;
	for (unsigned i = 0; i < problem->nodes; i++) {
		values[i] += length * node[i].direction;
		node[i].residual -= length * node[i].product;
		next += node[i].residual * node[i].residual * node[i].scale;
	}
	turn = next / norm;
	for (unsigned i = 0; i < problem->nodes; i++)
		node[i].direction = node[i].residual * node[i].scale +
				    turn * node[i].direction;
	return next;
}

int central_solve(struct central *central,
		  const struct central_problem *problem, double *values)
{
	struct unknown *node = central->node;
	/* Without rounding, as many steps as nodes would do. */
	double limit = 1000 + 100.0 * problem->nodes;
	double cold, goal, norm;
	int steps = 0;

	if (problem->nodes > central->capacity || !problem_valid(problem))
		return -1;
	unknowns_prepare(node, problem, values);
	cold = residual_start(node, problem, values, true);
	norm = residual_start(node, problem, values, false);
	goal = TOLERANCE * TOLERANCE * fmax(cold, norm);
	for (; norm > goal && steps < limit; steps++)
		norm = gradient_step(node, problem, values, norm);
	for (unsigned i = 0; i < problem->nodes; i++)
		if (!group_find(node, i)->anchored)
			values[i] = NAN;
	return isfinite(norm) && norm <= goal ? steps : -1;
}
