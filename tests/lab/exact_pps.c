/*
 * Preloaded into one ctpd on the machine's own clock: its PPS device pulses at
 * each whole second of that clock, which so becomes true time.
 */
#include <dlfcn.h>
#include <linux/pps.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <time.h>

#define PULSE_WIDTH 100000000

static __typeof__(ioctl) *next;

/* Before any sandbox closes. */
__attribute__((constructor)) static void exact_pps_start(void)
{
	next = dlsym(RTLD_NEXT, "ioctl");
}

static void pps_fetch(struct pps_kinfo *info)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	*info = (struct pps_kinfo){ .current_mode = PPS_CAPTUREBOTH };
	info->assert_tu.sec = now.tv_sec;
	info->clear_tu.sec = now.tv_sec - (now.tv_nsec < PULSE_WIDTH);
	info->clear_tu.nsec = PULSE_WIDTH;
	info->assert_sequence = (unsigned)info->assert_tu.sec;
	info->clear_sequence = (unsigned)info->clear_tu.sec;
}

int ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;
	void *argument;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	if (request != PPS_FETCH)
		return next(fd, request, argument);
	pps_fetch(&((struct pps_fdata *)argument)->info);
	return 0;
}
