/* Any descriptor of a host with a receiver answers as its PPS device would. */
#include <errno.h>
#include <linux/pps.h>
#include <stdarg.h>
#include <sys/ioctl.h>

#include "tests/lab/preload.h"

#define PULSE_WIDTH (NANOS_PER_SECOND / 10)

/* Stamps the latest edge that comes `lag` after a pulse, and counts them. */
static unsigned edge_fetch(struct place at, nanos now, nanos lag,
			   struct pps_ktime *stamp)
{
	unsigned second = (unsigned)(now / NANOS_PER_SECOND) + 1;
	struct timespec time;

	while (second && world_pulse(at.world, at.host, second) + lag > now)
		second--;
	if (!second)
		return 0;
	time = nanos_to_timespec(
		world_realtime(at.world, at.host,
			       world_pulse(at.world, at.host, second) + lag));
	stamp->sec = time.tv_sec;
	stamp->nsec = (int)time.tv_nsec;
	return second;
}

static int pps_fetch(struct place at, struct pps_fdata *data)
{
	struct pps_kinfo *info = &data->info;
	nanos now = world_now(at.world);

	if (data->timeout.sec || data->timeout.nsec || data->timeout.flags) {
		errno = EOPNOTSUPP; /* waiting is not modelled */
		return -1;
	}
	*info = (struct pps_kinfo){ .current_mode = PPS_CAPTUREBOTH };
	info->assert_sequence = edge_fetch(at, now, 0, &info->assert_tu);
	info->clear_sequence =
		edge_fetch(at, now, PULSE_WIDTH, &info->clear_tu);
	return 0;
}

EXPORT int ioctl(int fd, unsigned long request, ...)
{
	struct place at = preload_place();
	va_list arguments;
	void *argument;
	int result;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);

	if (request == PPS_FETCH && world_receiver(at.world, at.host))
		return pps_fetch(at, argument);
	if (nic_ioctl(at, request, argument, &result))
		return result;
	NEXT(ioctl);
	return next(fd, request, argument);
}
