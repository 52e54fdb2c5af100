#include "tests/unit/story.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static void network_write(FILE *out, const char *links, const char *sites)
{
	char last = 'a';

	for (const char *c = links; *c; c++)
		if (*c > last)
			last = *c;
	fputs("duration 100000\n", out);
	for (char name = 'a'; name <= last; name++)
		fprintf(out, "node %c offset %g skew %de-6 wander 2e-9 %s\n",
			name, (name * 7 % 11) * 0.3, name * 37 % 101 - 50,
			strchr(sites, name) ? "receiver 3e-7" : "");
	for (size_t i = 0; i < strlen(links); i += 3)
		fprintf(out, "link %c %c floor 50e-6 %de-6 queue 20e-6 30e-6\n",
			links[i], links[i + 1], 49 + (int)(i / 3 % 3));
}

static FILE *file_open(void)
{
	FILE *file = tmpfile();

	if (!file)
		abort();
	return file;
}

static void file_parse(struct scenario *scenario, FILE *file)
{
	char error[SCENARIO_ERROR_SIZE];

	rewind(file);
	if (scenario_read(scenario, file, "story", error)) {
		fprintf(stderr, "%s\n", error);
		abort();
	}
	fclose(file);
}

void story_read(struct scenario *scenario, const char *links, const char *sites,
		const char *more)
{
	FILE *file = file_open();

	network_write(file, links, sites);
	fputs(more, file);
	file_parse(scenario, file);
}

void story_begin(struct story *story, uint64_t seed, const char *format, ...)
{
	struct world_options options = world_options_default();
	FILE *file = file_open();
	va_list arguments;

	fputs("duration 100000\n", file);
	va_start(arguments, format);
	vfprintf(file, format, arguments);
	va_end(arguments);
	file_parse(&story->scenario, file);
	options.seed = seed;
	story->world = world_create(&story->scenario, &options);
	if (!story->world)
		abort();
}

void story_start(struct story *story, const char *links, const char *sites,
		 const char *more, enum island_mode island)
{
	struct world_options options = world_options_default();

	options.island = island;
	story_read(&story->scenario, links, sites, more);
	story->world = world_create(&story->scenario, &options);
	if (!story->world)
		abort();
}

void story_stop(struct story *story)
{
	world_destroy(story->world);
	scenario_free(&story->scenario);
}

struct chronicle story_play(struct story *story, unsigned until,
			    const char *watched)
{
	struct chronicle all = { 0 };
	struct outlook before[26] = { 0 };
	unsigned fed = 0;

	while (story->world->second < until) {
		double earliest = INFINITY, latest = -INFINITY;

		if (world_step(story->world))
			abort();
		for (const char *name = watched; *name; name++) {
			unsigned host = (unsigned)(*name - 'a');
			struct outlook now = world_outlook(story->world, host);

			all.states[now.estimate.state]++;
			all.unfed += !now.estimate.feed;
			all.worst_outside =
				fmax(all.worst_outside, now.outside);
			if (!now.estimate.feed)
				continue;
			all.worst_fed = fmax(all.worst_fed, fabs(now.error));
			all.rms_fed += now.error * now.error;
			fed++;
			earliest = fmin(earliest, now.error);
			latest = fmax(latest, now.error);
			if (before[host].up)
				all.worst_step = fmax(
					all.worst_step,
					fabs(now.error - before[host].error));
			before[host] = now;
		}
		all.worst_spread = fmax(all.worst_spread, latest - earliest);
	}
	all.rms_fed = sqrt(all.rms_fed / fed);
	return all;
}

enum source_state story_opinion(const struct story *story, char node,
				char origin)
{
	const struct host *host = &story->world->hosts[node - 'a'];
	struct source_report reports[MAX_ORIGINS];
	unsigned count = node_origin_reports(host->node, host->raw, reports);

	if (node == origin) {
		node_receiver_report(host->node, 0, host->raw, reports);
		return reports[0].state;
	}
	for (unsigned i = 0; i < count; i++)
		if (reports[i].name[0] == origin)
			return reports[i].state;
	return SOURCE_SILENT;
}
