/* Chooses the sources and links that take part in a node's mesh step. */
#ifndef SYNC_MESH_SOLVER_H
#define SYNC_MESH_SOLVER_H

#include "sync/mesh/mesh.h"
#include "sync/select/selector.h"

struct solver_link {
	struct mesh_link link;
	double bias; /* its usual misfit, which an island must not chase */
};

struct solver {
	struct mesh mesh;
	struct solver_link *links; /* by peer slot; the owner allocates them */
	uint64_t in_mesh; /* the peers that took part in the last step */
	bool anchored;	  /* whether `anchor` did */
	struct anchor anchor;
	struct route_info lead; /* the origin that the base comes from */
};

/** Forgets what was learned of the link in this slot. */
void solver_clear_link(struct solver *solver, unsigned slot);

/** Forgets the solution. */
void solver_forget(struct solver *solver);

/** One step, after the vote. Any solution is inside the selection's range. */
void solver_step(struct solver *solver, const struct sources *sources,
		 const struct selector *selector, const struct prior *prior,
		 nanos now);

#endif
