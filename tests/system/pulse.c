/*
 * Preloaded into ctpd by site_parts.py. Every descriptor answers as a PPS
 * device with a pulse at each second of the system clock, or in the lab as the
 * lab's does, for as long as the first byte of the file $CTP_PULSE is not zero.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/pps.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define WIDTH 100000000

static const volatile char *plugged;
static bool in_lab;
static int (*next_ioctl)(int, unsigned long, ...);

__attribute__((constructor)) static void pulse_start(void)
{
	const char *path = getenv("CTP_PULSE");
	int fd = path ? open(path, O_RDONLY) : -1;

	plugged = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
	if (plugged == MAP_FAILED)
		abort();
	close(fd);
	in_lab = getenv("LAB_WORLD");
	next_ioctl = dlsym(RTLD_NEXT, "ioctl");
}

static struct pps_kinfo pulse_now(void)
{
	struct pps_kinfo info = { .current_mode = PPS_CAPTUREBOTH };
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	info.assert_tu.sec = now.tv_sec;
	info.clear_tu.sec = now.tv_sec - (now.tv_nsec < WIDTH);
	info.clear_tu.nsec = WIDTH;
	info.assert_sequence = (unsigned)info.assert_tu.sec;
	info.clear_sequence = (unsigned)info.clear_tu.sec;
	return info;
}

int ioctl(int fd, unsigned long request, ...)
{
	static struct pps_kinfo last;
	struct pps_fdata *data;
	va_list arguments;

	va_start(arguments, request);
	data = va_arg(arguments, void *);
	va_end(arguments);
	if (request != PPS_FETCH)
		return next_ioctl(fd, request, data);
	if (*plugged && in_lab && next_ioctl(fd, request, data))
		return -1;
	if (*plugged)
		last = in_lab ? data->info : pulse_now();
	data->info = last;
	return 0;
}
