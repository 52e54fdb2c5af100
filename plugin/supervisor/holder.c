#include "plugin/supervisor/holder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "refclock/opener.h"

#define LINE_SIZE 256

/* Finds the line of a file that holds `text`, and cuts it off there. */
static bool find_line(const char *path, const char *text, char line[LINE_SIZE])
{
	FILE *file = fopen(path, "re");
	char *at = NULL;

	if (!file)
		return false;
	while (!at && fgets(line, LINE_SIZE, file))
		at = strstr(line, text);
	fclose(file);
	if (at)
		*at = '\0';
	return at != NULL;
}

static long find_locker(const struct stat *tty)
{
	char file[64], line[LINE_SIZE];
	const char *pid;

	snprintf(file, sizeof file, " %02x:%02x:%llu ", major(tty->st_dev),
		 minor(tty->st_dev), (unsigned long long)tty->st_ino);
	if (!find_line("/proc/locks", file, line))
		return 0;
	pid = strrchr(line, ' ');
	return pid ? strtol(pid, NULL, 10) : 0;
}

bool holder_find(const struct stat *tty, char name[DEVICE_HOLDER_SIZE])
{
	char path[48], command[LINE_SIZE];
	long locker = find_locker(tty), pid = locker;

	/* A lock keeps the pid of whoever took it, who may have ended since. */
	if (locker == getpid() || !opener_holds(locker, tty))
		pid = opener_find(tty, getpid());
	if (!pid && locker != getpid())
		pid = locker;
	if (pid <= 0)
		return false;
	snprintf(path, sizeof path, "/proc/%ld/comm", pid);
	snprintf(name, DEVICE_HOLDER_SIZE, "%.16s (pid %ld)",
		 find_line(path, "\n", command) ? command : "a process", pid);
	return true;
}

bool holder_is_console(const char *list, dev_t tty)
{
	char number[32], line[LINE_SIZE];

	snprintf(number, sizeof number, " %u:%u\n", major(tty), minor(tty));
	return find_line(list, number, line) && strstr(line, "(E");
}
