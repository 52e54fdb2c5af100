/*
 * Packets. They cross real links, and the program asks the real kernel for its
 * stamps. But a stamp only identifies the send; its value is then replaced:
 * departure is the start of the sender's call, and arrival is that plus a delay
 * from the scenario. So the machine's load never shows in a stamp. No packet is
 * handed over before it has arrived.
 */
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

#include "tests/lab/preload.h"

/* Host N has an IPv4 address that ends in N + 1. -1 if it is no host's. */
static int address_host(const void *address, socklen_t size)
{
	const struct sockaddr_in6 *six = address;
	const struct sockaddr_in *four = address;

	if (!address || size < sizeof(*four))
		return -1;
	if (four->sin_family == AF_INET)
		return (int)(ntohl(four->sin_addr.s_addr) & 0xff) - 1;
	if (four->sin_family == AF_INET6)
		return six->sin6_addr.s6_addr[15] - 1;
	return -1;
}

static void note_send(const void *address, socklen_t size)
{
	struct place at = preload_place();

	if (address_host(address, size) >= 0)
		world_send(at.world, at.host);
}

EXPORT ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
	NEXT(sendmsg);
	note_send(message->msg_name, message->msg_namelen);
	return next(fd, message, flags);
}

EXPORT ssize_t sendto(int fd, const void *data, size_t size, int flags,
		      __CONST_SOCKADDR_ARG address, socklen_t address_size)
{
	NEXT(sendto);
	note_send(address.__sockaddr__, address_size);
	return next(fd, data, size, flags, address, address_size);
}

static bool is_stamp(const struct cmsghdr *control)
{
	return control->cmsg_level == SOL_SOCKET &&
	       (control->cmsg_type == SCM_TIMESTAMPING ||
		control->cmsg_type == SCM_TIMESTAMPNS);
}

/* The kernel's stamp. Without one, the sender's latest packet is assumed. */
static nanos stamp_get(struct msghdr *message)
{
	struct timespec stamp;

	for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control;
	     control = CMSG_NXTHDR(message, control)) {
		if (!is_stamp(control))
			continue;
		memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
		return nanos_from_timespec(stamp);
	}
	return NANOS_LIMIT;
}

/* The kernel's timestamp is of `when`, and a NIC's of `on_wire`. */
static void stamp_set(struct msghdr *message, struct place at, nanos when,
		      nanos on_wire)
{
	struct timespec stamps[3] = { nanos_to_timespec(
		world_realtime(at.world, at.host, when)) };

	if (at.world->nics && !at.world->hosts[at.host].nic.mute)
		stamps[2] = nanos_to_timespec(
			world_nic_time(at.world, at.host, on_wire));
	for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control;
	     control = CMSG_NXTHDR(message, control))
		if (is_stamp(control))
			memcpy(CMSG_DATA(control), stamps,
			       control->cmsg_type == SCM_TIMESTAMPING
				       ? sizeof(stamps)
				       : sizeof(stamps[0]));
}

/* Restamps what was received. False if the link has lost it. */
static bool deliver(struct msghdr *message, int flags)
{
	struct place at = preload_place();
	int from = (int)at.host;
	struct send send;

	if (!(flags & MSG_ERRQUEUE))
		from = address_host(message->msg_name, message->msg_namelen);
	if (from < 0 || from >= WORLD_HOSTS)
		return true;
	send = world_departure(at.world, (unsigned)from, stamp_get(message));
	if (!(flags & MSG_ERRQUEUE)) {
		nanos delay = world_delay(at.world, (unsigned)from, at.host,
					  send.when);

		if (delay < 0)
			return false;
		send.on_wire += delay;
		send.when =
			send.on_wire + world_latency(at.world, send.on_wire);
	}
	/* A sandbox may not allow a sleep, and a LAN's delays are short. */
	while (world_now(at.world) < send.when ||
	       world_now(at.world) < send.on_wire)
		;
	stamp_set(message, at, send.when, send.on_wire);
	return true;
}

EXPORT ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
	const struct msghdr empty = *message;
	ssize_t size;

	NEXT(recvmsg);
	while ((size = next(fd, message, flags)) >= 0 &&
	       !deliver(message, flags))
		*message = empty;
	return size;
}

/* One at a time, so that a lost packet leaves no hole. */
EXPORT int recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags,
		    struct timespec *timeout)
{
	unsigned done = 0;

	NEXT(recvmmsg);
	while (done < count) {
		const struct mmsghdr empty = messages[done];

		if (next(fd, &messages[done], 1, flags, timeout) != 1)
			return done ? (int)done : -1;
		if (deliver(&messages[done].msg_hdr, flags))
			done++;
		else
			messages[done] = empty;
		flags |= MSG_DONTWAIT;
	}
	return (int)done;
}
