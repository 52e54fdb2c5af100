/* The command line of `ctpsim campaign`. */
#include <getopt.h>
#include <inttypes.h>
#include <sysexits.h>

#include "tools/ctpsim/commands.h"
#include "tools/ctpsim/run/argument.h"
#include "tools/ctpsim/run/campaign_run.h"
#include "tools/ctpsim/run/progress.h"

#define RUNS_MAX 100000000

static const char usage[] =
	"Usage: ctpsim campaign [--seed N] [--runs N] [--show]\n"
	"Runs random networks through random faults. It checks every second that UTC\n"
	"is inside each error bound, that the error is near that of a control run,\n"
	"and that samples come when they can; then that all nodes recover.\n\n"
	"  --seed N  of the first run; each later one takes the next (1)\n"
	"  --runs N  how many (500)\n"
	"  --show    print the first run's scenario, for 'ctpsim run --seed N'\n";

struct totals {
	struct campaign_result sum;
	unsigned failed;
	unsigned excused_runs;
};

static void totals_add(struct totals *totals,
		       const struct campaign_result *result)
{
	struct campaign_result *sum = &totals->sum;

	totals->failed += result->failure[0] != 0;
	if (result->failure[0])
		return;
	totals->excused_runs += result->excused > 0;
	sum->checks += result->checks;
	sum->allowed += result->allowed;
	sum->excused += result->excused;
	sum->errors += result->errors;
	sum->due += result->due;
	sum->missed += result->missed;
	sum->worst_error = fmax(sum->worst_error, result->worst_error);
	if (result->recovery > sum->recovery)
		sum->recovery = result->recovery;
}

static void totals_print(const struct totals *totals, unsigned runs)
{
	const struct campaign_result *sum = &totals->sum;

	printf("In the runs that passed, in node-seconds:\n"
	       "%" PRIu64 " error bounds checked; %" PRIu64
	       " within reach of a small lie\n"
	       "%" PRIu64 " of those excluded UTC, in %u runs\n",
	       sum->checks, sum->allowed, sum->excused, totals->excused_runs);
	printf("%" PRIu64
	       " estimates checked; the worst error was %.2f of its limit\n"
	       "%" PRIu64 " samples due; %" PRIu64 " missed\n",
	       sum->errors, sum->worst_error, sum->due, sum->missed);
	printf("The slowest recovery took %u intervals\n%u passed, %u failed\n",
	       sum->recovery, runs - totals->failed, totals->failed);
}

static int campaign_run(uint64_t first, unsigned runs)
{
	struct progress progress = progress_start(stderr, "runs");
	struct totals totals = { 0 };

	for (unsigned i = 0; i < runs; i++) {
		struct campaign_result result;
		struct campaign_plan plan;

		campaign_generate(&plan, first + i);
		if (campaign_check(&plan.scenario, first + i, &result)) {
			fputs("ctpsim: out of memory\n", stderr);
			return 1;
		}
		totals_add(&totals, &result);
		if (result.failure[0]) {
			progress_end(&progress);
			printf("seed %" PRIu64 ": %s\n", first + i,
			       result.failure);
			fflush(stdout);
		}
		progress_show(&progress, i + 1, runs);
	}
	progress_end(&progress);
	totals_print(&totals, runs);
	return totals.failed > 0;
}

int campaign_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "runs", required_argument, NULL, 'r' },
		{ "show", no_argument, NULL, 'w' },
		{ "help", no_argument, NULL, 'h' },
		{ NULL, 0, NULL, 0 },
	};
	uint64_t seed = 1, runs = 500;
	bool show = false, good = true;
	struct campaign_plan plan;
	int option;

	optind = 0;
	while (good &&
	       (option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h') {
			fputs(usage, stdout);
			return 0;
		}
		if (option == 's')
			good = argument_whole("--seed", optarg, 0, INT64_MAX,
					      &seed);
		else if (option == 'r')
			good = argument_whole("--runs", optarg, 1, RUNS_MAX,
					      &runs);
		else
			good = show = option == 'w';
	}
	if (!good || optind < argc) {
		fputs(usage, stderr);
		return EX_USAGE;
	}
	if (!show)
		return campaign_run(seed, (unsigned)runs);
	campaign_generate(&plan, seed);
	scenario_write(&plan.scenario, stdout);
	return 0;
}
