#include "plugin/common/child.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sandbox/privilege.h"

/* The supervisor closes what it inherits, and never has more open than this. */
#define DESCRIPTOR_LIMIT 128

#define RELAY_BATCH 64

static struct filter filters[ROLE_COUNT];

void *child_compute(void (*work)(void *result, const void *input),
		    const void *input, size_t size)
{
	void *result = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	int status = -1;
	pid_t pid;

	if (result == MAP_FAILED)
		return NULL;
	pid = fork();
	if (pid == 0) {
		work(result, input);
		_exit(EXIT_SUCCESS);
	}
	if (pid > 0 && waitpid(pid, &status, 0) == pid && status == 0 &&
	    !madvise(result, size, MADV_DONTFORK))
		return result;
	munmap(result, size);
	return NULL;
}

static void filters_compile(void *result, const void *input)
{
	struct filter *compiled = result;

	(void)input;
	for (enum role role = 0; role < ROLE_COUNT; role++)
		if (filter_compile(&compiled[role], role, 0))
			_exit(EXIT_FAILURE);
}

/* Compiling elsewhere keeps libseccomp's heap out of every lasting process. */
int children_prepare(void)
{
	void *compiled = child_compute(filters_compile, NULL, sizeof(filters));

	if (!compiled)
		return -1;
	memcpy(filters, compiled, sizeof(filters));
	return munmap(compiled, sizeof(filters));
}

void process_confine(enum role role)
{
	if (!filter_load(&filters[role]))
		return;
	log_error("cannot load the seccomp filter: %m; ctpd needs a kernel "
		  "with CONFIG_SECCOMP_FILTER");
	_exit(EXIT_FAILURE);
}

void child_init(struct child *child, const char *label, const char *title)
{
	*child = (struct child){ .log_fd = -1 };
	snprintf(child->label, sizeof(child->label), "%s", label);
	snprintf(child->title, sizeof(child->title), "%s", title);
}

static void descriptors_keep(const int *keep, size_t count)
{
	bool kept[DESCRIPTOR_LIMIT] = { [STDERR_FILENO] = true };

	for (size_t i = 0; i < count; i++)
		if (keep[i] >= 0 && keep[i] < DESCRIPTOR_LIMIT)
			kept[keep[i]] = true;
	for (int fd = 0; fd < DESCRIPTOR_LIMIT; fd++)
		if (!kept[fd])
			close(fd);
}

static void child_settle(const struct child *child, pid_t parent, int log_fd,
			 const int *keep, size_t count)
{
	sigset_t blocked;

	/*
	 * These reach a whole process group, but are the supervisor's affair.
	 */
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGHUP);
	sigaddset(&blocked, SIGINT);
	sigprocmask(SIG_SETMASK, &blocked, NULL);

	dup2(log_fd, STDERR_FILENO);
	log_become_child();
	descriptors_keep(keep, count);
	prctl(PR_SET_NAME, child->title, 0L, 0L, 0L);
	if (privilege_drop_rest() ||
	    prctl(PR_SET_PDEATHSIG, (long)SIGKILL, 0L, 0L, 0L)) {
		log_error("cannot give up privilege: %m");
		_exit(EXIT_FAILURE);
	}
	if (getppid() != parent)
		_exit(EXIT_FAILURE);
}

static void child_crashed(struct child *child, nanos now, const char *how)
{
	char line[LOG_LINE_MAX];

	if (!child->delay || now - child->started > CHILD_STEADY)
		child->delay = CHILD_DELAY_MIN;
	else if (child->delay < CHILD_DELAY_MAX)
		child->delay *= 2;
	child->due = now + child->delay;
	child->crashes++;
	snprintf(line, sizeof(line), "error: %s; starting it again in %g s",
		 how, nanos_to_seconds(child->delay));
	log_limited(&child->limit, now, child->label, line);
}

pid_t child_fork(struct child *child, const int *keep, size_t count, nanos now)
{
	int ends[2] = { -1, -1 };
	pid_t parent = getpid();
	pid_t pid = -1;

	child->started = now;
	if (!socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends))
		pid = fork();
	if (pid == 0) {
		child_settle(child, parent, ends[1], keep, count);
		return 0;
	}
	if (pid < 0) {
		child_crashed(child, now, strerror(errno));
		close(ends[0]);
	} else {
		child->pid = pid;
		child->log_fd = ends[0];
	}
	close(ends[1]);
	return pid;
}

static void child_close_log(struct child *child)
{
	if (child->log_fd >= 0)
		close(child->log_fd);
	child->log_fd = -1;
}

void child_relay(struct child *child, nanos now)
{
	for (int i = 0; i < RELAY_BATCH && child->log_fd >= 0; i++) {
		char line[LOG_LINE_MAX];
		ssize_t length = read(child->log_fd, line, sizeof(line) - 1);

		if (length == 0)
			child_close_log(child);
		if (length <= 0)
			return;
		line[length - (line[length - 1] == '\n')] = '\0';
		filter_explain(line, sizeof(line));
		log_limited(&child->limit, now, child->label, line);
	}
}

static void child_bury(struct child *child, nanos now)
{
	child_relay(child, now);
	child_close_log(child);
	child->pid = 0;
}

bool child_reap(struct child *child, nanos now)
{
	char how[48];
	int status;

	if (!child->pid || waitpid(child->pid, &status, WNOHANG) <= 0)
		return false;
	child_bury(child, now);
	if (status == 0)
		return true;
	if (WIFEXITED(status))
		snprintf(how, sizeof(how), "ended with status %d",
			 WEXITSTATUS(status));
	else if (sigabbrev_np(WTERMSIG(status)))
		snprintf(how, sizeof(how), "killed by SIG%s",
			 sigabbrev_np(WTERMSIG(status)));
	else
		snprintf(how, sizeof(how), "killed by signal %d",
			 WTERMSIG(status));
	child_crashed(child, now, how);
	return true;
}

void child_kill_hung(const struct child *child)
{
	log_info("%s: error: it does not answer", child->label);
	kill(child->pid, SIGKILL);
}

void child_stop(struct child *child, nanos now)
{
	if (!child->pid)
		return;
	kill(child->pid, SIGKILL);
	waitpid(child->pid, NULL, 0);
	child_bury(child, now);
}
