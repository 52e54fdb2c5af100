#include "plugin/supervisor/sockets.h"

#include <errno.h>
#include <linux/net_tstamp.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/udp.h"

/* To ride out a flood while the engine is off the CPU. The kernel caps it. */
#define RECEIVE_BUFFER (2 * 1024 * 1024)

#define SOFTWARE                                                               \
	(SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |            \
	 SOF_TIMESTAMPING_TX_SOFTWARE)

/* Since Linux 4.13. These only report: each send asks for its own timestamp. */
#define HARDWARE                                                               \
	(SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE |        \
	 SOF_TIMESTAMPING_OPT_PKTINFO | SOF_TIMESTAMPING_OPT_CMSG |            \
	 SOF_TIMESTAMPING_OPT_TX_SWHW)

static int set(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

static int prepare(int fd, int family)
{
	/* Without these, ctpd is less accurate or counts less, but it works. */
	if (set(fd, SOL_SOCKET, SO_TIMESTAMPING, SOFTWARE | HARDWARE))
		set(fd, SOL_SOCKET, SO_TIMESTAMPING, SOFTWARE);
	set(fd, SOL_SOCKET, SO_RXQ_OVFL, 1);
	set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);

	if (family == AF_INET)
		return set(fd, IPPROTO_IP, IP_PKTINFO, 1);
	if (set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0))
		return -1;
	return set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

static int open_bound(const struct address *address)
{
	union socket_address name;
	socklen_t length = udp_address_out(address, &name);
	int family = name.any.sa_family, error;
	int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -1;
	if (!prepare(fd, family) && !bind(fd, &name.any, length))
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

int net_open_peers(const struct address *listen)
{
	static const uint8_t any[4];
	struct address ipv4 = address_from_ipv4(any, listen->port);
	int fd = open_bound(listen);

	if (fd < 0 && errno == EAFNOSUPPORT && address_is_any(listen))
		return open_bound(&ipv4);
	return fd;
}

int net_open_servers(void)
{
	return net_open_peers(&(struct address){ 0 });
}
