#include "tools/ctpc/doctor/host.h"

#include "refclock/opener.h"

#include <errno.h>
#include <glob.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct process {
	unsigned long pid;
	char name[16];
};

static struct word name_or_number(const char *name, unsigned number)
{
	struct word word;

	if (name)
		snprintf(word.text, sizeof word.text, "%s", name);
	else
		snprintf(word.text, sizeof word.text, "%u", number);
	return word;
}

struct word host_user(unsigned uid)
{
	const struct passwd *user = getpwuid(uid);

	return name_or_number(user ? user->pw_name : NULL, uid);
}

struct word host_group(unsigned gid)
{
	const struct group *group = getgrgid(gid);

	return name_or_number(group ? group->gr_name : NULL, gid);
}

void host_attachments(int counts[SHM_UNITS])
{
	FILE *table = fopen("/proc/sysvipc/shm", "re");
	char line[512];

	for (int i = 0; i < SHM_UNITS; i++)
		counts[i] = -1;
	if (!table)
		return;
	/* The columns are key, shmid, perms, size, cpid, lpid, nattch, ... */
	while (fgets(line, sizeof line, table)) {
		char *at = line;
		long long unit = strtoll(at, &at, 10) - SHM_KEY, value = 0;

		for (int i = 0; i < 6; i++)
			value = strtoll(at, &at, 10);
		if (unit >= 0 && unit < SHM_UNITS)
			counts[unit] = (int)value;
	}
	fclose(table);
}

static bool process_read(unsigned long pid, struct process *process)
{
	char text[128] = "", *first, *last;
	FILE *file;

	process->pid = pid;
	snprintf(text, sizeof text, "/proc/%lu/stat", process->pid);
	file = fopen(text, "re");
	if (!file)
		return false;
	first = fgets(text, sizeof text, file) ? strchr(text, '(') : NULL;
	fclose(file);

	/* It reads "PID (NAME) ...". */
	last = first ? strrchr(first, ')') : NULL;
	if (!last)
		return false;
	snprintf(process->name, sizeof process->name, "%.*s",
		 (int)(last - first - 1), first + 1);
	return true;
}

static struct word process_word(const struct process *process)
{
	struct word word;

	snprintf(word.text, sizeof word.text, "%s (pid %lu)", process->name,
		 process->pid);
	return word;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

struct word host_holder(const char *device, unsigned ctpd)
{
	struct process process;
	struct stat wanted;

	if (stat(device, &wanted) < 0 ||
	    !process_read((unsigned long)opener_find(&wanted, (long)ctpd),
			  &process))
		return (struct word){ "" };
	return process_word(&process);
}

bool host_gone(const char *process)
{
	const char *at = strrchr(process, ' ');
	long pid = at ? strtol(at, NULL, 10) : 0;

	/* Unlike /proc, this works where other users' processes are hidden. */
	return pid > 0 && getpgid((pid_t)pid) < 0 && errno == ESRCH;
}

/* Returns 1 or 0, or -1 if it cannot be told. */
static int namespace_shared(unsigned long a, unsigned long b, const char *kind)
{
	const unsigned long pids[] = { a, b };
	struct stat info[2];
	char path[64];

	for (int i = 0; i < 2; i++) {
		snprintf(path, sizeof path, "/proc/%lu/ns/%s", pids[i], kind);
		if (stat(path, &info[i]) < 0)
			return -1;
	}
	return same_file(&info[0], &info[1]);
}

struct word host_walled_daemon(unsigned ctpd)
{
	struct word found = { "" };
	struct process process;
	glob_t paths;

	if (glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &paths) != 0)
		return found;
	for (size_t i = 0; i < paths.gl_pathc && !*found.text; i++)
		if (process_read(strtoul(paths.gl_pathv[i] + strlen("/proc/"),
					 NULL, 10),
				 &process) &&
		    (!strcmp(process.name, "chronyd") ||
		     !strcmp(process.name, "ntpd")) &&
		    namespace_shared(process.pid, ctpd, "net") == 1 &&
		    namespace_shared(process.pid, ctpd, "ipc") == 0)
			found = process_word(&process);
	globfree(&paths);
	return found;
}
