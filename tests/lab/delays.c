/*
 * Sends a burst of datagrams to another host twice a second, through ctpd's own
 * socket code. It prints "sent" or "received", the burst's number, the place in
 * the burst and the kernel's timestamp, for each datagram.
 */
#include <arpa/inet.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plugin/common/timebase.h"
#include "plugin/common/udp.h"
#include "plugin/supervisor/sockets.h"
#include "proto/envelope.h"

#define PORT 12124
#define PERIOD (NANOS_PER_SECOND / 2)
#define MESSAGE_SIZE 300

/** The last bytes of each datagram. */
struct label {
	uint32_t burst;
	uint32_t place;
};

static void send_burst(int fd, const struct address *to, uint32_t burst,
		       unsigned count, nanos spacing)
{
	uint8_t bytes[MESSAGE_SIZE] = { 0 };

	for (struct label label = { burst, 0 }; label.place < count;
	     label.place++) {
		size_t length = label.place ? MESSAGE_SIZE : ENVELOPE_OVERHEAD;
		struct timespec pause = { 0, (long)spacing };

		if (label.place && spacing)
			nanosleep(&pause, NULL);
		memcpy(bytes + length - sizeof(label), &label, sizeof(label));
		udp_send(fd, &(struct address){ 0 }, to, bytes, length);
	}
}

static void print(const char *word, const struct datagram *datagram)
{
	struct label label;

	if (datagram->length < sizeof(label) || !datagram->stamp)
		return;
	memcpy(&label, datagram->bytes + datagram->length - sizeof(label),
	       sizeof(label));
	printf("%s %" PRIu32 " %" PRIu32 " %" PRId64 "\n", word, label.burst,
	       label.place, datagram->stamp);
}

static void listen_until(int fd, nanos until)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };
	struct datagram datagram;
	nanos left;

	while ((left = until - timebase_raw()) > 0) {
		ppoll(&input, 1, &(struct timespec){ 0, (long)left }, NULL);
		while (udp_receive_sent(fd, &datagram))
			print("sent", &datagram);
		while (udp_receive(fd, &datagram))
			print("received", &datagram);
		fflush(stdout);
	}
}

int main(int argc, char **argv)
{
	int fd = net_open_peers(&(struct address){ .port = PORT });
	nanos phase;
	struct address to;
	uint8_t ip[4];

	if (argc != 5 || inet_pton(AF_INET, argv[1], ip) != 1) {
		fputs("usage: delays ADDRESS COUNT SPACING_NS PHASE_NS\n",
		      stderr);
		return 64;
	}
	if (fd < 0) {
		perror("delays: socket");
		return 1;
	}
	to = address_from_ipv4(ip, PORT);
	phase = strtol(argv[4], NULL, 10);
	for (;;) {
		nanos burst = (timebase_raw() - phase) / PERIOD + 1;

		listen_until(fd, burst * PERIOD + phase);
		send_burst(fd, &to, (uint32_t)burst,
			   (unsigned)strtoul(argv[2], NULL, 10),
			   strtol(argv[3], NULL, 10));
	}
}
