/* Runs the compiled filters in a small interpreter, and this one's for real. */
#include <fcntl.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "sandbox/filter.h"
#include "tests/unit/unit.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HIGHEST_CALL 1024

static const uint32_t architectures[] = { SCMP_ARCH_X86_64, SCMP_ARCH_AARCH64,
					  SCMP_ARCH_ARM };

/* libseccomp compiles only what the kernel admits to, and qemu-user is mute. */
__attribute__((constructor)) static void kernel_assume(void)
{
	if (seccomp_api_get() < 3 && seccomp_api_set(3))
		abort();
}

/*
 * With `any`, whether some arguments would be allowed; else whether these are.
 */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool allows(const struct sock_filter *step,
		   const struct seccomp_data *call, bool any)
{
	uint32_t value = 0;
	bool known = true;

	for (;; step++) {
		if (step->code == (BPF_RET | BPF_K))
			return step->k == SECCOMP_RET_ALLOW;
		if (step->code == (BPF_LD | BPF_W | BPF_ABS)) {
			memcpy(&value, (const char *)call + step->k,
			       sizeof(value));
			known = !any ||
				step->k < offsetof(struct seccomp_data, args);
		} else if (step->code == (BPF_ALU | BPF_AND | BPF_K)) {
			value &= step->k;
		} else if (step->code == (BPF_JMP | BPF_JA)) {
			step += step->k;
		} else if (!known) {
			return allows(step + 1 + step->jt, call, any) ||
			       allows(step + 1 + step->jf, call, any);
		} else if (step->code == (BPF_JMP | BPF_JEQ | BPF_K)) {
			step += value == step->k ? step->jt : step->jf;
		} else {
			CU_ASSERT_EQUAL_FATAL(step->code,
					      BPF_JMP | BPF_JGE | BPF_K);
			step += value >= step->k ? step->jt : step->jf;
		}
	}
}

static const struct filter *compiled(enum role role, size_t architecture)
{
	static struct filter filters[ROLE_COUNT][COUNT(architectures)];
	struct filter *filter = &filters[role][architecture];

	if (!filter->length)
		CU_ASSERT_FATAL(!filter_compile(filter, role,
						architectures[architecture]));
	return filter;
}

/* Counts the architectures that allow it. NULL arguments stand for any. */
static size_t allowed_on(enum role role, const char *name,
			 const uint32_t *arguments)
{
	size_t count = 0;

	CU_ASSERT(seccomp_syscall_resolve_name(name) != __NR_SCMP_ERROR);
	for (size_t i = 0; i < COUNT(architectures); i++) {
		struct seccomp_data call = {
			.nr = seccomp_syscall_resolve_name_arch(
				architectures[i], name),
			.arch = architectures[i],
		};

		for (size_t k = 0; arguments && k < 4; k++)
			call.args[k] = arguments[k];
		count += call.nr >= 0 &&
			 allows(compiled(role, i)->program, &call, !arguments);
	}
	return count;
}

#define WITH(...) ((const uint32_t[4]){ __VA_ARGS__ })

#ifndef SANITIZER_BUILD
TEST(filter, lists_are_short)
{
	static const unsigned limits[ROLE_COUNT] = { [ROLE_SUPERVISOR] = 90,
						     [ROLE_RESOLVER] = 45,
						     [ROLE_ENGINE] = 25,
						     [ROLE_READER] = 15 };
	static const char *const names[] = { " supervisor ", " resolver ",
					     " engine ", " reader " };

	for (enum role role = 0; role < ROLE_COUNT; role++) {
		for (size_t i = 0; i < COUNT(architectures); i++) {
			struct seccomp_data call = { .arch = architectures[i] };
			unsigned count = 0;

			for (; call.nr < HIGHEST_CALL; call.nr++)
				count += allows(compiled(role, i)->program,
						&call, true);
			CU_ASSERT(count >= 5 && count <= limits[role]);
			printf("%s%u", i ? "/" : names[role], count);
		}
	}
}
#endif

TEST(filter, every_architecture_can_wait_and_tell_the_time)
{
	for (enum role role = 0; role < ROLE_COUNT; role++) {
		CU_ASSERT_EQUAL(allowed_on(role, "ppoll", NULL), 3);
		CU_ASSERT_EQUAL(allowed_on(role, "restart_syscall", NULL), 3);
		CU_ASSERT_EQUAL(
			allowed_on(role, "clock_gettime", WITH(CLOCK_BOOTTIME)),
			3);
		CU_ASSERT_EQUAL(allowed_on(role, "ppoll_time64", NULL), 1);
		CU_ASSERT_EQUAL(allowed_on(role, "clock_gettime64",
					   WITH(CLOCK_MONOTONIC_RAW)),
				1);
	}
}

TEST(filter, nobody_executes_or_sets_a_clock)
{
	static const char *const calls[] = {
		"execve",	   "execveat",
		"settimeofday",	   "clock_settime",
		"clock_settime64", "adjtimex",
		"clock_adjtime",   "clock_adjtime64",
		"ptrace",	   "process_vm_readv",
		"io_uring_setup",  "open_by_handle_at",
		"chmod",	   "fchmodat",
		"fchmod",	   "linkat",
		"symlinkat",	   "mount",
		"unshare",	   "setns",
		"clone3",
	};

	for (enum role role = 0; role < ROLE_COUNT; role++)
		for (size_t i = 0; i < COUNT(calls); i++)
			CU_ASSERT_EQUAL(allowed_on(role, calls[i], NULL), 0);
}

TEST(filter, readers_and_the_engine_cannot_open_connect_or_fork)
{
	static const char *const calls[] = {
		"open",	      "openat",	 "openat2", "creat", "socket",
		"socketpair", "connect", "bind",    "fork",  "vfork",
		"clone",      "kill",	 "shmget",  "shmat", "brk",
	};

	for (size_t i = 0; i < COUNT(calls); i++) {
		CU_ASSERT_EQUAL(allowed_on(ROLE_READER, calls[i], NULL), 0);
		CU_ASSERT_EQUAL(allowed_on(ROLE_ENGINE, calls[i], NULL), 0);
	}
}

TEST(filter, arguments_count)
{
	const struct {
		enum role role;
		const char *name;
		const uint32_t *good, *bad;
	} cases[] = {
		{ ROLE_READER, "ioctl", WITH(3, TCSETS), WITH(3, TIOCSTI) },
		{ ROLE_READER, "ioctl", WITH(3, TIOCMIWAIT),
		  WITH(3, TIOCSETD) },
		{ ROLE_ENGINE, "sendmsg", WITH(3, 0, MSG_DONTWAIT),
		  WITH(3, 0, MSG_FASTOPEN) },
		{ ROLE_RESOLVER, "openat", WITH(0, 0, O_RDONLY),
		  WITH(0, 0, O_WRONLY) },
		{ ROLE_RESOLVER, "socket", WITH(AF_INET6, SOCK_DGRAM),
		  WITH(AF_UNIX, SOCK_STREAM) },
		{ ROLE_SUPERVISOR, "socket", WITH(AF_UNIX, SOCK_DGRAM),
		  WITH(AF_UNIX, SOCK_STREAM) },
		{ ROLE_SUPERVISOR, "socket", WITH(AF_INET, SOCK_STREAM),
		  WITH(AF_INET, SOCK_RAW) },
		{ ROLE_SUPERVISOR, "ioctl", WITH(3, TIOCSETD),
		  WITH(3, TIOCSTI) },
		{ ROLE_SUPERVISOR, "shmget", WITH(0x4e545030),
		  WITH(0x0052e2c1) },
		{ ROLE_SUPERVISOR, "kill", WITH(9, SIGKILL), WITH(9, SIGSTOP) },
		{ ROLE_SUPERVISOR, "clone", WITH(SIGCHLD),
		  WITH(SIGCHLD | CLONE_NEWUSER) },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		CU_ASSERT_EQUAL(
			allowed_on(cases[i].role, cases[i].name, cases[i].good),
			3);
		CU_ASSERT_EQUAL(
			allowed_on(cases[i].role, cases[i].name, cases[i].bad),
			0);
	}
}

TEST(filter, another_architectures_numbers_are_refused)
{
	struct seccomp_data call = { .nr = 0, .arch = SCMP_ARCH_X86_64 };
	const struct sock_filter *program = compiled(ROLE_READER, 0)->program;

	CU_ASSERT(allows(program, &call, true));
	call.arch = SCMP_ARCH_X86;
	CU_ASSERT(!allows(program, &call, true));
}

#define NO_SECCOMP 2

/* Returns the exit status. No call could do anything with these arguments. */
static int try_call(enum role role, long call, char *line, size_t size)
{
	struct filter filter;
	int ends[2] = { -1, -1 }, status = -1;
	pid_t pid;

	CU_ASSERT_FATAL(!filter_compile(&filter, role, 0) && !pipe(ends));
	pid = fork();
	if (pid == 0) {
		dup2(ends[1], STDERR_FILENO);
		if (filter_load(&filter))
			_exit(NO_SECCOMP);
		syscall(call, -1L, -1L, -1L, -1L);
		syscall(SYS_exit_group, 0);
	}
	close(ends[1]);
	memset(line, 0, size);
	CU_ASSERT(read(ends[0], line, size - 1) >= 0);
	close(ends[0]);
	CU_ASSERT(waitpid(pid, &status, 0) == pid && WIFEXITED(status));
	return WEXITSTATUS(status);
}

TEST(filter, a_forbidden_call_is_stopped_and_named)
{
	char line[200];

	for (enum role role = 0; role < ROLE_COUNT; role++) {
		int status = try_call(role, SYS_write, line, sizeof(line));

		if (status == NO_SECCOMP) {
			puts("skipped: no seccomp here, as under qemu-user");
			return;
		}
		CU_ASSERT_EQUAL(status, 0);
		CU_ASSERT_EQUAL(try_call(role, SYS_execve, line, sizeof(line)),
				FILTER_EXIT);
		filter_explain(line, sizeof(line));
		CU_ASSERT_PTR_NOT_NULL(strstr(line, "(execve)"));
	}
}

TEST(filter, other_lines_are_left_alone)
{
	char line[64] = "no fix";

	filter_explain(line, sizeof(line));
	CU_ASSERT_STRING_EQUAL(line, "no fix");
}
