#include "plugin/config/place.h"

#include <stdio.h>
#include <string.h>

#define LINE_BITS 21
#define LINE_OF(place) ((place) & ((1U << LINE_BITS) - 1))
#define FILE_OF(place) ((place) >> LINE_BITS)
#define FILES_MAX FILE_OF(~0U)

_Static_assert(LINES_FILE_MAX < 1U << LINE_BITS, "every line has a number");

const char *config_include(const struct config *config, unsigned index)
{
	const char *path = config->includes.paths;

	while (index--)
		path += strlen(path) + 1;
	return path;
}

unsigned place_add_file(struct config *config, const char *path)
{
	struct config_includes *includes = &config->includes;
	size_t size = strlen(path) + 1;

	if (includes->count == FILES_MAX ||
	    size > sizeof(includes->paths) - includes->length)
		return 0;
	memcpy(includes->paths + includes->length, path, size);
	includes->length += (unsigned)size;
	return ++includes->count << LINE_BITS;
}

const char *place_file(const struct config *config, unsigned place)
{
	return FILE_OF(place) ? config_include(config, FILE_OF(place) - 1)
			      : config->source;
}

struct place_name place_name(const struct config *config, unsigned place,
			     unsigned here)
{
	const char *file = place_file(config, place);
	struct place_name name;

	if (FILE_OF(place) == FILE_OF(here) || !*file)
		snprintf(name.text, sizeof(name.text), "%s %u",
			 *file ? "line" : "argument", LINE_OF(place));
	else
		snprintf(name.text, sizeof(name.text), "line %u of %.*s",
			 LINE_OF(place), CONFIG_PATH_SIZE - 1, file);
	return name;
}

int place_explain(struct config_error *error, const struct config *config,
		  const struct complaint *complaint)
{
	struct complaint local = *complaint;

	local.line = LINE_OF(complaint->line);
	return config_explain(error, place_file(config, complaint->line),
			      &local);
}

int config_explain(struct config_error *error, const char *path,
		   const struct complaint *complaint)
{
	if (complaint->line)
		snprintf(error->text, sizeof(error->text), "%.*s%s%u: %s",
			 CONFIG_PATH_SIZE, path, *path ? ":" : "argument ",
			 complaint->line, complaint->text);
	else
		snprintf(error->text, sizeof(error->text), "%.*s: %s",
			 CONFIG_PATH_SIZE, path, complaint->text);
	return -1;
}
