#include "plugin/common/udp.h"

#include <errno.h>
#include <linux/net_tstamp.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

struct control {
	_Alignas(struct cmsghdr) char bytes[512];
};

socklen_t udp_address_out(const struct address *address,
			  union socket_address *out)
{
	memset(out, 0, sizeof(*out));
	if (address_is_ipv4(address)) {
		out->ipv4.sin_family = AF_INET;
		out->ipv4.sin_port = htons(address->port);
		memcpy(&out->ipv4.sin_addr, address->ip + 12, 4);
		return sizeof(out->ipv4);
	}
	out->ipv6.sin6_family = AF_INET6;
	out->ipv6.sin6_port = htons(address->port);
	out->ipv6.sin6_scope_id = address->scope;
	memcpy(&out->ipv6.sin6_addr, address->ip, 16);
	return sizeof(out->ipv6);
}

static struct address from_ipv6(const struct in6_addr *ip, uint32_t scope,
				uint16_t port)
{
	struct address address = { .port = port };

	memcpy(address.ip, ip, 16);
	if (IN6_IS_ADDR_LINKLOCAL(ip))
		address.scope = scope;
	return address;
}

struct address udp_address_in(const union socket_address *in)
{
	if (in->any.sa_family == AF_INET)
		return address_from_ipv4((const uint8_t *)&in->ipv4.sin_addr,
					 ntohs(in->ipv4.sin_port));
	return from_ipv6(&in->ipv6.sin6_addr, in->ipv6.sin6_scope_id,
			 ntohs(in->ipv6.sin6_port));
}

/** Copies a control message's data if it is of this level and type. */
static bool take(const struct cmsghdr *header, int level, int type, void *data,
		 size_t size)
{
	if (header->cmsg_level != level || header->cmsg_type != type ||
	    header->cmsg_len < CMSG_LEN(size))
		return false;
	memcpy(data, CMSG_DATA(header), size);
	return true;
}

static nanos stamp_nanos(struct timespec stamp)
{
	if (stamp.tv_sec < 0 || stamp.tv_sec >= NANOS_LIMIT / NANOS_PER_SECOND)
		return 0;
	return stamp.tv_sec * NANOS_PER_SECOND + stamp.tv_nsec;
}

static void read_control(const struct cmsghdr *header,
			 struct datagram *datagram)
{
	struct timespec stamps[3];
	struct scm_ts_pktinfo port;
	struct in6_pktinfo ipv6 = { 0 };
	struct in_pktinfo ipv4 = { 0 };

	if (take(header, SOL_SOCKET, SO_TIMESTAMPING, stamps, sizeof(stamps))) {
		datagram->stamp = stamp_nanos(stamps[0]);
		datagram->nic_stamp = stamp_nanos(stamps[2]);
	}
	if (take(header, SOL_SOCKET, SCM_TIMESTAMPING_PKTINFO, &port,
		 sizeof(port)) &&
	    port.if_index)
		datagram->interface = port.if_index;
	if (take(header, IPPROTO_IPV6, IPV6_PKTINFO, &ipv6, sizeof(ipv6)))
		datagram->to = from_ipv6(&ipv6.ipi6_addr, ipv6.ipi6_ifindex, 0);
	if (take(header, IPPROTO_IP, IP_PKTINFO, &ipv4, sizeof(ipv4)))
		datagram->to =
			address_from_ipv4((const uint8_t *)&ipv4.ipi_addr, 0);
	if (!datagram->interface)
		datagram->interface =
			ipv6.ipi6_ifindex | (unsigned)ipv4.ipi_ifindex;
	take(header, SOL_SOCKET, SO_RXQ_OVFL, &datagram->overflows,
	     sizeof(datagram->overflows));
}

/** What the kernel fills in beside a datagram's bytes. */
struct landing {
	union socket_address from;
	struct control control;
	struct iovec data;
};

static struct msghdr receive_begin(struct landing *landing,
				   struct datagram *datagram)
{
	landing->from = (union socket_address){ 0 };
	landing->data =
		(struct iovec){ datagram->bytes, sizeof(datagram->bytes) };
	return (struct msghdr){
		.msg_name = &landing->from,
		.msg_namelen = sizeof(landing->from),
		.msg_iov = &landing->data,
		.msg_iovlen = 1,
		.msg_control = &landing->control,
		.msg_controllen = sizeof(landing->control),
	};
}

static void receive_end(struct msghdr *message, size_t length,
			struct datagram *datagram)
{
	memset(datagram, 0, offsetof(struct datagram, bytes));
	datagram->length = length;
	datagram->from = udp_address_in(message->msg_name);
	for (struct cmsghdr *header = CMSG_FIRSTHDR(message); header;
	     header = CMSG_NXTHDR(message, header))
		read_control(header, datagram);
}

static bool receive(int fd, int flags, struct datagram *datagram)
{
	struct landing landing;
	struct msghdr message = receive_begin(&landing, datagram);
	ssize_t length = recvmsg(fd, &message, flags | MSG_DONTWAIT);

	if (length >= 0)
		receive_end(&message, (size_t)length, datagram);
	return length >= 0;
}

unsigned udp_receive_batch(int fd, bool sent,
			   struct datagram datagrams[UDP_BATCH])
{
	struct landing landings[UDP_BATCH];
	struct mmsghdr messages[UDP_BATCH];
	int count;

	for (int i = 0; i < UDP_BATCH; i++)
		messages[i].msg_hdr =
			receive_begin(&landings[i], &datagrams[i]);
	count = recvmmsg(fd, messages, UDP_BATCH,
			 MSG_DONTWAIT | (sent ? MSG_ERRQUEUE : 0), NULL);
	for (int i = 0; i < count; i++)
		receive_end(&messages[i].msg_hdr, messages[i].msg_len,
			    &datagrams[i]);
	return count < 0 ? 0 : (unsigned)count;
}

bool udp_receive(int fd, struct datagram *datagram)
{
	return receive(fd, 0, datagram);
}

bool udp_receive_sent(int fd, struct datagram *datagram)
{
	return receive(fd, MSG_ERRQUEUE, datagram);
}

/** Appends a control message. */
static void put(struct msghdr *message, int level, int type, const void *data,
		size_t size)
{
	char *end = (char *)message->msg_control + message->msg_controllen;
	struct cmsghdr header = { .cmsg_len = CMSG_LEN(size),
				  .cmsg_level = level,
				  .cmsg_type = type };

	memset(end, 0, CMSG_SPACE(size));
	memcpy(end, &header, sizeof(header));
	memcpy(end + CMSG_LEN(0), data, size);
	message->msg_controllen += CMSG_SPACE(size);
}

static void put_source(struct msghdr *message, const struct address *from)
{
	struct in6_pktinfo ipv6 = { .ipi6_ifindex = from->scope };
	struct in_pktinfo ipv4 = { 0 };

	if (address_is_ipv4(from)) {
		memcpy(&ipv4.ipi_spec_dst, from->ip + 12, 4);
		put(message, IPPROTO_IP, IP_PKTINFO, &ipv4, sizeof(ipv4));
	} else {
		memcpy(&ipv6.ipi6_addr, from->ip, 16);
		put(message, IPPROTO_IPV6, IPV6_PKTINFO, &ipv6, sizeof(ipv6));
	}
}

static int transmit(int fd, const struct address *from,
		    const struct address *to, struct iovec data,
		    uint32_t stamps)
{
	union socket_address name;
	struct control control;
	struct msghdr message = {
		.msg_name = &name,
		/* A socket for both families takes an IPv4 name as well. */
		.msg_namelen = udp_address_out(to, &name),
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = &control,
	};

	if (!address_is_any(from))
		put_source(&message, from);
	/* Older kernels refuse the name for 64-bit time here. */
	if (stamps)
		put(&message, SOL_SOCKET, SO_TIMESTAMPING_OLD, &stamps,
		    sizeof(stamps));
	return sendmsg(fd, &message, MSG_DONTWAIT) < 0 ? errno : 0;
}

int udp_send(int fd, const struct address *from, const struct address *to,
	     const uint8_t *bytes, size_t length)
{
	return transmit(fd, from, to, (struct iovec){ (void *)bytes, length },
			0);
}

int udp_send_timed(int fd, const struct address *from, const struct address *to,
		   const uint8_t *bytes, size_t length)
{
	return transmit(fd, from, to, (struct iovec){ (void *)bytes, length },
			SOF_TIMESTAMPING_TX_SOFTWARE |
				SOF_TIMESTAMPING_TX_HARDWARE);
}
