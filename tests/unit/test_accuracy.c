/* The limits are about a fifth above what the filter and solver achieve. */
#include "tests/unit/story.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/run/trial.h"

#define DENSE "ab ac ad bc be cd ce cf df dg ef eh fg fh gh"

struct result {
	double rms;
	double half_width;
	double memory;
};

static struct result measure(const char *links, double wander, double interval,
			     enum method method, unsigned seeds)
{
	struct world_options options = world_options_default();
	struct result result = { 0 };
	struct scenario scenario;

	story_read(&scenario, links, "a", "duration 1500\nsettle 500\n");
	for (unsigned i = 0; i < scenario.node_count; i++)
		scenario.nodes[i].wander = wander;
	if (scenario.link_count == 1)
		scenario.links[0].floor[1] = scenario.links[0].floor[0];
	options.interval = interval;
	for (options.seed = 1; options.seed <= seeds; options.seed++) {
		struct trial *trial =
			trial_run(&scenario, method, options, NULL);

		CU_ASSERT_EQUAL(trial->range_violations, 0);
		CU_ASSERT_EQUAL(trial->unsynchronised, 0);
		CU_ASSERT(trial->largest_message < 512);
		result.rms += trial->rms / seeds;
		result.half_width =
			histogram_quantile(&trial->half_widths, 0.5);
		result.memory = trial->memory_per_link_end;
		trial_destroy(trial);
	}
	scenario_free(&scenario);
	return result;
}

TEST(accuracy, one_link)
{
	struct result slow = measure("ab", 1e-9, 1, METHOD_CTP, 8);
	struct result fast = measure("ab", 1e-9, 0.125, METHOD_CTP, 8);

	CU_ASSERT(slow.rms < 0.55e-6);
	CU_ASSERT(slow.half_width < 75e-6);
	CU_ASSERT(fast.rms < slow.rms / 2);
	CU_ASSERT(fast.memory == slow.memory);
}

TEST(accuracy, crystals_that_wander_fast)
{
	CU_ASSERT(measure("ab", 2e-8, 1, METHOD_CTP, 8).rms < 1.9e-6);
}

TEST(accuracy, a_mesh_is_near_its_optimum_and_beats_the_hierarchies)
{
	double ctp = measure(DENSE, 2e-9, 1, METHOD_CTP, 2).rms;

	CU_ASSERT(ctp < 0.85e-6);
	CU_ASSERT(ctp < 1.15 * measure(DENSE, 2e-9, 1, METHOD_CENTRAL, 2).rms);
	CU_ASSERT(ctp <
		  0.9 * measure(DENSE, 2e-9, 1, METHOD_HIERARCHICAL_2, 2).rms);
	CU_ASSERT(ctp <
		  0.3 * measure(DENSE, 2e-9, 1, METHOD_HIERARCHICAL_1, 1).rms);
}
