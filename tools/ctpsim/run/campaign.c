/* The command line of `ctpsim campaign`. */
#include <getopt.h>
#include <inttypes.h>
#include <sysexits.h>

#include "tools/ctpsim/commands.h"
#include "tools/ctpsim/run/argument.h"
#include "tools/ctpsim/run/campaign_plan.h"
#include "tools/ctpsim/run/progress.h"

#define RUNS_MAX 100000000

static const char usage[] =
	"Usage: ctpsim campaign [--seed N] [--runs N] [--show]\n"
	"Runs random networks through random faults, and checks every second that\n"
	"UTC is inside each range, and that all nodes recover within 60 s.\n\n"
	"  --seed N  of the first run; each later one takes the next (1)\n"
	"  --runs N  how many (500)\n"
	"  --show    print the first run's scenario, for 'ctpsim run --seed N'\n";

static int campaign_run(uint64_t first, unsigned runs)
{
	struct progress progress = progress_start(stderr, "runs");
	unsigned failed = 0, slowest = 0;
	uint64_t checks = 0;

	for (unsigned i = 0; i < runs; i++) {
		struct campaign_result result;
		struct campaign_plan plan;

		campaign_generate(&plan, first + i);
		if (campaign_check(&plan.scenario, first + i, &result)) {
			fputs("ctpsim: out of memory\n", stderr);
			return 1;
		}
		checks += result.checks;
		if (result.failure[0]) {
			progress_end(&progress);
			printf("seed %" PRIu64 ": %s\n", first + i,
			       result.failure);
			fflush(stdout);
			failed++;
		} else if (result.recovery > slowest) {
			slowest = result.recovery;
		}
		progress_show(&progress, i + 1, runs);
	}
	progress_end(&progress);
	printf("%" PRIu64 " ranges checked; the slowest recovery took %u s\n"
	       "%u passed, %u failed\n",
	       checks, slowest, runs - failed, failed);
	return failed > 0;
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
