#include <math.h>
#include <stdlib.h>

#include "tests/unit/unit.h"
#include "tools/ctpsim/central.h"
#include "tools/ctpsim/prng.h"

#define LARGE 10000

static struct central_link links[3 * LARGE];
static double truth[LARGE], values[LARGE];

static int solve(unsigned nodes, size_t link_count,
		 const struct central_anchor *anchors, size_t anchor_count)
{
	struct central_problem problem = { nodes, links, link_count, anchors,
					   anchor_count };
	struct central *central = central_create(nodes);
	int steps = central_solve(central, &problem, values);

	central_destroy(central);
	return steps;
}

/* A random tree and two more links a node, with weights over four decades. */
static size_t mesh_make(struct prng *prng, unsigned nodes, double noise)
{
	size_t count = 0;

	for (unsigned i = 0; i < nodes; i++) {
		truth[i] = prng_uniform(prng, -1, 1);
		values[i] = NAN;
		for (unsigned j = 0; i > 0 && j < 3; j++) {
			unsigned other = prng_below(prng, i);

			links[count++] = (struct central_link){
				other, i,
				truth[i] - truth[other] +
					prng_normal(prng, noise),
				pow(10, prng_uniform(prng, 8, 12))
			};
		}
	}
	return count;
}

static double worst_error(unsigned nodes)
{
	double worst = 0;

	for (unsigned i = 0; i < nodes; i++)
		if (!(fabs(values[i] - truth[i]) <= worst))
			worst = isnan(values[i]) ? INFINITY
						 : fabs(values[i] - truth[i]);
	return worst;
}

TEST(central, shares_a_loop_error_by_weight)
{
	struct central_anchor pin = { 0, 10, INFINITY };

	links[0] = (struct central_link){ 0, 1, 1, 1 };
	links[1] = (struct central_link){ 1, 2, 1, 1 };
	links[2] = (struct central_link){ 2, 0, -7, 2 };
	CU_ASSERT(solve(3, 3, &pin, 1) >= 0);
	CU_ASSERT_EQUAL(values[0], 10);
	CU_ASSERT_DOUBLE_EQUAL(values[1], 13, 1e-9);
	CU_ASSERT_DOUBLE_EQUAL(values[2], 16, 1e-9);
}

TEST(central, anchors_give_way_by_weight)
{
	struct central_anchor anchors[] = { { 0, 0, 1 }, { 1, 5, 2 } };

	links[0] = (struct central_link){ 0, 1, 0, 1 };
	CU_ASSERT(solve(2, 1, anchors, 2) >= 0);
	CU_ASSERT_DOUBLE_EQUAL(values[0], 2, 1e-9);
	CU_ASSERT_DOUBLE_EQUAL(values[1], 4, 1e-9);
}

TEST(central, cut_off_nodes_have_no_value)
{
	struct central_anchor anchors[] = { { 0, 1, 1 }, { 3, 1, 0 } };

	links[0] = (struct central_link){ 0, 1, 2, 1 };
	links[1] = (struct central_link){ 1, 2, 2, 0 };
	links[2] = (struct central_link){ 2, 3, 2, 1 };
	CU_ASSERT(solve(5, 3, anchors, 2) >= 0);
	CU_ASSERT_DOUBLE_EQUAL(values[1], 3, 1e-9);
	CU_ASSERT(isnan(values[2]) && isnan(values[3]) && isnan(values[4]));
}

TEST(central, refuses_malformed_problems)
{
	static const struct central_link bad[] = {
		{ 0, 2, 0, 1 },	 { 2, 0, 0, 1 },	{ 0, 1, NAN, 1 },
		{ 0, 1, 0, -1 }, { 0, 1, 0, INFINITY }, { 0, 1, 0, NAN },
	};
	static const struct central_anchor anchors[] = {
		{ 0, 0, 1 }, { 2, 0, 1 }, { 0, NAN, 1 }, { 0, 0, NAN }
	};

	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++) {
		links[0] = bad[i];
		CU_ASSERT_EQUAL(solve(2, 1, anchors, 1), -1);
	}
	for (size_t i = 1; i < sizeof(anchors) / sizeof(*anchors); i++)
		CU_ASSERT_EQUAL(solve(2, 0, &anchors[i], 1), -1);
}

/* At the optimum, each free node's weighted disagreements add up to zero. */
TEST(central, balances_random_meshes)
{
	for (uint64_t seed = 0; seed < 50; seed++) {
		struct prng prng = { seed };
		unsigned nodes = 2 + prng_below(&prng, 60);
		size_t count = mesh_make(&prng, nodes, 1e-3);
		struct central_anchor pin = { 0, truth[0], INFINITY };
		double pull[62] = { 0 }, weight[62] = { 0 };

		CU_ASSERT(solve(nodes, count, &pin, 1) >= 0);
		for (const struct central_link *l = links; l < links + count;
		     l++) {
			double excess =
				values[l->to] - values[l->from] - l->offset;

			pull[l->to] += l->weight * excess;
			pull[l->from] -= l->weight * excess;
			weight[l->to] += l->weight;
			weight[l->from] += l->weight;
		}
		for (unsigned i = 1; i < nodes; i++)
			CU_ASSERT(fabs(pull[i] / weight[i]) < 1e-11);
	}
}

TEST(central, solves_a_large_mesh_and_starts_warm)
{
	struct prng prng = { 1 };
	size_t count = mesh_make(&prng, LARGE, 0);
	struct central_anchor anchor = { 0, truth[0], 1e12 };
	int cold = solve(LARGE, count, &anchor, 1);

	CU_ASSERT(cold > 0 && cold < LARGE / 4);
	CU_ASSERT(worst_error(LARGE) < 1e-9);
	links[count - 1].offset += 1e-9;
	CU_ASSERT(solve(LARGE, count, &anchor, 1) < cold / 2);
	CU_ASSERT(worst_error(LARGE) < 2e-9);
}

TEST(central, solves_a_long_chain)
{
	struct prng prng = { 2 };
	struct central_anchor pin = { 0, 0, INFINITY };

	truth[0] = 0;
	for (unsigned i = 1; i < 500; i++) {
		truth[i] = prng_uniform(&prng, -1, 1);
		links[i - 1] = (struct central_link){
			i - 1, i, truth[i] - truth[i - 1],
			pow(10, prng_uniform(&prng, 0, 3))
		};
	}
	CU_ASSERT(solve(500, 499, &pin, 1) > 0);
	CU_ASSERT(worst_error(500) < 1e-9);
}
