/*
 * In a world with NICs, every link of a host is a port of one card, with the
 * clock /dev/ptp0. That file, and a port's speed, are found beside the world's.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/net_tstamp.h>
#include <linux/ptp_clock.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/lab/preload.h"

/* A read across PCIe: each way takes this long, and a little more at random. */
#define READ_FLOOR 700e-9
#define READ_JITTER 60e-9

#define PORT_PREFIX "to"

static struct ptp_clock_time ptp_time(nanos time)
{
	return (struct ptp_clock_time){ .sec = time / NANOS_PER_SECOND,
					.nsec = (unsigned)(time %
							   NANOS_PER_SECOND) };
}

static nanos read_leg(struct prng *prng, double extra)
{
	return nanos_from_seconds(READ_FLOOR + extra +
				  prng_exponential(prng, READ_JITTER));
}

static int clock_read(struct place at, struct ptp_sys_offset_extended *request)
{
	nanos when = world_now(at.world);
	struct prng prng = { (uint64_t)when };

	for (unsigned i = 0; i < request->n_samples; i++) {
		struct ptp_clock_time *times = request->ts[i];

		times[0] = ptp_time(world_realtime(at.world, at.host, when));
		when += read_leg(&prng, 0);
		times[1] = ptp_time(world_nic_time(at.world, at.host, when));
		when += read_leg(&prng, at.world->hosts[at.host].nic.lopsided);
		times[2] = ptp_time(world_realtime(at.world, at.host, when));
	}
	while (world_now(at.world) < when)
		;
	return 0;
}

static bool port_answer(unsigned long request, struct ifreq *port)
{
	struct ethtool_ts_info *info = (void *)port->ifr_data;
	struct hwtstamp_config *setting = (void *)port->ifr_data;

	if (strncmp(port->ifr_name, PORT_PREFIX, strlen(PORT_PREFIX)) != 0)
		return false;
	if (request != SIOCETHTOOL) {
		*setting = (struct hwtstamp_config){ 0, HWTSTAMP_TX_ON,
						     HWTSTAMP_FILTER_ALL };
		return true;
	}
	if (info->cmd != ETHTOOL_GET_TS_INFO)
		return false;
	info->so_timestamping = 0x7f;
	info->phc_index = 0;
	info->tx_types = 1U << HWTSTAMP_TX_ON;
	info->rx_filters = 1U << HWTSTAMP_FILTER_ALL;
	return true;
}

bool nic_ioctl(struct place at, unsigned long request, void *argument,
	       int *result)
{
	*result = 0;
	if (!at.world->nics)
		return false;
	switch (request) {
	case SIOCETHTOOL:
	case SIOCGHWTSTAMP:
	case SIOCSHWTSTAMP:
		return port_answer(request, argument);
	case PTP_CLOCK_GETCAPS:
		*(struct ptp_clock_caps *)argument =
			(struct ptp_clock_caps){ .n_ext_ts = 1, .n_pins = 1 };
		return true;
	case PTP_SYS_OFFSET_PRECISE:
		errno = EOPNOTSUPP;
		*result = -1;
		return true;
	case PTP_SYS_OFFSET_EXTENDED:
		*result = clock_read(at, argument);
		return true;
	case PTP_PIN_SETFUNC:
	case PTP_EXTTS_REQUEST:
	case PTP_EXTTS_REQUEST2:
		return true;
	default:
		return false;
	}
}

#define PATH_SIZE 512

static const char *redirect(const char *path, char other[PATH_SIZE])
{
	const char *world = getenv("LAB_WORLD");
	static const char port[] = "/sys/class/net/" PORT_PREFIX;

	if (world && !strcmp(path, "/dev/ptp0"))
		snprintf(other, PATH_SIZE, "%s.ptp%u", world,
			 preload_place().host);
	else if (world && !strncmp(path, port, strlen(port)))
		snprintf(other, PATH_SIZE, "%s.speed", world);
	else
		return path;
	return other;
}

/* Programs call it by one of these names, depending on how they were built. */
#define OPEN_AS(symbol)                                                        \
	EXPORT int lab_##symbol(const char *path, int flags,                   \
				...) __asm__(#symbol);                         \
	int lab_##symbol(const char *path, int flags, ...)                     \
	{                                                                      \
		char other[PATH_SIZE];                                         \
		va_list arguments;                                             \
		mode_t mode;                                                   \
                                                                               \
		va_start(arguments, flags);                                    \
		mode = va_arg(arguments, mode_t);                              \
		va_end(arguments);                                             \
		return openat(AT_FDCWD, redirect(path, other), flags, mode);   \
	}

OPEN_AS(open)
OPEN_AS(open64)
OPEN_AS(__open_2)
OPEN_AS(__open64_2)
