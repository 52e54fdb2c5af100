#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"
#include "tools/ctpsim/run/campaign_run.h"
#include "tools/ctpsim/run/trial.h"

#define TWO "duration 9\nnode a\nnode b\n"

static int parse(struct scenario *scenario, const char *text, char *error)
{
	FILE *in = fmemopen((void *)text, strlen(text), "r");
	int status = scenario_read(scenario, in, "f", error);

	fclose(in);
	return status;
}

TEST(scenario, reads_a_file_as_an_editor_on_windows_saves_it)
{
	char error[SCENARIO_ERROR_SIZE];
	struct scenario scenario;

	CU_ASSERT_FATAL(
		!parse(&scenario,
		       "\xef\xbb\xbf"
		       "Duration 60 # caf\xe9\r\n\r\n"
		       "node a skew 2e-5\treceiver 0\r\nnode b\r\n"
		       "LINK b a floor 1e-4 2e-4 queue 0 3e-5 burst 9 8 0.5",
		       error));
	CU_ASSERT(scenario.duration == 60 && scenario.nodes[0].has_receiver);
	CU_ASSERT(scenario.links[0].ends[0] == 1 &&
		  scenario.links[0].floor[1] == 2e-4);
	CU_ASSERT(scenario.links[0].burst_mean == 0.5);
	scenario_free(&scenario);
}

TEST(scenario, names_the_line_and_the_cause)
{
	static const char *const cases[][2] = {
		{ TWO "nod c", "f:4: a line starts with" },
		{ TWO "node a", "f:4: there is already a node named 'a'" },
		{ TWO "node c skew 0,5", "f:4: skew needs a number such as" },
		{ TWO "node c skew nan", "f:4: skew must be from" },
		{ TWO "link a c", "f:4: no node named 'c'" },
		{ TWO "link a a", "f:4: a link needs two different" },
		{ TWO "link a b floor 1e-4", "f:4: floor needs a number" },
		{ TWO "link a b shape 1.5", "f:4: shape must be a whole" },
		{ TWO "link a b\nfault cut b a",
		  "f:5: no link with these nodes" },
		{ TWO "fault jump a at 3", "f:4: this fault needs 'by'" },
		{ TWO "settle 9\nnode c", "f:4: settle must be less" },
		{ TWO "settle 1 2", "f:4: '2' is one word too many" },
		{ TWO "link a b trace /nonexistent",
		  "f:4: /nonexistent: No such file" },
		{ TWO "node c crystal", "f:4: crystal needs a file" },
		{ TWO "server c", "f:4: no node named 'c'" },
		{ TWO "interval 3", "f:4: interval needs a power of two" },
		{ TWO "link a b\nfault cut a b both",
		  "f:5: this fault takes no 'both'" },
		{ "duration 9\rnode a\r\rnod b\r", "f:4: a line starts with" },
		{ "node a\n", "f:1: there is no duration" },
	};

	for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
		char error[SCENARIO_ERROR_SIZE];
		struct scenario scenario;

		CU_ASSERT(parse(&scenario, cases[i][0], error) < 0);
		CU_ASSERT_NSTRING_EQUAL(error, cases[i][1],
					strlen(cases[i][1]));
	}
}

/* Reads a scenario in a folder of its own, where the file "t" holds `trace`. */
static int parse_beside(struct scenario *scenario, const char *text,
			const char *trace, char *error)
{
	char folder[] = "/tmp/ctpd-trace-XXXXXX", path[64];
	FILE *in = fmemopen((void *)text, strlen(text), "r"), *out;
	int status;

	CU_ASSERT_FATAL(mkdtemp(folder) != NULL);
	snprintf(path, sizeof path, "%s/t", folder);
	out = fopen(path, "w");
	fputs(trace, out);
	fclose(out);
	status = scenario_read(scenario, in, path, error);
	fclose(in);
	remove(path);
	remove(folder);
	return status;
}

static struct trial *replay(const char *text, const char *trace)
{
	char error[SCENARIO_ERROR_SIZE];
	struct scenario scenario;
	struct trial *trial;

	CU_ASSERT_FATAL(!parse_beside(&scenario, text, trace, error));
	trial = trial_run(&scenario, METHOD_CTP, world_options_default(), NULL);
	scenario_free(&scenario);
	return trial;
}

TEST(scenario, delays_are_replayed_for_each_direction_in_a_loop)
{
	char error[SCENARIO_ERROR_SIZE];
	struct scenario scenario;
	struct world world = { 0 };
	size_t packets[2] = { 0 };
	const struct scenario_link *link;

	CU_ASSERT_FATAL(!parse_beside(&scenario, TWO "link a b trace t from 2",
				      "# t out back\n0 1 2\n1 3 4\r\n2 5 6",
				      error));
	link = &scenario.links[0];
	CU_ASSERT(path_delay(&world, link, 0, packets, 0) == 3);
	CU_ASSERT(path_delay(&world, link, 0, packets, 0) == 5);
	CU_ASSERT(path_delay(&world, link, 1, packets, 0) == 4);
	CU_ASSERT(path_delay(&world, link, 0, packets, 0) == 1);
	scenario_free(&scenario);

	CU_ASSERT(parse_beside(&scenario, TWO "link a b trace t",
			       "0 1 2\n1 3\n", error));
	CU_ASSERT_PTR_NOT_NULL(
		strstr(error, "/t: line 2: each delay needs a number"));
}

TEST(scenario, a_crystal_is_interpolated_and_then_runs_backwards)
{
	char error[SCENARIO_ERROR_SIZE];
	struct scenario scenario;
	struct world_options options = world_options_default();
	struct world *world;
	nanos start;

	CU_ASSERT_FATAL(!parse_beside(&scenario,
				      "duration 99\nnode a crystal t from 5",
				      "100 0\n110 20e-6\n120 20e-6\n", error));
	CU_ASSERT_DOUBLE_EQUAL(trace_frequency(scenario.nodes[0].crystal, 38),
			       4e-6, 1e-12);
	world = world_create(&scenario, &options);
	start = world->hosts[0].raw;
	while (world->second < 10)
		world_step(world);
	CU_ASSERT_EQUAL(world->hosts[0].raw - start,
			10 * NANOS_PER_SECOND + 175000);
	world_destroy(world);
	scenario_free(&scenario);
}

TEST(scenario, a_fixed_error_counts_in_the_rms_but_not_in_the_deviation)
{
	struct trial *trial = replay(
		"duration 200\nsettle 100\nnode a pulse t\n", "0 2e-6\n");

	CU_ASSERT_DOUBLE_EQUAL(trial->rms, 2e-6, 1e-8);
	CU_ASSERT(trial->deviation < 1e-8);
	trial_destroy(trial);
}

TEST(scenario, silence_on_a_receivers_host_has_its_own_count)
{
	struct trial *trial = replay(
		"duration 50\nnode a receiver 0\nnode b\nfault blind a", "");

	CU_ASSERT(trial->unsynchronised == 50 &&
		  trial->unsynchronised_all == 100);
	trial_destroy(trial);
}

TEST(scenario, a_campaigns_run_replays_from_its_file)
{
	for (uint64_t seed = 1; seed <= 10; seed++) {
		struct campaign_result first, again;
		char error[SCENARIO_ERROR_SIZE];
		struct scenario scenario;
		struct campaign_plan plan;
		size_t size;
		char *text;
		FILE *out = open_memstream(&text, &size);

		campaign_generate(&plan, seed);
		scenario_write(&plan.scenario, out);
		fclose(out);
		CU_ASSERT_FATAL(!parse(&scenario, text, error));
		campaign_check(&plan.scenario, seed, &first);
		campaign_check(&scenario, seed, &again);
		CU_ASSERT(first.checks == again.checks &&
			  first.recovery == again.recovery);
		scenario_free(&scenario);
		free(text);
	}
}
