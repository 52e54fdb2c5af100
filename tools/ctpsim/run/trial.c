#include "tools/ctpsim/run/trial.h"

#include <stdlib.h>
#include <time.h>

#include "tools/ctpsim/run/inspect.h"
#include "tools/ctpsim/run/progress.h"

#define HISTOGRAM_LEAST 1e-10
#define HISTOGRAM_STEP 0.005
#define SETTLED_RATIO 5

struct second {
	unsigned count;
	unsigned missing;
	double squares;
	double earliest;
	double latest;
};

static void histogram_add(struct histogram *histogram, double value)
{
	double bin =
		ceil(log(fmax(value / HISTOGRAM_LEAST, 1)) / HISTOGRAM_STEP);

	histogram->bins[(unsigned)fmin(bin, HISTOGRAM_BINS - 1)]++;
	histogram->total++;
}

double histogram_edge(unsigned bin)
{
	return bin == HISTOGRAM_BINS - 1
		       ? INFINITY
		       : HISTOGRAM_LEAST * exp(bin * HISTOGRAM_STEP);
}

double histogram_quantile(const struct histogram *histogram, double share)
{
	uint64_t passed = 0;

	for (unsigned i = 0; i < HISTOGRAM_BINS && histogram->total; i++) {
		passed += histogram->bins[i];
		if ((double)passed >= share * (double)histogram->total)
			return histogram_edge(i);
	}
	return NAN;
}

static void trial_note(struct trial *trial, struct second *second,
		       const struct outlook *outlook, bool counts)
{
	if (!outlook->estimate.feed) {
		second->missing++;
		return;
	}
	second->count++;
	second->squares += outlook->error * outlook->error;
	second->earliest = fmin(second->earliest, outlook->error);
	second->latest = fmax(second->latest, outlook->error);
	if (!counts)
		return;
	histogram_add(&trial->errors, fabs(outlook->error));
	if (outlook->estimate.valid)
		histogram_add(&trial->half_widths, (outlook->estimate.below +
						    outlook->estimate.above) /
							   2);
}

static void moments_add(struct moments *moments, double value)
{
	double step = value - moments->mean;

	moments->mean += step / ++moments->count;
	moments->squares += step * (value - moments->mean);
}

static void trial_score(struct trial *trial, const struct world *world,
			const double *errors, bool everyone)
{
	const struct scenario *scenario = world->scenario;
	struct second second = { .earliest = INFINITY, .latest = -INFINITY };
	bool counts = world->second > scenario->settle;
	double worst;

	for (unsigned i = 0; i < scenario->node_count; i++) {
		struct outlook outlook = { 0 };

		if (errors) {
			outlook.error = errors[i];
			outlook.estimate.feed = !isnan(errors[i]);
		} else {
			outlook = world_outlook(world, i);
		}
		trial->range_violations += outlook.outside > 0;
		trial->unsynchronised_all += counts && !outlook.estimate.feed;
		if (!everyone && scenario->nodes[i].has_receiver)
			continue;
		trial_note(trial, &second, &outlook, counts);
		if (counts && outlook.estimate.feed)
			moments_add(&trial->by_node[i], outlook.error);
	}
	worst = fmax(second.latest, -second.earliest);
	trial->rms_by_second[world->second - 1] =
		second.missing ? NAN : sqrt(second.squares / second.count);
	trial->max_by_second[world->second - 1] = second.count ? worst : NAN;
	if (!counts)
		return;
	trial->unsynchronised += second.missing;
	if (second.count == 0)
		return;
	trial->rms += second.squares;
	trial->max = fmax(trial->max, worst);
	histogram_add(&trial->spreads, second.latest - second.earliest);
}

static void trial_close(struct trial *trial, const struct world *world)
{
	const struct scenario *scenario = world->scenario;
	double ends = 2.0 * scenario->link_count;

	trial->rms = sqrt(trial->rms / (double)trial->errors.total);
	for (unsigned i = 0; i < scenario->node_count; i++)
		trial->deviation += trial->by_node[i].squares;
	trial->deviation = sqrt(trial->deviation / (double)trial->errors.total);
	for (unsigned i = 0; i < scenario->settle; i++)
		if (!(trial->rms_by_second[i] <= SETTLED_RATIO * trial->rms))
			trial->settled_after = i + 1;
	trial->bytes_per_link_second = (double)world->bytes /
				       scenario->link_count /
				       scenario->duration;
	trial->largest_message = world->largest;
	for (unsigned i = 0; i < scenario->node_count; i++)
		if (world->hosts[i].node)
			trial->memory_per_link_end +=
				(double)node_inspect_size(
					world->hosts[i].node) /
				ends;
	trial->cpu_per_link_end_second /= ends * scenario->duration;
}

static int trial_play(struct trial *trial, struct world *world,
		      enum method method, FILE *out)
{
	const struct scenario *scenario = world->scenario;
	struct progress progress = progress_start(out, "simulated seconds");
	struct solver *solver = NULL;
	clock_t began = clock();
	bool everyone = true;
	int status = 0;

	/* Where every node has a receiver, there is nobody else to score. */
	for (unsigned i = 0; i < scenario->node_count; i++)
		everyone &= scenario->nodes[i].has_receiver;
	if (!method_in_nodes(method) && !(solver = solver_create(scenario)))
		return -1;
	while (status == 0 && world->second < scenario->duration) {
		const double *errors = NULL;

		status = world_step(world);
		if (solver && !(errors = solver_errors(solver, method, world)))
			status = -1;
		trial_score(trial, world, errors, everyone);
		progress_show(&progress, world->second, scenario->duration);
	}
	progress_end(&progress);
	trial->cpu_per_link_end_second =
		(double)(clock() - began) / CLOCKS_PER_SEC;
	solver_destroy(solver);
	return status;
}

struct trial *trial_run(const struct scenario *scenario, enum method method,
			struct world_options options, FILE *progress)
{
	struct trial *trial = calloc(1, sizeof *trial);
	struct world *world;

	if (!trial)
		return NULL;
	method_prepare(method, scenario, &options);
	world = world_create(scenario, &options);
	trial->max = NAN;
	trial->rms_by_second = calloc(scenario->duration, sizeof(double));
	trial->max_by_second = calloc(scenario->duration, sizeof(double));
	trial->by_node = calloc(scenario->node_count, sizeof *trial->by_node);
	if (world && trial->by_node && trial->rms_by_second &&
	    trial->max_by_second &&
	    trial_play(trial, world, method, progress) == 0) {
		trial_close(trial, world);
	} else {
		trial_destroy(trial);
		trial = NULL;
	}
	world_destroy(world);
	return trial;
}

void trial_destroy(struct trial *trial)
{
	if (!trial)
		return;
	free(trial->by_node);
	free(trial->rms_by_second);
	free(trial->max_by_second);
	free(trial);
}
