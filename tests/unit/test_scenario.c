#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"
#include "tools/ctpsim/run/campaign_plan.h"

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
