/*
 * Plays many clients of a ctpd or of an NTP server on this host's loopback,
 * each from an address of its own in 127.1.0.0/16, and each asking once a
 * second.
 */
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sysexits.h>

#include "plugin/common/timebase.h"
#include "plugin/common/udp.h"
#include "proto/ntp.h"
#include "sync/link/packet_log.h"
#include "tests/unit/caller.h"

#define CLIENTS_MAX 20000
#define SECONDS_MAX 600
#define FIRST_KEY 1000

/* The generator's own delay from composing to sending, as it claims it. */
#define LAG 1

struct player {
	struct caller caller;
	struct packet_log logs[LANE_PROBE + 1];
	struct message last; /* from the host */
	nanos probe_arrival;
	bool answered;
};

struct load {
	int fd;
	struct address host;
	bool ntp;
	unsigned count;
	struct player *players;
	uint64_t sent, answered;
};

static void load_send(const struct load *load, unsigned number,
		      const uint8_t *bytes, size_t length)
{
	const uint8_t ip[4] = { 127, 1, (uint8_t)(number >> 8),
				(uint8_t)number };
	struct address from = address_from_ipv4(ip, 0);

	udp_send(load->fd, &from, &load->host, bytes, length);
}

/* As long as a synchronised client's, which repeats its other hosts' claims. */
static void player_ask(struct load *load, unsigned number)
{
	struct player *player = &load->players[number];
	struct message message = player->last;
	struct packet packet;

	message.addressee_run = message.run;
	message.node = message.run = message.name_of = number + 1;
	snprintf(message.name, NAME_SIZE, "load%u", number);
	message.sequence = player->logs[LANE_MESSAGE].sequence + 1;
	message.sent = timebase_raw();
	message.interval_ms = 1000;
	message.warmup = true;
	for (enum lane lane = LANE_MESSAGE; lane <= LANE_PROBE; lane++) {
		packet_log_compose(&player->logs[lane], lane, &message);
		packet_log_sent(&player->logs[lane], message.sequence,
				message.sent + LAG);
	}
	if (player->last.warmup) {
		packet = caller_seal(&player->caller, NULL);
		load_send(load, number, packet.bytes, packet.length);
	}
	packet = caller_seal(&player->caller, &message);
	load_send(load, number, packet.bytes, packet.length);
}

static void load_ask(struct load *load, unsigned number)
{
	uint8_t packet[NTP_PACKET];

	load->sent++;
	if (!load->ntp) {
		player_ask(load, number);
		return;
	}
	ntp_request(packet, load->sent, 1);
	load_send(load, number, packet, sizeof(packet));
}

/** Returns whether the datagram brought the time. */
static bool player_take(struct load *load, unsigned number,
			const struct datagram *datagram)
{
	struct player *player = &load->players[number];
	struct minimum packets[MESSAGE_LAGS + 1];
	nanos now = timebase_raw();
	enum heard heard = caller_take(&player->caller, datagram->bytes,
				       datagram->length, &player->last);

	if (heard == HEARD_ADOPTED)
		player_ask(load, number);
	if (heard == HEARD_PROBE)
		player->probe_arrival = now;
	if (heard != HEARD_MESSAGE || !message_valid(&player->last))
		return false;
	for (enum lane lane = LANE_MESSAGE; lane <= LANE_PROBE; lane++)
		packet_log_take(&player->logs[lane], lane, &player->last,
				lane == LANE_PROBE ? player->probe_arrival
						   : now,
				(struct grouping){ .size = 1 }, packets);
	return player->last.solution.present && player->last.claim_count;
}

static void load_listen(struct load *load)
{
	struct datagram datagram;

	while (udp_receive(load->fd, &datagram)) {
		unsigned number =
			datagram.to.ip[14] * 256U + datagram.to.ip[15];

		if (number >= load->count ||
		    !(load->ntp ? datagram.length == NTP_PACKET
				: player_take(load, number, &datagram)))
			continue;
		load->answered++;
		load->players[number].answered = true;
	}
}

static void pause_until(nanos until)
{
	nanos span = until - timebase_raw();

	if (span > 0)
		nanosleep(&(struct timespec){ (time_t)(span / NANOS_PER_SECOND),
					      (long)(span % NANOS_PER_SECOND) },
			  NULL);
}

/* Spread evenly, which gives the host the most wake-ups. */
static void load_play(struct load *load, unsigned seconds)
{
	nanos start = timebase_raw();
	unsigned served = 0;

	for (int64_t i = 0; i < (int64_t)seconds * load->count; i++) {
		pause_until(start + i * NANOS_PER_SECOND / load->count);
		load_listen(load);
		load_ask(load, (unsigned)(i % load->count));
	}
	for (int i = 0; i < 50; i++) {
		pause_until(timebase_raw() + NANOS_PER_SECOND / 100);
		load_listen(load);
	}
	for (unsigned i = 0; i < load->count; i++)
		served += load->players[i].answered;
	printf("{\"served\": %u, \"sent\": %" PRIu64 ", \"answered\": %" PRIu64
	       "}\n",
	       served, load->sent, load->answered);
}

static bool players_make(struct load *load, const char *keyfile)
{
	static struct keyring ring;
	static char text[4096];
	FILE *file = fopen(keyfile, "re");
	size_t length = file ? fread(text, 1, sizeof(text), file) : 0;
	struct complaint complaint;

	if (file)
		fclose(file);
	if (keyring_parse(&ring, text, length, &complaint) ||
	    !ring.master_count)
		return false;
	for (unsigned i = 0; i < load->count; i++) {
		struct caller *caller = &load->players[i].caller;
		uint64_t random[2];

		randombytes_buf(random, sizeof(random));
		session_init(&caller->session, random[0], random[1] | 1);
		caller->key = key_derive(&ring.masters[0], FIRST_KEY + i);
	}
	return true;
}

static int socket_open(void)
{
	int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1, buffer = 8 << 20;

	if (fd < 0 || setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on)))
		return -1;
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof(buffer)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer));
	return fd;
}

int main(int argc, char **argv)
{
	static const uint8_t loopback[4] = { 127, 0, 0, 1 };
	static struct player players[CLIENTS_MAX];
	struct load load = { .players = players };
	unsigned long port, count, seconds;

	if (argc != 5 || !lines_integer(argv[1], UINT16_MAX, &port) ||
	    !lines_integer(argv[2], CLIENTS_MAX, &count) ||
	    !lines_integer(argv[3], SECONDS_MAX, &seconds)) {
		fprintf(stderr,
			"usage: load PORT CLIENTS SECONDS KEYFILE|ntp\n"
			"At most %d clients, for %d seconds.\n",
			CLIENTS_MAX, SECONDS_MAX);
		return EX_USAGE;
	}
	load.host = address_from_ipv4(loopback, (uint16_t)port);
	load.count = (unsigned)count;
	load.ntp = !strcmp(argv[4], "ntp");
	load.fd = socket_open();
	if (load.fd < 0 || sodium_init() < 0) {
		perror("load");
		return EXIT_FAILURE;
	}
	if (!load.ntp && !players_make(&load, argv[4])) {
		fprintf(stderr, "load: no master key in %s\n", argv[4]);
		return EXIT_FAILURE;
	}
	load_play(&load, (unsigned)seconds);
	return EXIT_SUCCESS;
}
