/*
 * The C library picks a system call by architecture and version, so the lists
 * name each variant. libseccomp leaves out those that an architecture lacks.
 */
#include "sandbox/filter.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/netlink.h>
#include <linux/pps.h>
#include <linux/ptp_clock.h>
#include <sched.h>
#include <seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

struct rule {
	unsigned roles;
	int call;
	uint32_t action;
	struct scmp_arg_cmp tests[2];
};

#define SUPERVISOR (1U << ROLE_SUPERVISOR)
#define RESOLVER (1U << ROLE_RESOLVER)
#define ENGINE (1U << ROLE_ENGINE)
#define READER (1U << ROLE_READER)
#define ALL (SUPERVISOR | RESOLVER | ENGINE | READER)

/* clang-format off */
#define BITS(index, mask, value) { index, SCMP_CMP_MASKED_EQ, mask, value }
#define IS(index, value) BITS(index, UINT32_MAX, value)
#define WITHOUT(index, flags) BITS(index, flags, 0)
#define OF_TYPE(type) BITS(1, 0xf, type)
#define ANY(roles, name) { roles, SCMP_SYS(name), SCMP_ACT_ALLOW, { { 0 } } }
#define ONLY(roles, name, ...) \
	{ roles, SCMP_SYS(name), SCMP_ACT_ALLOW, { __VA_ARGS__ } }
#define FAIL(roles, name, ...) \
	{ roles, SCMP_SYS(name), SCMP_ACT_ERRNO(EACCES), { __VA_ARGS__ } }
/* clang-format on */

#define NEW_NAMESPACES                                                         \
	(CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC |         \
	 CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNET)

/* What isatty() asks from glibc 2.42 on. The structure is the kernel's own. */
#define TCGETS2_REQUEST _IOR('T', 0x2A, char[44])

/* "NTP0" and the units after it. */
#define NTP_KEYS BITS(0, 0xffff0000, 0x4e540000)

/* Some architectures add a flag to the commands of shmctl(). */
#define SHM_COMMAND(command) BITS(1, 0xff, command)

static const struct rule rules[] = {
	ANY(ALL, read),
	ANY(ALL, recvmsg),
	ANY(ALL, write),
	ANY(ALL, ppoll),
	ANY(ALL, ppoll_time64),
	ANY(ALL, exit_group),
	/* A negative number would be the clock of a device or a process. */
	ONLY(ALL, clock_gettime, WITHOUT(0, 0xfffffff0)),
	ONLY(ALL, clock_gettime64, WITHOUT(0, 0xfffffff0)),
	/* The kernel's own way to resume a wait after a suspend or SIGSTOP. */
	ANY(ALL, restart_syscall),

	ANY(READER, rt_sigreturn),
	ANY(READER, sigreturn),
	ONLY(READER, setitimer, IS(0, ITIMER_REAL)),
	ONLY(READER, ioctl, IS(1, TIOCGICOUNT)),
	ONLY(READER, ioctl, IS(1, TCGETS)),
	ONLY(READER, ioctl, IS(1, TCSETS)),
	ONLY(READER, ioctl, IS(1, TCFLSH)),
	ONLY(READER, ioctl, IS(1, TIOCMGET)),
	ONLY(READER, ioctl, IS(1, TIOCMIWAIT)),
	ONLY(READER, ioctl, IS(1, PPS_FETCH)),

	/* These only read a PTP clock. */
	ONLY(ENGINE | READER, ioctl, IS(1, PTP_SYS_OFFSET)),
	ONLY(ENGINE | READER, ioctl, IS(1, PTP_SYS_OFFSET_EXTENDED)),
	ONLY(ENGINE | READER, ioctl, IS(1, PTP_SYS_OFFSET_PRECISE)),

	ANY(ENGINE | RESOLVER, close),
	ANY(ENGINE | RESOLVER, getrandom),
	/* A NIC's link speed and a clock's error bound, from files in sysfs. */
	ANY(ENGINE | READER, pread64),
	/* MSG_FASTOPEN is connect() by another name. */
	ONLY(ENGINE, sendmsg, WITHOUT(2, MSG_FASTOPEN)),
	ANY(ENGINE, recvmmsg),
	ANY(ENGINE, recvmmsg_time64),
	ONLY(ENGINE, accept4, IS(3, SOCK_NONBLOCK | SOCK_CLOEXEC)),

	/* What getaddrinfo() needs for files and DNS. */
	ONLY(RESOLVER, openat, WITHOUT(2, O_ACCMODE | O_CREAT | O_TRUNC)),
	ANY(RESOLVER, fstat),
	ANY(RESOLVER, fstat64),
	ANY(RESOLVER, newfstatat),
	ANY(RESOLVER, fstatat64),
	ANY(RESOLVER, statx),
	ANY(RESOLVER, lseek),
	ANY(RESOLVER, _llseek),
	ONLY(RESOLVER, socket, IS(0, AF_INET), OF_TYPE(SOCK_DGRAM)),
	ONLY(RESOLVER, socket, IS(0, AF_INET), OF_TYPE(SOCK_STREAM)),
	ONLY(RESOLVER, socket, IS(0, AF_INET6), OF_TYPE(SOCK_DGRAM)),
	ONLY(RESOLVER, socket, IS(0, AF_INET6), OF_TYPE(SOCK_STREAM)),
	ONLY(RESOLVER, socket, IS(0, AF_NETLINK), IS(2, NETLINK_ROUTE)),
	/* For the interface of a link-local address, and for SOCK outputs. */
	ONLY(RESOLVER, socket, IS(0, AF_UNIX), OF_TYPE(SOCK_DGRAM)),
	ONLY(RESOLVER, ioctl, IS(1, SIOCGIFINDEX)),
	/* It tries nscd. Daemons that obey root listen on such sockets too. */
	FAIL(RESOLVER, socket, IS(0, AF_UNIX), OF_TYPE(SOCK_STREAM)),
	ANY(RESOLVER, bind),
	ANY(RESOLVER, connect),
	ANY(RESOLVER, getsockname),
	ANY(RESOLVER, setsockopt),
	ANY(RESOLVER, send),
	ANY(RESOLVER, sendto),
	ANY(RESOLVER, sendmmsg),
	ANY(RESOLVER, writev),
	ANY(RESOLVER, recv),
	ANY(RESOLVER, recvfrom),
	ANY(RESOLVER, poll),
	ONLY(RESOLVER, ioctl, IS(1, FIONREAD)),
	/* When a file has been masked with /dev/null. */
	ONLY(RESOLVER, ioctl, IS(1, TCGETS)),
	ONLY(RESOLVER, ioctl, IS(1, TCGETS2_REQUEST)),
	ANY(RESOLVER, uname),
	ANY(RESOLVER, getpid),
	ANY(RESOLVER, futex),
	ANY(RESOLVER, futex_time64),
	ANY(RESOLVER, brk),
	ONLY(RESOLVER, mmap, WITHOUT(2, PROT_EXEC)),
	ONLY(RESOLVER, mmap2, WITHOUT(2, PROT_EXEC)),
	ANY(RESOLVER, mremap),
	ANY(RESOLVER, munmap),

	/* Files. Landlock says which. */
	ANY(SUPERVISOR, openat),
	ANY(SUPERVISOR, access),
	ANY(SUPERVISOR, faccessat),
	ANY(SUPERVISOR, faccessat2),
	ANY(SUPERVISOR, readlink),
	ANY(SUPERVISOR, readlinkat),
	ANY(SUPERVISOR, getcwd),
	ANY(SUPERVISOR, getdents64),
	ANY(SUPERVISOR, fcntl),
	ANY(SUPERVISOR, fcntl64),
	ANY(SUPERVISOR, flock),
	ANY(SUPERVISOR, fsync),
	ANY(SUPERVISOR, ftruncate),
	ANY(SUPERVISOR, ftruncate64),
	ANY(SUPERVISOR, rename),
	ANY(SUPERVISOR, renameat),
	ANY(SUPERVISOR, renameat2),
	ANY(SUPERVISOR, unlink),
	ANY(SUPERVISOR, unlinkat),
	ANY(SUPERVISOR, geteuid),
	ANY(SUPERVISOR, geteuid32),

	/* Devices. */
	ONLY(SUPERVISOR, ioctl, IS(1, FIOASYNC)),
	ONLY(SUPERVISOR, ioctl, IS(1, TIOCEXCL)),
	ONLY(SUPERVISOR, ioctl, IS(1, TIOCNXCL)),
	ONLY(SUPERVISOR, ioctl, IS(1, TIOCGEXCL)),
	ONLY(SUPERVISOR, ioctl, IS(1, TIOCSETD)),
	ONLY(SUPERVISOR, ioctl, IS(1, PTP_CLOCK_GETCAPS)),
	ONLY(SUPERVISOR, ioctl, IS(1, PTP_PIN_SETFUNC)),
	ONLY(SUPERVISOR, ioctl, IS(1, PTP_EXTTS_REQUEST)),

	ONLY(SUPERVISOR, socketpair, IS(0, AF_UNIX), OF_TYPE(SOCK_SEQPACKET)),
	ANY(SUPERVISOR, getsockopt),

	ONLY(SUPERVISOR, shmget, NTP_KEYS),
	ONLY(SUPERVISOR, shmctl, SHM_COMMAND(IPC_STAT)),
	ONLY(SUPERVISOR, shmctl, SHM_COMMAND(IPC_SET)),
	ONLY(SUPERVISOR, shmat, IS(2, 0)),
	ANY(SUPERVISOR, shmdt),

	/* Children, up to the moment when each loads its own filter. */
	ONLY(SUPERVISOR, clone, WITHOUT(0, CLONE_VM | NEW_NAMESPACES)),
	ANY(SUPERVISOR, set_robust_list),
	ANY(SUPERVISOR, wait4),
	ONLY(SUPERVISOR, kill, IS(1, SIGKILL)),
	ANY(SUPERVISOR, getppid),
	ANY(SUPERVISOR, dup2),
	ANY(SUPERVISOR, dup3),
	ANY(SUPERVISOR, madvise),
	ANY(SUPERVISOR, rt_sigaction),
	ANY(SUPERVISOR, rt_sigprocmask),
	ANY(SUPERVISOR, capget),
	ANY(SUPERVISOR, capset),
	ONLY(SUPERVISOR, prctl, IS(0, PR_SET_NAME)),
	ONLY(SUPERVISOR, prctl, IS(0, PR_SET_PDEATHSIG)),
	ONLY(SUPERVISOR, prctl, IS(0, PR_SET_NO_NEW_PRIVS)),
	ONLY(SUPERVISOR, prctl, IS(0, PR_SET_SECCOMP)),
	ANY(SUPERVISOR, landlock_create_ruleset),
	ANY(SUPERVISOR, landlock_add_rule),
	ANY(SUPERVISOR, landlock_restrict_self),

#ifdef SANITIZER_BUILD
	ANY(ALL, mmap),
	ANY(ALL, mprotect),
	ANY(ALL, munmap),
	ANY(ALL, madvise),
	ANY(ALL, futex),
	ANY(ALL, getpid),
	ANY(ALL, gettid),
	ANY(ALL, sched_yield),
	ANY(ALL, sigaltstack),
	ANY(ALL, rt_sigprocmask),
#endif
};

static int policy_add(scmp_filter_ctx filter, const struct rule *rule)
{
	unsigned tests = rule->tests[1].op ? 2 : rule->tests[0].op ? 1 : 0;

	return seccomp_rule_add_array(filter, rule->action, rule->call, tests,
				      rule->tests);
}

static bool policy_build(scmp_filter_ctx context, enum role role,
			 uint32_t architecture)
{
	unsigned roles = role == ROLE_SUPERVISOR ? ALL : 1U << role;

	if (seccomp_arch_remove(context, SCMP_ARCH_NATIVE) ||
	    seccomp_arch_add(context, architecture) ||
	    seccomp_attr_set(context, SCMP_FLTATR_ACT_BADARCH,
			     SCMP_ACT_KILL_PROCESS))
		return false;
	for (size_t i = 0; i < sizeof(rules) / sizeof(rules[0]); i++)
		if (rules[i].roles & roles && policy_add(context, &rules[i]))
			return false;
	return true;
}

int filter_compile(struct filter *filter, enum role role, uint32_t architecture)
{
	scmp_filter_ctx context;
	ssize_t size = -1;
	int ends[2];

	/* libseccomp hands out a program only by writing it to a file. */
	if (pipe2(ends, O_NONBLOCK))
		return -1;
	context = seccomp_init(SCMP_ACT_TRAP);
	if (policy_build(context, role, architecture) &&
	    !seccomp_export_bpf(context, ends[1]))
		size = read(ends[0], filter->program, sizeof(filter->program));
	seccomp_release(context);
	close(ends[0]);
	close(ends[1]);
	if (size <= 0 || (size_t)size == sizeof(filter->program))
		return -1;
	filter->role = role;
	filter->length =
		(unsigned short)((size_t)size / sizeof(struct sock_filter));
	return 0;
}
