#include "plugin/common/engine_ipc.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

union descriptor_space {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int))];
};

bool turn_due(struct turn *turn, nanos when)
{
	if (when <= turn->now)
		return true;
	if (when < turn->wake)
		turn->wake = when;
	return false;
}

struct timespec timeout_until(nanos until, nanos now)
{
	nanos span = until > now ? until - now : 0;

	/* The kernel counts on a steered clock; waking early means waking
	 * twice. */
	span += span / 1000;
	return (struct timespec){ .tv_sec = (time_t)(span / NANOS_PER_SECOND),
				  .tv_nsec = (long)(span % NANOS_PER_SECOND) };
}

void turn_order(struct turn *turn, struct order order, const void *body,
		size_t size)
{
	struct iovec parts[] = { { &order, sizeof(order) },
				 { (void *)body, size } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };
	union descriptor_space space = { 0 };

	if (turn->orders < 0)
		return;
	if (order.fd >= 0) {
		message.msg_control = &space;
		message.msg_controllen = sizeof(space);
		space.header.cmsg_level = SOL_SOCKET;
		space.header.cmsg_type = SCM_RIGHTS;
		space.header.cmsg_len = CMSG_LEN(sizeof(int));
		memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &order.fd,
		       sizeof(int));
	}
	/* An engine that has died is dealt with when it is reaped. */
	if (sendmsg(turn->orders, &message, 0) < 0 && errno != EPIPE &&
	    errno != ECONNRESET)
		turn->rebuild = true;
}

bool order_receive(int fd, struct order *order, union order_body *body)
{
	struct iovec parts[] = { { order, sizeof(*order) },
				 { body, sizeof(*body) } };
	union descriptor_space space;
	struct msghdr message = { .msg_iov = parts,
				  .msg_iovlen = 2,
				  .msg_control = &space,
				  .msg_controllen = sizeof(space) };
	const struct cmsghdr *header;

	if (recvmsg(fd, &message, 0) < (ssize_t)sizeof(*order))
		return false;
	order->fd = -1;
	header = CMSG_FIRSTHDR(&message);
	if (header && header->cmsg_type == SCM_RIGHTS)
		memcpy(&order->fd, CMSG_DATA(header), sizeof(int));
	return true;
}
