/* Datagrams with the kernel's stamps, on sockets from
 * plugin/supervisor/sockets.h. */
#ifndef PLUGIN_COMMON_UDP_H
#define PLUGIN_COMMON_UDP_H

#include <netinet/in.h>
#include <stddef.h>

#include "proto/address.h"
#include "sync/nanos.h"

/** More than any datagram that is of use, so one that was cut shows. */
#define DATAGRAM_SIZE 1500

#define UDP_BATCH 64

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

struct datagram {
	struct address from;
	struct address to;  /* without the port */
	nanos stamp;	    /* CLOCK_REALTIME; 0 if the kernel gave none */
	nanos nic_stamp;    /* on the NIC's clock; 0 if there is none */
	unsigned interface; /* with `nic_stamp`, the one under any VLAN or bond
			     */
	uint32_t overflows; /* the socket's count so far; it wraps */
	size_t length;
	uint8_t bytes[DATAGRAM_SIZE];
};

/** Returns the length of `out`. */
socklen_t udp_address_out(const struct address *address,
			  union socket_address *out);
struct address udp_address_in(const union socket_address *in);

/** False if nothing waits. */
bool udp_receive(int fd, struct datagram *datagram);

/**
 * Reads the copy of a sent datagram that comes back with its transmit stamp.
 * The headers of the lower layers are still on it. A hardware timestamp may
 * come with a copy of its own. False if none waits.
 */
bool udp_receive_sent(int fd, struct datagram *datagram);

/** Either of those for many at once, in one system call. Returns how many. */
unsigned udp_receive_batch(int fd, bool sent,
			   struct datagram datagrams[UDP_BATCH]);

/** With `from` all zero the kernel chooses it. Returns 0 or an errno. */
int udp_send(int fd, const struct address *from, const struct address *to,
	     const uint8_t *bytes, size_t length);

/** The same, and asks for a hardware transmit timestamp too. */
int udp_send_timed(int fd, const struct address *from, const struct address *to,
		   const uint8_t *bytes, size_t length);

#endif
