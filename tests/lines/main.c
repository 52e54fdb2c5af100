/* The reader campaign's command line. */
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sysexits.h>

#include "tests/lines/lines.h"

#define PATIENCE 30

static const char usage[] =
	"Usage: lines [OPTION]...\n"
	"Runs the reader on simulated lines. It checks that UTC is inside every\n"
	"reading's range, and that an ordinary line gives time within 30 s. With no\n"
	"option it runs the fixed cases and 600 random lines.\n\n"
	"  --seed N        of the first random line (1)\n"
	"  --runs N        how many, without the fixed cases\n"
	"  --case WORD     only the fixed cases with this in their names\n"
	"  --latency FILE  replay measured latencies: lines of TIME SECONDS\n"
	"  --pulse FILE    replay measured PPS errors, in the same form\n"
	"  --verbose       show each line, and all that the reader puts out\n";

struct totals {
	unsigned runs, wrong, ordinary, silent, overloaded, pulsing, unpulsed;
	uint64_t readings;
	double slowest;
};

static void totals_add(struct totals *totals, const struct plan *plan,
		       const struct outcome *outcome, bool verbose)
{
	bool ordinary = plan_ordinary(plan);
	bool silent = ordinary && outcome->first > PATIENCE;
	bool overloaded = ordinary && outcome->overloaded;
	bool unpulsed =
		plan_needs_pulse(plan) && outcome->first_pulsed > PATIENCE;

	totals->runs++;
	totals->readings += outcome->serial + outcome->pulsed;
	totals->wrong += outcome->violations > 0;
	totals->ordinary += ordinary;
	totals->silent += silent;
	totals->overloaded += overloaded;
	totals->pulsing += plan_needs_pulse(plan);
	totals->unpulsed += unpulsed;
	if (ordinary && !silent)
		totals->slowest = fmax(totals->slowest, outcome->first);
	if (outcome->violations)
		printf("seed %" PRIu64
		       ": %u readings exclude UTC, by up to %.6f s\n",
		       plan->seed, outcome->violations, outcome->worst);
	else if (silent || overloaded || (unpulsed && verbose))
		printf("seed %" PRIu64 ": %s: %s, pulse %s\n", plan->seed,
		       outcome->overloaded ? "called overloaded"
		       : silent		   ? "no time"
					   : "no PPS time",
		       reason_name(outcome->status.reason),
		       pulse_state_name(outcome->status.pulse));
	else
		return;
	plan_show(plan);
}

/* An uncertain second may rightly leave PPS unused, but only now and then. */
static bool totals_report(const struct totals *totals)
{
	printf("%u lines, %" PRIu64
	       " readings: %u lines with UTC out of range\n"
	       "%u ordinary lines: %u without time in %d s; the slowest took %.1f s\n"
	       "%u of them were called overloaded at some time\n"
	       "%u of them with a usable PPS: %u without PPS time in %d s\n",
	       totals->runs, totals->readings, totals->wrong, totals->ordinary,
	       totals->silent, PATIENCE, totals->slowest, totals->overloaded,
	       totals->pulsing, totals->unpulsed, PATIENCE);
	return !totals->wrong && !totals->silent && !totals->overloaded &&
	       totals->unpulsed <= 3 + totals->pulsing / 20;
}

static bool campaign(uint64_t seed, uint64_t runs, bool verbose)
{
	struct totals totals = { 0 };

	for (uint64_t i = 0; i < runs; i++) {
		struct outcome outcome;
		struct plan plan;

		plan_generate(&plan, seed + i);
		if (verbose && runs == 1)
			plan_show(&plan);
		outcome = kernel_run(&plan, verbose && runs == 1);
		totals_add(&totals, &plan, &outcome, verbose);
	}
	return totals_report(&totals);
}

/* Lines that once gave a wrong time, each rarer than one in 10,000. */
static bool rare_lines_hold(void)
{
	static const uint64_t seeds[] = { 2078060, 2093516, 2048603,
					  3078389, 4041526, 4036179,
					  4039471, 5022543, 5064327 };
	bool good = true;

	for (size_t i = 0; i < sizeof seeds / sizeof *seeds; i++) {
		struct plan plan;

		plan_generate(&plan, seeds[i]);
		if (kernel_run(&plan, false).violations) {
			printf("seed %" PRIu64 ": readings exclude UTC\n",
			       seeds[i]);
			good = false;
		}
	}
	return good;
}

static struct series series_load(const char *path)
{
	FILE *file = fopen(path, "re");
	size_t count = 0, room = 0;
	double *values = NULL;
	char line[256], *rest;

	while (file && fgets(line, sizeof line, file)) {
		if (strtod(line, &rest) < 0 || rest == line)
			continue;
		values = grow(values, &room, count + 1, sizeof *values);
		values[count++] = strtod(rest, NULL);
	}
	if (!count) {
		fprintf(stderr, "lines: %s: no lines of TIME SECONDS\n", path);
		exit(EXIT_FAILURE);
	}
	fclose(file);
	return (struct series){ values, count };
}

/* With PPS, without it, and with PPS that is lost half-way. */
static bool replay(struct plan plan, bool verbose)
{
	static const char *const names[] = { "with PPS", "without PPS",
					     "PPS lost half-way" };
	size_t longest = plan.latencies.count > plan.pulse_errors.count
				 ? plan.latencies.count
				 : plan.pulse_errors.count;
	bool passed = true;

	plan.seconds = (unsigned)longest;
	for (unsigned i = 0; i < 3; i++) {
		struct outcome outcome;

		plan.gap_from = i == 2 ? plan.seconds / 2.0 : 0;
		plan.gap_until = i ? plan.seconds : 0;
		outcome = kernel_run(&plan, verbose);
		printf("%s: %u s, %u PPS and %u serial readings, the first after "
		       "%.1f s; %u exclude UTC\n",
		       names[i], plan.seconds, outcome.pulsed, outcome.serial,
		       outcome.first, outcome.violations);
		passed &= !outcome.violations && outcome.first <= PATIENCE;
	}
	return passed;
}

static bool read_number(const char *text, uint64_t *number)
{
	char *end;

	*number = strtoull(text, &end, 10);
	return *text >= '0' && *text <= '9' && !*end;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "runs", required_argument, NULL, 'r' },
		{ "case", required_argument, NULL, 'c' },
		{ "latency", required_argument, NULL, 'l' },
		{ "pulse", required_argument, NULL, 'p' },
		{ "verbose", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{ NULL, 0, NULL, 0 },
	};
	static struct plan measured;
	uint64_t seed = 1, runs = 0;
	bool verbose = false, good = true;
	const char *only = NULL;
	int option;

	measured = plan_default();
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h')
			return fputs(usage, stdout) < 0;
		if (option == 's' || option == 'r')
			good &= read_number(optarg,
					    option == 's' ? &seed : &runs);
		else if (option == 'c')
			only = optarg;
		else if (option == 'l')
			measured.latencies = series_load(optarg);
		else if (option == 'p')
			measured.pulse_errors = series_load(optarg);
		else if (option == 'v')
			verbose = true;
		else
			good = false;
	}
	if (!good || optind < argc) {
		fputs(usage, stderr);
		return EX_USAGE;
	}
	if (measured.latencies.count || measured.pulse_errors.count)
		return !replay(measured, verbose);
	if (!runs)
		good = cases_run(only ? only : "", verbose) == 0 &&
		       rare_lines_hold();
	if (!only)
		good &= campaign(seed, runs ? runs : 600, verbose);
	return !good;
}
