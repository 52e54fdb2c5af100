/*
 * One node's part in solving for the mesh's best offsets: the paper's least
 * squares, weighted, with UTC as node 0.
 *
 * The answer has two parts. The base is averaged from the neighbours nearer a
 * source, so it travels a hop per message and follows the crystals. The
 * correction runs the paper's iteration on what the bases leave unexplained.
 */
#ifndef SYNC_MESH_MESH_H
#define SYNC_MESH_MESH_H

#include "sync/message.h"
#include "sync/source/source.h"

#define MESH_UNREACHED 255

struct mesh_link {
	struct solution theirs;
	struct line base;   /* theirs, carried over the link to this instant */
	double variance;    /* of the link, as this end sees it */
	double slope_noise; /* of `base` */
	double round_trip;
	double age; /* of its newest measurement */

	/* Results. */
	double residual;  /* their base minus ours, to be sent to them */
	double asymmetry; /* a variance; kept from step to step */
	double weight;
	double misfit; /* what the loops leave unexplained on this link */
};

/** The node's own sources, taken together. */
struct anchor {
	struct source source;
	unsigned hops; /* 0 if bases start from it, MESH_UNREACHED if they never
			  do */
	bool firm;     /* while they do, it keeps a share of the weight */
};

struct mesh {
	bool solved;
	uint32_t root; /* the coarse origin that all follow; 0 with fine ones */
	unsigned hops;
	struct line base;
	double variance;
	double slope_noise;
	double age; /* of the measurements in the base, on average */
	double correction;
	double scale; /* the base's deviation when the correction was learned */
};

/**
 * One iteration. `anchor` may be NULL. Leaves `solved` false if there is
 * neither an anchor nor a neighbour that leads to one.
 */
void mesh_step(struct mesh *mesh, struct mesh_link *const *links,
	       unsigned count, const struct anchor *anchor);

static inline struct line mesh_estimate(const struct mesh *mesh)
{
	struct line line = mesh->base;

	line.offset += nanos_from_seconds(mesh->correction);
	return line;
}

#endif
