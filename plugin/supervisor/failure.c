#include "plugin/supervisor/failure.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "plugin/supervisor/control_socket.h"
#include "plugin/supervisor/file.h"
#include "proto/status.h"

#define PATH_SIZE (CONFIG_PATH_SIZE + sizeof("/" STATUS_FAILURE_NAME))

/* One line at a time, so that a line that cannot be split hides no other. */
static void rundir_scan(struct config *config, const char *text)
{
	struct complaint complaint;
	struct lines lines;

	for (size_t length; *text; text += length + (text[length] != '\0')) {
		length = strcspn(text, "\r\n");
		if (!lines_open(&lines, text, length, &complaint) &&
		    lines_next(&lines, &complaint) > 0 && lines.count == 2 &&
		    !strcasecmp(lines.words[0], "rundir") &&
		    strlen(lines.words[1]) < STATUS_RUNDIR_SIZE)
			snprintf(config->rundir, sizeof(config->rundir), "%s",
				 lines.words[1]);
	}
}

void failure_find_rundir(struct config *config, const char *file, int count,
			 char *const directives[])
{
	char *text = file ? malloc(LINES_FILE_MAX + 1) : NULL;

	if (!config->rundir[0])
		strcpy(config->rundir, STATUS_DEFAULT_RUNDIR);
	if (text && file_read(file, text, LINES_FILE_MAX + 1) > 0)
		rundir_scan(config, text);
	free(text);
	for (int i = 0; i < count; i++)
		rundir_scan(config, directives[i]);
}

void failure_leave(const char *rundir, const char *reason)
{
	char path[PATH_SIZE], text[STATUS_FAILURE_SIZE];

	if (folder_make(rundir) < 0 || control_taken(rundir))
		return;
	snprintf(path, sizeof(path), "%s/" STATUS_FAILURE_NAME, rundir);
	snprintf(text, sizeof(text), STATUS_FAILURE_HEADER "%.900s\n", reason);
	file_replace(path, text, strlen(text));
}

void failure_clear(const char *rundir)
{
	char path[PATH_SIZE];

	snprintf(path, sizeof(path), "%s/" STATUS_FAILURE_NAME, rundir);
	unlink(path);
}
