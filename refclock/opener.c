#include "refclock/opener.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LINE_SIZE 256

/* The name has a prefix if the process is in a chroot. */
static bool names_device(const char *path)
{
	return !strncmp(path, "/dev/", 5) || strstr(path, "/dev/tty") ||
	       strstr(path, "/dev/pts/");
}

bool opener_holds(long pid, const struct stat *device)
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
			file.st_dev == device->st_dev &&
			file.st_ino == device->st_ino;
	}
	closedir(files);
	return holds;
}

static long parent_of(long pid)
{
	char text[LINE_SIZE];
	const char *end;
	FILE *file;

	snprintf(text, sizeof text, "/proc/%ld/stat", pid);
	file = fopen(text, "re");
	if (!file)
		return 0;
	/* It reads "PID (NAME) STATE PARENT ...". */
	end = fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;
	fclose(file);
	return end && strlen(end) > 4 ? strtol(end + 4, NULL, 10) : 0;
}

long opener_find(const struct stat *device, long own)
{
	DIR *processes = opendir("/proc");
	const struct dirent *entry;
	long found = 0;

	if (!processes)
		return 0;
	while ((entry = readdir(processes))) {
		long pid = strtol(entry->d_name, NULL, 10);

		if (pid > 0 && pid != own && opener_holds(pid, device) &&
		    parent_of(pid) != own)
			found = pid;
	}
	closedir(processes);
	return found;
}
