#include "plugin/supervisor/nics.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/ethtool.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/log.h"

#define SYSFS "/sys/class/net/"
#define LOWER "lower_"

#define NEEDED                                                                 \
	(SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE |         \
	 SOF_TIMESTAMPING_RAW_HARDWARE)

struct opener {
	int socket;
	struct nics *nics;
	struct nic_fds *fds;
};

static int ask(const struct opener *opener, const char *name,
	       unsigned long request, void *data)
{
	struct ifreq interface = { .ifr_data = data };

	snprintf(interface.ifr_name, sizeof(interface.ifr_name), "%s", name);
	return ioctl(opener->socket, request, &interface);
}

__attribute__((format(printf, 2, 3))) static void
nic_fail(struct nic *nic, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(nic->fault, sizeof(nic->fault), format, arguments);
	va_end(arguments);
}

/* The setting belongs to the interface, and chronyd or ptp4l may share it. */
static bool nic_enable(const struct opener *opener, struct nic *nic)
{
	struct hwtstamp_config setting = { 0 };

	if (ask(opener, nic->name, SIOCGHWTSTAMP, &setting))
		setting = (struct hwtstamp_config){ 0 };
	if (setting.tx_type != HWTSTAMP_TX_OFF &&
	    setting.rx_filter == HWTSTAMP_FILTER_ALL)
		return true;
	/* The one-step modes timestamp other packets as the plain one does. */
	if (setting.tx_type == HWTSTAMP_TX_OFF)
		setting.tx_type = HWTSTAMP_TX_ON;
	setting.rx_filter = HWTSTAMP_FILTER_ALL;
	if (!ask(opener, nic->name, SIOCSHWTSTAMP, &setting))
		return true;
	nic_fail(nic, "cannot turn hardware timestamps on for %s: %s",
		 nic->name,
		 errno == EPERM ? "ctpd must start with CAP_NET_ADMIN"
				: strerror(errno));
	return false;
}

static int nic_open_file(struct nic *nic, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		nic_fail(nic, "cannot open %s, for %s: %s", path, nic->name,
			 strerror(errno));
	return fd;
}

static void nic_open(const struct opener *opener, struct nic *nic, int phc,
		     struct nic_fds *fds)
{
	char path[64];

	snprintf(path, sizeof(path), "/dev/ptp%d", phc);
	fds->clock = nic_open_file(nic, path);
	if (fds->clock < 0)
		return;
	snprintf(path, sizeof(path), SYSFS "%s/speed", nic->name);
	fds->speed = nic_open_file(nic, path);
	if (fds->speed >= 0 && nic_enable(opener, nic)) {
		log_info("hwtimestamp: using %s, with the clock /dev/ptp%d",
			 nic->name, phc);
		return;
	}
	close(fds->clock);
	if (fds->speed >= 0)
		close(fds->speed);
	*fds = (struct nic_fds){ -1, -1 };
}

/** Unless it is `named`, one with no timestamping hardware is left out. */
static void add_port(const struct opener *opener, const char *name, bool named)
{
	struct ethtool_ts_info info = { .cmd = ETHTOOL_GET_TS_INFO };
	struct nics *nics = opener->nics;
	struct nic nic = { .index = if_nametoindex(name) };
	bool able = !ask(opener, name, SIOCETHTOOL, &info) &&
		    (info.so_timestamping & NEEDED) == NEEDED &&
		    info.phc_index >= 0;

	for (unsigned i = 0; i < nics->count; i++)
		if (!strcmp(nics->of[i].name, name))
			return;
	if (!able && !named)
		return;
	if (nics->count == MAX_NICS) {
		log_warn(
			"hwtimestamp: %s is left out; the limit is %d interfaces",
			name, MAX_NICS);
		return;
	}
	snprintf(nic.name, sizeof(nic.name), "%s", name);
	if (!nic.index)
		nic_fail(&nic, "there was no interface %s when ctpd started",
			 name);
	else if (!able)
		nic_fail(&nic, "%s has no hardware timestamps", name);
	else if (!(info.rx_filters & 1U << HWTSTAMP_FILTER_ALL))
		nic_fail(&nic, "%s timestamps only %s packets", name,
			 info.rx_filters & 1U << HWTSTAMP_FILTER_NTP_ALL
				 ? "PTP and NTP"
				 : "PTP");
	else
		nic_open(opener, &nic, info.phc_index,
			 &opener->fds[nics->count]);
	if (nic.fault[0])
		log_warn("hwtimestamp: %s; using software timestamps there",
			 nic.fault);
	nics->of[nics->count++] = nic;
}

/* NOLINTNEXTLINE(misc-no-recursion): the kernel nests eight deep at most. */
static void add_interface(const struct opener *opener, const char *name,
			  bool named)
{
	char pattern[64];
	glob_t lower;

	snprintf(pattern, sizeof(pattern), SYSFS "%s/" LOWER "*", name);
	if (glob(pattern, 0, NULL, &lower)) {
		add_port(opener, name, named);
		return;
	}
	for (size_t i = 0; i < lower.gl_pathc; i++)
		add_interface(opener,
			      strrchr(lower.gl_pathv[i], '/') + sizeof(LOWER),
			      named);
	globfree(&lower);
}

static void add_all(const struct opener *opener)
{
	unsigned before = opener->nics->count;
	glob_t all;

	if (!glob(SYSFS "*", 0, NULL, &all)) {
		for (size_t i = 0; i < all.gl_pathc; i++)
			add_interface(opener, all.gl_pathv[i] + strlen(SYSFS),
				      false);
		globfree(&all);
	}
	if (!before && !opener->nics->count)
		log_warn("hwtimestamp: no interface has hardware timestamps");
}

void nics_open(const struct config *config, struct nics *nics,
	       struct nic_fds fds[MAX_NICS])
{
	struct opener opener = { -1, nics, fds };

	*nics = (struct nics){ .wanted = config->hwtimestamp_count > 0 };
	for (unsigned i = 0; i < MAX_NICS; i++)
		fds[i] = (struct nic_fds){ -1, -1 };
	if (!nics->wanted)
		return;
	opener.socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	for (unsigned i = 0; i < config->hwtimestamp_count; i++)
		if (strcmp(config->hwtimestamps[i], "*") != 0)
			add_interface(&opener, config->hwtimestamps[i], true);
		else
			add_all(&opener);
	close(opener.socket);
}
