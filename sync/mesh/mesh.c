#include "sync/mesh/mesh.h"

#include <math.h>

/* Undamped, the iteration would oscillate on a graph with no odd cycle. */
#define DAMPING 0.9

/* More than a link's noise varies by in the ordinary way. */
#define RESCALE_RATIO 1.4

/* Without this share, a coarse anchor would let the mesh float. */
#define FIRM_SHARE 0.02

/* No link is trusted beyond this, however well its loops close. */
#define ASYMMETRY_LEAST 0.3e-6

/* The share of a node's own loops, against what its neighbours have found. */
#define ASYMMETRY_OWN 0.1
#define ASYMMETRY_GAIN 0.2

/* Links whose round trips differ by more than this are of different kinds. */
#define KIND_RATIO 8.0

/* The mean of both ends' opinions, so that both use the same weight. */
static double link_weight(const struct mesh_link *link)
{
	double ours = link->variance + link->asymmetry;
	double theirs = real_square(link->theirs.link_noise) +
			real_square(link->theirs.link_asymmetry);

	if (link->theirs.link_present)
		ours = (ours + theirs) / 2;
	return 1 / (ours + real_square(ASYMMETRY_LEAST));
}

/* A link's word on the asymmetry of its kind. The fit hides half a misfit. */
static double link_asymmetry_seen(const struct mesh_link *link)
{
	double own = fmax(2 * real_square(link->misfit) - link->variance, 0);

	return fmin(ASYMMETRY_OWN * own +
			    (1 - ASYMMETRY_OWN) *
				    real_square(link->theirs.link_asymmetry),
		    real_square(link->round_trip / 4));
}

/*
 * No filter sees a fixed asymmetry, but loops that do not close do. One link's
 * misfit is mostly chance, so links of a kind share one estimate, which spreads
 * through the mesh.
 */
static void mesh_learn_asymmetry(struct mesh_link *const *links, unsigned count)
{
	double seen[MAX_PEERS];

	for (unsigned i = 0; i < count; i++)
		seen[i] = link_asymmetry_seen(links[i]);
	for (unsigned i = 0; i < count; i++) {
		double own = links[i]->round_trip + ASYMMETRY_LEAST;
		double total = 0, sum = 0;

		for (unsigned j = 0; j < count; j++) {
			double other = links[j]->round_trip + ASYMMETRY_LEAST;

			if (other > KIND_RATIO * own ||
			    own > KIND_RATIO * other)
				continue;
			total++;
			sum += seen[j];
		}
		links[i]->asymmetry +=
			ASYMMETRY_GAIN * (sum / total - links[i]->asymmetry);
	}
}

static bool link_shares_root(const struct mesh *mesh,
			     const struct mesh_link *link)
{
	return link->theirs.root == mesh->root &&
	       link->theirs.hops < MESH_UNREACHED;
}

static void mesh_find_base(struct mesh *mesh, struct mesh_link *const *links,
			   unsigned count, const struct anchor *anchor)
{
	struct blend blend = { 0 };
	double deviations = 0, ages = 0, slopes = 0;

	if (anchor) {
		blend_add(&blend, anchor->source.line,
			  1 / anchor->source.variance);
		deviations += 1 / sqrt(anchor->source.variance);
		slopes += anchor->source.slope_noise / anchor->source.variance;
		ages += anchor->source.age / anchor->source.variance;
	}
	for (unsigned i = 0; i < count; i++) {
		const struct mesh_link *link = links[i];
		double variance;

		if (!link_shares_root(mesh, link) ||
		    link->theirs.hops >= mesh->hops)
			continue;
		variance = real_square(link->theirs.noise) + 1 / link->weight;
		blend_add(&blend, link->base, 1 / variance);
		deviations += 1 / sqrt(variance);
		slopes += link->slope_noise / variance;
		ages += link->age / variance;
	}
	mesh->solved = blend.weight > 0;
	if (!mesh->solved)
		return;
	mesh->base = blend_mean(&blend);
	mesh->age = ages / blend.weight;
	/* Neighbours share their sources, so their errors do not cancel. */
	mesh->variance = real_square(deviations / blend.weight);
	mesh->slope_noise = slopes / blend.weight;
}

/*
 * Both ends must use one residual. The farther end's is the one that matches
 * the base it built, so a base on its way down never looks like an error.
 */
static double link_residual(const struct mesh *mesh,
			    const struct mesh_link *link)
{
	if (link->theirs.hops < mesh->hops)
		return link->residual;
	if (link->theirs.hops > mesh->hops)
		return -link->theirs.link_residual;
	return (link->residual - link->theirs.link_residual) / 2;
}

/*
 * A large mesh sheds a shared error very slowly, through its few anchors. So
 * what was learned from noisy links, as at the start, shrinks with their noise.
 */
static void mesh_rescale(struct mesh *mesh)
{
	double deviation = sqrt(mesh->variance);

	if (deviation * RESCALE_RATIO < mesh->scale)
		mesh->correction *= real_square(deviation / mesh->scale);
	else if (deviation < mesh->scale)
		return;
	mesh->scale = deviation;
}

static void mesh_correct(struct mesh *mesh, struct mesh_link *const *links,
			 unsigned count, const struct anchor *anchor)
{
	double total = 0, sum = 0;

	for (unsigned i = 0; i < count; i++) {
		struct mesh_link *link = links[i];

		link->residual =
			nanos_to_seconds(link->base.offset - mesh->base.offset);
		link->misfit = mesh->correction;
		if (!link_shares_root(mesh, link) ||
		    (link->theirs.hops >= mesh->hops &&
		     !link->theirs.link_present)) {
			link->weight = 0;
			continue;
		}
		link->misfit =
			link_residual(mesh, link) + link->theirs.correction;
		total += link->weight;
		sum += link->weight * link->misfit;
	}
	if (anchor) {
		double weight = 1 / anchor->source.variance;

		if (anchor->firm && mesh->hops == anchor->hops)
			weight = fmax(weight, FIRM_SHARE * total);
		total += weight;
		sum += weight * nanos_to_seconds(anchor->source.line.offset -
						 mesh->base.offset);
	}
	mesh->correction += DAMPING * (sum / total - mesh->correction);
	mesh_rescale(mesh);
	for (unsigned i = 0; i < count; i++)
		links[i]->misfit -= mesh->correction;
	mesh_learn_asymmetry(links, count);
}

void mesh_step(struct mesh *mesh, struct mesh_link *const *links,
	       unsigned count, const struct anchor *anchor)
{
	mesh->hops = anchor ? anchor->hops : MESH_UNREACHED;
	for (unsigned i = 0; i < count; i++) {
		struct mesh_link *link = links[i];

		link->weight = link_weight(link);
		if (link_shares_root(mesh, link) &&
		    link->theirs.hops + 1 < mesh->hops)
			mesh->hops = link->theirs.hops + 1;
	}
	mesh_find_base(mesh, links, count, anchor);
	if (mesh->solved)
		mesh_correct(mesh, links, count, anchor);
	else
		mesh->correction = 0;
}
