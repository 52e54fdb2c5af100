#include "plugin/supervisor/holder.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define LINE_SIZE 256

/* The name has a prefix if the process is in a chroot. */
static bool names_device(const char *path)
{
	return !strncmp(path, "/dev/", 5) || strstr(path, "/dev/tty") ||
	       strstr(path, "/dev/pts/");
}

static bool process_holds(long pid, const struct stat *tty)
{
	const struct dirent *entry;
	bool holds = false;
	char path[48];
	DIR *files;

	snprintf(path, sizeof path, "/proc/%ld/fd", pid);
	files = opendir(path);
	if (!files)
		return false;
	while (!holds && (entry = readdir(files))) {
		char target[LINE_SIZE] = "";
		struct stat file;

		/* The name first: stat() could hang on a dead file server. */
		holds = readlinkat(dirfd(files), entry->d_name, target,
				   sizeof target - 1) > 0 &&
			names_device(target) &&
			fstatat(dirfd(files), entry->d_name, &file, 0) == 0 &&
			file.st_dev == tty->st_dev &&
			file.st_ino == tty->st_ino;
	}
	closedir(files);
	return holds;
}

static long find_opener(const struct stat *tty)
{
	DIR *processes = opendir("/proc");
	const struct dirent *entry;
	long found = 0;

	if (!processes)
		return 0;
	while ((entry = readdir(processes))) {
		long pid = strtol(entry->d_name, NULL, 10);

		/* The last, since init may keep a copy of what a getty has. */
		if (pid > 0 && pid != getpid() && process_holds(pid, tty))
			found = pid;
	}
	closedir(processes);
	return found;
}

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
	if (locker == getpid() || !process_holds(locker, tty))
		pid = find_opener(tty);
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
