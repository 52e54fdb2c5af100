#include "plugin/supervisor/client_socket.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/net_tstamp.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <sys/socket.h>

#include "plugin/common/udp.h"
#include "proto/bytes.h"

/* About a second of requests from 5000 clients. */
#define RECEIVE_BUFFER (4 * 1024 * 1024)

/* What the program returns: the sockets in the order of their binding. */
#define TO_PEERS 0
#define TO_CLIENTS 1

/*
 * The program's memory holds the source: four words of address, and the port.
 */
#define IP_WORDS 4
#define PORT_WORD IP_WORDS

#define HEADER(offset) ((uint32_t)SKF_NET_OFF + (uint32_t)(offset))

struct program {
	unsigned length;
	struct sock_filter code[BPF_MAXINSNS];
};

static int set(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

int client_socket_create(int peers)
{
	union socket_address name = { 0 };
	socklen_t length = sizeof(name);
	int fd;

	if (getsockname(peers, &name.any, &length))
		return -1;
	fd = socket(name.any.sa_family,
		    SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	/*
	 * Root may exceed the kernel's cap. The memory is used only in a burst.
	 */
	if (fd >= 0 && set(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER))
		set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
	return fd;
}

static int prepare(int fd, int family)
{
	set(fd, SOL_SOCKET, SO_RXQ_OVFL, 1);
	set(fd, SOL_SOCKET, SO_TIMESTAMPING,
	    SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
		    SOF_TIMESTAMPING_SOFTWARE);
	if (set(fd, SOL_SOCKET, SO_REUSEPORT, 1))
		return -1;
	if (family == AF_INET)
		return set(fd, IPPROTO_IP, IP_PKTINFO, 1);
	return set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0) ||
	       set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

/* `peers` was bound without SO_REUSEPORT, so a second ctpd is still refused. */
int client_socket_bind(int fd, int peers)
{
	union socket_address name = { 0 };
	socklen_t length = sizeof(name);

	if (getsockname(peers, &name.any, &length) ||
	    prepare(fd, name.any.sa_family) ||
	    set(peers, SOL_SOCKET, SO_REUSEPORT, 1) ||
	    bind(fd, &name.any, length))
		return -1;
	return client_socket_steer(peers, NULL, 0);
}

static void emit(struct program *program, uint16_t code, uint32_t value,
		 unsigned skip_unless_equal)
{
	if (program->length < BPF_MAXINSNS)
		program->code[program->length] = (struct sock_filter){
			code, 0, (uint8_t)skip_unless_equal, value
		};
	program->length++;
}

static void emit_store(struct program *program, uint16_t load, size_t offset,
		       unsigned word)
{
	emit(program, BPF_LD | load, HEADER(offset), 0);
	emit(program, BPF_ST, word, 0);
}

static void emit_matches(struct program *program, const struct address *listed,
			 unsigned count, bool ipv4)
{
	for (const struct address *each = listed; each < listed + count;
	     each++) {
		if (address_is_ipv4(each) != ipv4)
			continue;
		for (unsigned word = ipv4 ? IP_WORDS - 1 : 0; word <= PORT_WORD;
		     word++) {
			emit(program, BPF_LD | BPF_MEM, word, 0);
			emit(program, BPF_JMP | BPF_JEQ | BPF_K,
			     word == PORT_WORD
				     ? each->port
				     : (uint32_t)bytes_get(each->ip + 4 * word,
							   4),
			     2 * (PORT_WORD - word) + 1);
		}
		emit(program, BPF_RET | BPF_K, TO_PEERS, 0);
	}
	emit(program, BPF_RET | BPF_K, TO_CLIENTS, 0);
}

static void emit_steering(struct program *program, const struct address *listed,
			  unsigned count)
{
	unsigned to_ipv4;

	emit(program, BPF_LD | BPF_B | BPF_ABS, HEADER(0), 0);
	emit(program, BPF_ALU | BPF_RSH | BPF_K, 4, 0);
	emit(program, BPF_JMP | BPF_JEQ | BPF_K, IPVERSION, 1);
	to_ipv4 = program->length;
	emit(program, BPF_JMP | BPF_JA, 0, 0);

	for (unsigned word = 0; word < IP_WORDS; word++)
		emit_store(program, BPF_W | BPF_ABS,
			   offsetof(struct ip6_hdr, ip6_src) + 4 * word, word);
	/* No ctpd sends extension headers. */
	emit_store(program, BPF_H | BPF_ABS, sizeof(struct ip6_hdr), PORT_WORD);
	emit_matches(program, listed, count, false);

	program->code[to_ipv4].k = program->length - to_ipv4 - 1;
	emit_store(program, BPF_W | BPF_ABS, offsetof(struct iphdr, saddr),
		   IP_WORDS - 1);
	emit(program, BPF_LDX | BPF_B | BPF_MSH, HEADER(0), 0);
	emit_store(program, BPF_H | BPF_IND, 0, PORT_WORD);
	emit_matches(program, listed, count, true);
}

int client_socket_steer(int peers, const struct address *listed, unsigned count)
{
	struct program program;
	struct sock_fprog filter = { .filter = program.code };

	program.length = 0;
	if (listed)
		emit_steering(&program, listed, count);
	else
		emit(&program, BPF_RET | BPF_K, TO_PEERS, 0);
	if (program.length > BPF_MAXINSNS) {
		errno = E2BIG;
		return -1;
	}
	filter.len = (unsigned short)program.length;
	return setsockopt(peers, SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &filter,
			  sizeof(filter));
}
