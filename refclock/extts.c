#include "refclock/extts.h"

#include <errno.h>
#include <linux/ptp_clock.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CHANNEL 0

bool extts_is_clock(int fd)
{
	struct ptp_clock_caps caps = { 0 };

	return ioctl(fd, PTP_CLOCK_GETCAPS, &caps) == 0;
}

/* The first form of the request lets a card that stamps both edges accept. */
int extts_enable(int fd, unsigned pin, enum edge edge)
{
	struct ptp_pin_desc function = { .index = pin,
					 .func = PTP_PF_EXTTS,
					 .chan = CHANNEL };
	struct ptp_extts_request request = {
		.index = CHANNEL,
		.flags = PTP_ENABLE_FEATURE |
			 (edge == EDGE_CLEAR ? PTP_FALLING_EDGE
					     : PTP_RISING_EDGE),
	};
	struct ptp_clock_caps caps = { 0 };

	if (ioctl(fd, PTP_CLOCK_GETCAPS, &caps) < 0)
		return -1;
	if (caps.n_ext_ts < 1 || (pin && (int)pin >= caps.n_pins)) {
		errno = ENODEV;
		return -1;
	}
	/* A clock without pins has its input wired. */
	if (caps.n_pins > 0 && ioctl(fd, PTP_PIN_SETFUNC, &function) < 0)
		return -1;
	return ioctl(fd, PTP_EXTTS_REQUEST, &request) < 0 ? -1 : 0;
}

int extts_read(int fd, nanos *time)
{
	struct ptp_extts_event event;
	ssize_t length = read(fd, &event, sizeof event);

	if (length != sizeof event) {
		errno = length < 0 ? errno : ENODEV;
		return -1;
	}
	if (event.index != CHANNEL || event.t.sec < 0 ||
	    event.t.sec >= NANOS_LIMIT / NANOS_PER_SECOND - 5)
		return 0;
	*time = event.t.sec * NANOS_PER_SECOND + event.t.nsec;
	return 1;
}
