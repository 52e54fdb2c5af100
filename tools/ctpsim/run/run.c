/* The command line of `ctpsim run`. */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#include "tools/ctpsim/commands.h"
#include "tools/ctpsim/run/argument.h"
#include "tools/ctpsim/run/summary.h"

struct request {
	const char *file;
	const char *plot;
	bool json;
	bool help;
	uint64_t duration;
	struct world_options options;
	struct summary summary;
};

static const char usage[] =
	"Usage: ctpsim run FILE [OPTION]...\n"
	"Runs ctpd's own node logic on a scenario, in simulated time.\n\n"
	"  --seed N        the same seed gives the same result (1)\n"
	"  --method M      ctp (default), central, hierarchical-1, hierarchical-2,\n"
	"                  hierarchical-3, cristian, berkeley, average or free\n"
	"  --interval S    seconds between messages: 1/32 to 64, a power of two (1)\n"
	"  --duration S    in place of the scenario's\n"
	"  --plot OUT.svg  draw the error against time, and its distribution\n"
	"  --costs         add the CPU time\n"
	"  --json          for programs\n";

static bool method_parse(const char *text, enum method *method)
{
	for (*method = 0; *method < METHOD_COUNT; ++*method)
		if (!strcmp(text, method_name(*method)))
			return true;
	fprintf(stderr, "ctpsim: there is no method '%s'\n", text);
	return false;
}

static bool interval_parse(const char *text, double *interval)
{
	char *end;

	*interval = strtod(text, &end);
	if (!*end && interval_valid(*interval))
		return true;
	fprintf(stderr,
		"ctpsim: --interval needs a power of two, such as 0.125, not '%s'\n",
		text);
	return false;
}

static bool option_take(struct request *request, int option)
{
	switch (option) {
	case 's':
		return argument_whole("--seed", optarg, 0, INT64_MAX,
				      &request->options.seed);
	case 'd':
		return argument_whole("--duration", optarg, 1,
				      SCENARIO_DURATION_MAX,
				      &request->duration);
	case 'm':
		return method_parse(optarg, &request->summary.method);
	case 'i':
		return interval_parse(optarg, &request->options.interval);
	case 'p':
		request->plot = optarg;
		return true;
	case 'c':
		return request->summary.costs = true;
	case 'j':
		return request->json = true;
	case 'h':
		return request->help = true;
	default:
		return false;
	}
}

static bool request_parse(struct request *request, int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "method", required_argument, NULL, 'm' },
		{ "interval", required_argument, NULL, 'i' },
		{ "duration", required_argument, NULL, 'd' },
		{ "plot", required_argument, NULL, 'p' },
		{ "costs", no_argument, NULL, 'c' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ NULL, 0, NULL, 0 },
	};
	int option;

	optind = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1)
		if (!option_take(request, option))
			return false;
	request->file = argv[optind];
	if (request->help || optind + 1 == argc)
		return true;
	fputs("ctpsim: run takes one scenario file\n", stderr);
	return false;
}

static int scenario_load(struct scenario *scenario,
			 const struct request *request)
{
	bool piped = !strcmp(request->file, "-");
	FILE *in = piped ? stdin : fopen(request->file, "r");
	char error[SCENARIO_ERROR_SIZE];
	int status;

	if (!in) {
		fprintf(stderr, "ctpsim: %s: %s\n", request->file,
			strerror(errno));
		return EX_CONFIG;
	}
	status = scenario_read(scenario, in, request->file, error);
	if (!piped)
		fclose(in);
	if (status) {
		fprintf(stderr, "%s\n", error);
		return EX_CONFIG;
	}
	if (request->duration)
		scenario->duration = (unsigned)request->duration;
	if (scenario->duration > scenario->settle)
		return 0;
	fprintf(stderr,
		"ctpsim: --duration must be over the scenario's settle, %u\n",
		scenario->settle);
	scenario_free(scenario);
	return EX_USAGE;
}

static int request_answer(const struct request *request)
{
	if (!request->json) {
		summary_print(&request->summary, stdout);
	} else if (summary_print_json(&request->summary, stdout)) {
		perror("ctpsim: standard output");
		return 1;
	}
	if (request->plot && summary_plot(&request->summary, request->plot)) {
		fprintf(stderr, "ctpsim: %s: %s\n", request->plot,
			strerror(errno));
		return 1;
	}
	return 0;
}

int run_main(int argc, char **argv)
{
	struct request request = { .options = world_options_default() };
	struct scenario scenario;
	struct trial *trial;
	int status;

	if (!request_parse(&request, argc, argv)) {
		fputs(usage, stderr);
		return EX_USAGE;
	}
	if (request.help) {
		fputs(usage, stdout);
		return 0;
	}
	status = scenario_load(&scenario, &request);
	if (status)
		return status;
	trial = trial_run(&scenario, request.summary.method, request.options,
			  stderr);
	request.summary.scenario = &scenario;
	request.summary.trial = trial;
	request.summary.seed = request.options.seed;
	if (!trial)
		fputs("ctpsim: out of memory: try fewer nodes\n", stderr);
	status = trial ? request_answer(&request) : 1;
	trial_destroy(trial);
	scenario_free(&scenario);
	return status;
}
