/*
 * Doubles cannot hold whole clock readings to a nanosecond. So each measurement
 * is handed over less its true value, and the answers come out as errors. All
 * the methods are linear, so this changes no result.
 */
#include "tools/ctpsim/run/method.h"

#include <stdlib.h>

#include "tools/ctpsim/paper/hierarchy.h"
#include "tools/ctpsim/run/inspect.h"

struct solver {
	struct central *central;
	struct central_link *links;
	struct hierarchy_link *tiers;
	struct central_anchor *anchors;
	double *errors;
};

const char *method_name(enum method method)
{
	static const char *const names[METHOD_COUNT] = {
		"ctp",
		"berkeley",
		"average",
		"free",
		"central",
		"hierarchical-1",
		"hierarchical-2",
		"hierarchical-3",
		"cristian",
	};

	return names[method];
}

void method_prepare(enum method method, const struct scenario *scenario,
		    struct world_options *options)
{
	if (method == METHOD_CTP || !method_in_nodes(method))
		return;
	options->blind_from = scenario->settle ? scenario->settle : 1;
	if (method == METHOD_FREE)
		options->holdover = INFINITY;
	else
		options->island = method == METHOD_BERKELEY ? ISLAND_BERKELEY
							    : ISLAND_AVERAGE;
}

struct solver *solver_create(const struct scenario *scenario)
{
	struct solver *solver = calloc(1, sizeof *solver);

	if (!solver)
		return NULL;
	solver->central = central_create(scenario->node_count);
	solver->links = calloc(scenario->link_count + 1, sizeof *solver->links);
	solver->tiers = calloc(scenario->link_count + 1, sizeof *solver->tiers);
	solver->anchors = calloc(scenario->node_count, sizeof *solver->anchors);
	solver->errors = calloc(scenario->node_count, sizeof *solver->errors);
	if (solver->central && solver->links && solver->tiers &&
	    solver->anchors && solver->errors)
		return solver;
	solver_destroy(solver);
	return NULL;
}

void solver_destroy(struct solver *solver)
{
	if (!solver)
		return;
	central_destroy(solver->central);
	free(solver->links);
	free(solver->tiers);
	free(solver->anchors);
	free(solver->errors);
	free(solver);
}

static size_t anchors_gather(struct solver *solver, const struct world *world)
{
	size_t count = 0;

	for (unsigned i = 0; i < world->scenario->node_count; i++) {
		const struct host *host = &world->hosts[i];
		struct line line;
		double variance;

		if (host->node &&
		    node_inspect_anchor(host->node, &line, &variance))
			solver->anchors[count++] = (struct central_anchor){
				i,
				nanos_to_seconds(host->raw +
						 line_at(&line, host->raw) -
						 world_utc(world)),
				1 / variance
			};
	}
	return count;
}

/* A link that overstates the far clock makes that host's estimate low. */
static double link_error(const struct line *line, const struct host *near,
			 const struct host *far)
{
	return nanos_to_seconds(far->raw - near->raw -
				line_at(line, near->raw));
}

static void link_gather(struct solver *solver, enum method method,
			const struct world *world, unsigned index)
{
	const unsigned *ends = world->scenario->links[index].ends;
	const struct wire *wire = &world->wires[index];
	const struct probe *probe = probes_fastest(&wire->probes);
	const struct host *a = &world->hosts[ends[0]],
			  *b = &world->hosts[ends[1]];
	struct central_link *link = &solver->links[index];
	struct hierarchy_link *tier = &solver->tiers[index];
	struct link_view there, back;
	struct line line;

	*link = (struct central_link){ ends[0], ends[1], 0, 0 };
	*tier = (struct hierarchy_link){
		ends[0], ends[1], { 0, INFINITY }, { 0, INFINITY }
	};
	if (!a->node || !b->node || !probe ||
	    !node_inspect_link(a->node, wire->slots[0], &there) ||
	    !node_inspect_link(b->node, wire->slots[1], &back))
		return;
	link->offset = (link_error(&there.offset, a, b) -
			link_error(&back.offset, b, a)) /
		       2;
	link->weight = (there.weight + back.weight) / 2;
	tier->two =
		(struct hierarchy_measure){ link->offset, there.round_trip };

	/*
	 * The paper has no skew, so its scheme is spared it. Cristian's is not.
	 */
	line = (struct line){ probe->at, probe->offset,
			      method == METHOD_CRISTIAN ? 0
							: there.offset.slope };
	tier->single = (struct hierarchy_measure){ link_error(&line, a, b),
						   probe->round_trip };
}

const double *solver_errors(struct solver *solver, enum method method,
			    const struct world *world)
{
	const struct scenario *scenario = world->scenario;
	size_t anchors = anchors_gather(solver, world);
	struct central_problem problem = { scenario->node_count, solver->links,
					   scenario->link_count,
					   solver->anchors, anchors };
	struct hierarchy_problem tiers = { scenario->node_count, solver->tiers,
					   scenario->link_count,
					   solver->anchors, anchors };
	enum hierarchy_scheme scheme =
		method == METHOD_HIERARCHICAL_3	  ? HIERARCHY_3
		: method == METHOD_HIERARCHICAL_2 ? HIERARCHY_2
						  : HIERARCHY_1;
	int status;

	for (unsigned i = 0; i < scenario->link_count; i++)
		link_gather(solver, method, world, i);
	if (method == METHOD_CENTRAL)
		status = central_solve(solver->central, &problem,
				       solver->errors);
	else
		status = hierarchy_solve(&tiers, scheme, solver->errors);
	return status < 0 ? NULL : solver->errors;
}
