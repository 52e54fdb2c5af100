#include "tools/ctpc/capture.h"

#include "refclock/uptime.h"
#include "sync/nanos.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t spawn(const char *const arguments[], int out)
{
	posix_spawn_file_actions_t actions;
	pid_t pid;

	if (posix_spawn_file_actions_init(&actions))
		return -1;
	if (posix_spawn_file_actions_adddup2(&actions, out, STDOUT_FILENO) ||
	    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO,
					     "/dev/null", O_RDONLY, 0) ||
	    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO,
					     "/dev/null", O_WRONLY, 0) ||
	    posix_spawnp(&pid, arguments[0], &actions, NULL,
			 (char *const *)arguments, environ))
		pid = -1;
	posix_spawn_file_actions_destroy(&actions);
	return pid;
}

/* Returns false if the time ran out. What does not fit is discarded. */
static bool drain(int fd, char *text, double patience)
{
	nanos end =
		uptime_clock(CLOCK_MONOTONIC) + nanos_from_seconds(patience);
	struct pollfd input = { .fd = fd, .events = POLLIN };
	char spill[4096];

	for (size_t length = 0;;) {
		nanos left = end - uptime_clock(CLOCK_MONOTONIC);
		size_t room = CAPTURE_SIZE_MAX - length;
		ssize_t got;

		if (left <= 0 || poll(&input, 1, (int)(left / 1000000)) != 1)
			return false;
		got = room ? read(fd, text + length, room)
			   : read(fd, spill, sizeof spill);
		if (got <= 0)
			return got == 0;
		length += room ? (size_t)got : 0;
	}
}

char *capture(const char *const arguments[], double patience)
{
	char *text = calloc(1, CAPTURE_SIZE_MAX + 1);
	int ends[2], status = -1;
	pid_t pid;

	if (!text || pipe2(ends, O_CLOEXEC)) {
		free(text);
		return NULL;
	}
	pid = spawn(arguments, ends[1]);
	close(ends[1]);
	if (pid > 0 && !drain(ends[0], text, patience))
		kill(pid, SIGKILL);
	close(ends[0]);
	if (pid > 0 && waitpid(pid, &status, 0) == pid && status == 0)
		return text;
	free(text);
	return NULL;
}
