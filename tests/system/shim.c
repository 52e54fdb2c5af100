/*
 * Preloaded into ctpd by shim.py, which shares `struct controls` with it. It
 * shifts the clocks that ctpd sees, stands in for PPS, and has one process try
 * a system call.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/pps.h>
#include <poll.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum attempt {
	ATTEMPT_NONE,
	ATTEMPT_EXECUTE, /* with no file, so that it could only fail */
	ATTEMPT_OPEN,
};

static struct controls {
	int32_t shift[8]; /* seconds, by clock id */
	int32_t attempt;
	int32_t repeat;
	int32_t flags;
	int32_t error;
	int32_t pulse_rate; /* with it, any file is a PPS device */
	char who[16];
	char path[256];
} * controls;

static char title[16] = "ctpd";
static int (*real_clock_gettime)(clockid_t, struct timespec *);
static int (*real_ppoll)(struct pollfd *, nfds_t, const struct timespec *,
			 const sigset_t *);

__attribute__((constructor)) static void shim_start(void)
{
	const char *path = getenv("CTP_SHIM");
	int fd = path ? open(path, O_RDWR) : -1;
	void *page = mmap(NULL, sizeof(*controls), PROT_READ | PROT_WRITE,
			  MAP_SHARED, fd, 0);

	if (page == MAP_FAILED)
		abort();
	close(fd);
	controls = page;
	real_clock_gettime = dlsym(RTLD_NEXT, "clock_gettime");
	real_ppoll = dlsym(RTLD_NEXT, "ppoll");
}

int clock_gettime(clockid_t id, struct timespec *now)
{
	int result;

	if (!controls)
		return (int)syscall(SYS_clock_gettime, id, now);
	result = real_clock_gettime(id, now);
	if (!result && id >= 0 && id < 8)
		now->tv_sec += controls->shift[id];
	return result;
}

/* The pulse has only rising edges, which keep the system clock's time. */
int ioctl(int fd, unsigned long request, ...)
{
	struct pps_fdata *data;
	struct timespec now;
	va_list arguments;
	long period, pulse;

	va_start(arguments, request);
	data = va_arg(arguments, struct pps_fdata *);
	va_end(arguments);
	if (request != PPS_FETCH || !controls || !controls->pulse_rate)
		return (int)syscall(SYS_ioctl, fd, request, data);
	clock_gettime(CLOCK_REALTIME, &now);
	period = 1000000000L / controls->pulse_rate;
	pulse = now.tv_nsec / period;
	data->info = (struct pps_kinfo){
		.assert_sequence =
			(uint32_t)(now.tv_sec * controls->pulse_rate + pulse),
		.assert_tu = { now.tv_sec, (int32_t)(pulse * period), 0 },
	};
	return 0;
}

/* A child names itself, which its filter would not let it ask later. */
int prctl(int option, ...)
{
	unsigned long words[4];
	va_list arguments;

	va_start(arguments, option);
	for (int i = 0; i < 4; i++)
		words[i] = va_arg(arguments, unsigned long);
	va_end(arguments);
	if (option == PR_SET_NAME)
		/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
		strncpy(title, (const char *)words[0], sizeof(title) - 1);
	return (int)syscall(SYS_prctl, option, words[0], words[1], words[2],
			    words[3]);
}

int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
	  const sigset_t *mask)
{
	int attempt =
		strcmp(controls->who, title) ? ATTEMPT_NONE : controls->attempt;

	if (attempt == ATTEMPT_EXECUTE) {
		controls->attempt = controls->repeat ? attempt : ATTEMPT_NONE;
		syscall(SYS_execve, NULL, NULL, NULL);
	} else if (attempt == ATTEMPT_OPEN) {
		int fd = open(controls->path, controls->flags, 0600);

		controls->error = fd < 0 ? errno : 0;
		close(fd);
		controls->attempt = ATTEMPT_NONE;
	}
	return real_ppoll(fds, count, timeout, mask);
}

/* What _FORTIFY_SOURCE makes of some calls to ppoll(). */
int __ppoll_chk(struct pollfd *fds, nfds_t count,
		const struct timespec *timeout, const sigset_t *mask,
		size_t size)
{
	(void)size;
	return ppoll(fds, count, timeout, mask);
}
