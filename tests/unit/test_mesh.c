#include "sync/mesh/mesh.h"
#include "tests/unit/story.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/central.h"
#include "tools/ctpsim/prng.h"
#include "tools/ctpsim/run/trial.h"

#define NODES 12
#define LINKS 24

struct graph {
	struct mesh meshes[NODES];
	struct central_link links[LINKS];
	struct mesh_link ends[LINKS][2];
	struct anchor anchors[NODES];
	unsigned anchor_count; /* on the first nodes */
};

static void graph_generate(struct graph *graph, struct prng *prng, bool equal)
{
	*graph = (struct graph){ .anchor_count = 1 + prng_below(prng, 3) };
	for (unsigned i = 0; i < graph->anchor_count; i++) {
		graph->anchors[i].source.line.offset = prng_below(prng, 100000);
		graph->anchors[i].source.variance = 1e-14;
		graph->anchors[i].firm = true;
	}
	for (unsigned i = 0; i < LINKS; i++) {
		unsigned to = 1 + i % (NODES - 1);
		double variance = equal ? 1e-8 : prng_uniform(prng, 1e-9, 1e-8);

		graph->links[i] =
			(struct central_link){ prng_below(prng, to), to,
					       prng_uniform(prng, -1e-3, 1e-3),
					       1 };
		/* With no round trip, no asymmetry can be learned. */
		for (unsigned side = 0; side < 2; side++) {
			graph->ends[i][side].variance = variance;
			graph->ends[i][side].round_trip = equal ? 0 : 1e-3;
		}
	}
}

static void graph_step(struct graph *graph, unsigned node)
{
	struct mesh_link *links[LINKS];
	bool anchored = node < graph->anchor_count;
	unsigned count = 0;

	for (unsigned i = 0; i < LINKS; i++) {
		const struct central_link *link = &graph->links[i];
		unsigned side = link->to == node;
		const struct mesh *other =
			&graph->meshes[side ? link->from : link->to];
		const struct mesh_link *far = &graph->ends[i][!side];
		struct mesh_link *near = &graph->ends[i][side];

		if ((!side && link->from != node) || !other->solved)
			continue;
		near->theirs = (struct solution){
			.present = true,
			.hops = other->hops,
			.noise = sqrt(other->variance),
			.correction = other->correction,
			.link_present = far->theirs.present,
			.link_residual = far->residual,
			.link_noise = sqrt(far->variance),
			.link_asymmetry = sqrt(far->asymmetry),
		};
		near->base = other->base;
		near->base.offset +=
			nanos_from_seconds(side ? link->offset : -link->offset);
		links[count++] = near;
	}
	mesh_step(&graph->meshes[node], links, count,
		  anchored ? &graph->anchors[node] : NULL);
}

static void check_against_central(uint64_t seed, bool equal)
{
	struct central *central = central_create(NODES);
	struct central_anchor anchors[NODES];
	double best[NODES] = { 0 };
	struct prng prng = { seed };
	struct graph graph;
	struct central_problem problem = { NODES, graph.links, LINKS, anchors,
					   0 };

	graph_generate(&graph, &prng, equal);
	for (unsigned i = 0; i < 1000 * NODES; i++)
		graph_step(&graph, prng_below(&prng, NODES));
	for (unsigned i = 0; i < LINKS && !equal; i++)
		graph.links[i].weight = graph.ends[i][0].weight;
	for (unsigned i = 0; i < graph.anchor_count; i++)
		anchors[problem.anchor_count++] = (struct central_anchor){
			i,
			nanos_to_seconds(graph.anchors[i].source.line.offset),
			equal ? INFINITY : 1 / graph.anchors[i].source.variance
		};
	CU_ASSERT(central_solve(central, &problem, best) >= 0);
	for (unsigned i = 0; i < NODES; i++)
		CU_ASSERT_DOUBLE_EQUAL(
			nanos_to_seconds(
				mesh_estimate(&graph.meshes[i]).offset),
			best[i], 50e-9);
	central_destroy(central);
}

TEST(mesh, with_equal_weights_it_reaches_the_papers_optimum)
{
	for (unsigned seed = 0; seed < 30; seed++)
		check_against_central(seed, true);
}

TEST(mesh, with_learned_weights_it_reaches_the_central_answer)
{
	for (unsigned seed = 0; seed < 30; seed++)
		check_against_central(seed, false);
}

TEST(mesh, whole_nodes_reach_the_central_answer_by_messages)
{
	struct prng prng = { 8 };

	for (unsigned round = 0; round < 4; round++) {
		struct world_options options = world_options_default();
		char links[] = "ab bc cd de ef fg a? b? c? d?";
		struct solver *solver;
		struct story story;
		const double *errors;

		for (unsigned i = 19; i < sizeof links; i += 3)
			links[i] = (char)('e' + prng_below(&prng, 3));
		story_read(&story.scenario, links, "a", "");
		for (unsigned i = 0; i < story.scenario.node_count; i++)
			story.scenario.nodes[i].wander =
				story.scenario.nodes[i].receiver_noise = 0;
		for (unsigned i = 0; i < 2 * story.scenario.link_count; i++) {
			story.scenario.links[i / 2].queue[i % 2] = 0;
			story.scenario.links[i / 2].floor[i % 2] =
				prng_uniform(&prng, 80e-6, 120e-6);
		}
		story.world = world_create(&story.scenario, &options);
		solver = solver_create(&story.scenario);
		CU_ASSERT(story_play(&story, 600, "bcdefg").worst_fed > 1e-6);
		errors = solver_errors(solver, METHOD_CENTRAL, story.world);
		for (unsigned i = 0; i < story.scenario.node_count; i++)
			CU_ASSERT_DOUBLE_EQUAL(
				world_outlook(story.world, i).error, errors[i],
				50e-9);
		solver_destroy(solver);
		story_stop(&story);
	}
}
