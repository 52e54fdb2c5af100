#include "tools/ctpc/doctor/daemon.h"

#include "tools/ctpc/capture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATIENCE 5.0
#define COLUMNS 10

/* Cuts up the next line, and returns how many words it has, up to COLUMNS. */
static size_t row_take(char **text, const char *separators,
		       char *words[COLUMNS])
{
	char *line = strsep(text, "\n"), *rest;
	size_t count = 0;

	while (count < COLUMNS && (words[count] = strtok_r(count ? NULL : line,
							   separators, &rest)))
		count++;
	return count;
}

static struct daemon_source *source_add(struct daemon *daemon, const char *name,
					const char *reach)
{
	struct daemon_source *source = &daemon->sources[daemon->count++];

	*source =
		(struct daemon_source){ .reachable = strcmp(reach, "0") != 0 };
	snprintf(source->name, sizeof source->name, "%s", name);
	return source;
}

/* chronyc and ntpq use the same marks for these. */
static enum standing standing_of(char mark)
{
	switch (mark) {
	case '*':
	case 'o':
		return STANDING_SELECTED;
	case '+':
		return STANDING_COMBINED;
	case '-':
	case '#':
	case '.':
		return STANDING_PASSED_OVER;
	case 'x':
		return STANDING_FALSE;
	default:
		return STANDING_UNUSABLE;
	}
}

void daemon_read_chrony(struct daemon *daemon, char *sources, char *selectdata)
{
	char *words[COLUMNS];

	*daemon = (struct daemon){ .chrony = true, .name = "chronyd" };
	/* Mode, state, name, stratum, poll, reach, age, two offsets, error. */
	while (sources && daemon->count < DAEMON_SOURCES_MAX) {
		struct daemon_source *source;

		if (row_take(&sources, ",", words) < COLUMNS)
			continue;
		source = source_add(daemon, words[2], words[5]);
		source->refclock = *words[0] == '#';
		source->standing = standing_of(*words[1]);
		source->error = strtod(words[9], NULL);
	}
	while (selectdata) {
		if (row_take(&selectdata, ",", words) < 2)
			continue;
		for (size_t i = 0; i < daemon->count; i++)
			if (!strcmp(daemon->sources[i].name, words[1]))
				daemon->sources[i].detail = *words[0];
	}
}

/* ntpq gives milliseconds. */
static double variable(const char *system, const char *name)
{
	const char *at = system ? strstr(system, name) : NULL;

	return at ? strtod(at + strlen(name), NULL) / 1000 : 0;
}

void daemon_read_ntpd(struct daemon *daemon, char *peers, const char *system)
{
	char *words[COLUMNS];

	*daemon = (struct daemon){ .name = "ntpd" };
	/* A mark, remote, refid, st, t, when, poll, reach, and three times. */
	while (peers && *peers && daemon->count < DAEMON_SOURCES_MAX) {
		char mark = *peers;
		struct daemon_source *source;
		bool refclock;

		peers += mark != '\n';
		if (row_take(&peers, " ", words) < COLUMNS ||
		    !strcmp(words[1], "refid"))
			continue;
		refclock = *words[3] == 'l' && *words[1] == '.';
		source = source_add(daemon, refclock ? words[1] + 1 : words[0],
				    words[6]);
		if (refclock)
			source->name[strcspn(source->name, ".")] = '\0';
		source->refclock = refclock;
		source->standing = standing_of(mark);
		if (source->standing == STANDING_SELECTED)
			source->error = variable(system, "rootdelay=") / 2 +
					variable(system, "rootdisp=");
	}
}

#define RUN(...) capture((const char *[]){ __VA_ARGS__, NULL }, PATIENCE)

static bool has_refclock(const struct daemon *daemon)
{
	for (size_t i = 0; i < daemon->count; i++)
		if (daemon->sources[i].refclock)
			return true;
	return false;
}

void daemon_ask(struct daemon *daemon)
{
	char *list = RUN("chronyc", "-n", "-c", "sources");
	/* Only root may ask for this one. */
	char *more = list ? RUN("chronyc", "-n", "-c", "selectdata") : NULL;

	*daemon = (struct daemon){ 0 };
	if (list)
		daemon_read_chrony(daemon, list, more);
	free(list);
	free(more);
	if (has_refclock(daemon))
		return;
	list = RUN("ntpq", "-n", "-c", "timeout 500", "-c", "peers",
		   "127.0.0.1");
	/* It may exit with 0 though it had no answer. */
	if (list && strstr(list, "refid")) {
		more = RUN("ntpq", "-n", "-c", "rv 0 rootdelay,rootdisp",
			   "127.0.0.1");
		daemon_read_ntpd(daemon, list, more);
		free(more);
	}
	free(list);
}
