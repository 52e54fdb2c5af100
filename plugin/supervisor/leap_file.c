#include "plugin/supervisor/leap_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plugin/common/log.h"
#include "plugin/supervisor/file.h"

#define REREAD (6 * 3600 * NANOS_PER_SECOND)

int leaps_load(struct leap_list *list, const char *path,
	       struct config_error *error)
{
	char *text = malloc(LEAP_LIST_MAX_BYTES + 1);
	ssize_t length =
		text ? file_read(path, text, LEAP_LIST_MAX_BYTES + 1) : -1;
	struct leap_list parsed;
	unsigned line = 0;
	const char *fault = length < 0 ? strerror(errno)
				       : leap_list_parse(&parsed, text,
							 (size_t)length, &line);

	free(text);
	if (length >= 0 && !fault) {
		*list = parsed;
		return 0;
	}
	if (line)
		snprintf(error->text, sizeof(error->text), "%s:%u: %s", path,
			 line, fault);
	else
		snprintf(error->text, sizeof(error->text), "%s: %s", path,
			 fault);
	return -1;
}

static bool leaps_differ(const struct leap_list *a, const struct leap_list *b)
{
	return a->table.expires != b->table.expires || a->gps_utc != b->gps_utc;
}

bool leaps_tend(struct leaps *leaps, struct turn *turn)
{
	struct leap_list before = leaps->list;
	struct config_error error;
	bool failing, changed;

	if (turn_due(turn, leaps->due)) {
		leaps->due = turn->now + REREAD;
		failing = leaps_load(&leaps->list, leaps->config->leapfile,
				     &error);
		if (failing && !leaps->failing)
			log_warn("%s; install tzdata or set 'leapfile' to have "
				 "leap seconds checked",
				 error.text);
		leaps->failing = failing;
	}
	changed = leaps_differ(&before, &leaps->list);
	if (changed || turn->fresh)
		turn_order(turn, (struct order){ ORDER_LEAPS, 0, -1 },
			   &leaps->list.table, sizeof(leaps->list.table));
	return changed;
}
