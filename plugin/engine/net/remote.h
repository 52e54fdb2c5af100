/* What a peer and a server have in common: addresses, counters and health. */
#ifndef PLUGIN_ENGINE_NET_REMOTE_H
#define PLUGIN_ENGINE_NET_REMOTE_H

#include "plugin/common/timebase.h"
#include "plugin/common/udp.h"
#include "plugin/config/config.h"

#define REMOTE_MARK 8

/** An instant long before any raw time. */
#define LONG_AGO (-NANOS_LIMIT / 2)

/** The datagrams whose transmit timestamps are looked for. */
enum mark {
	MARK_MESSAGE, /* or an NTP request */
	MARK_PROBE,
	MARK_NONE,
	MARK_TIMED, /* a message that the NIC is to timestamp too */
};

struct remote {
	bool used;
	bool duplicate;
	uint16_t port;
	struct traffic traffic;
	struct address_list addresses;
	struct address local; /* where it reaches this host; zero if unknown */

	nanos due;
	nanos added;
	nanos heard;   /* its last datagram that was of use */
	nanos arrived; /* its last datagram of any kind */
	nanos gap;     /* between the last two of those */
	enum wire_fault last_drop;
	uint32_t logged; /* a bit for each fault since it was last well */

	/* The ends of the last datagrams, which identify their timestamps. */
	struct {
		bool set;
		uint8_t bytes[REMOTE_MARK];
	} marks[MARK_NONE];
	unsigned unstamped; /* messages since the kernel last timestamped one */
};

/** The peers or the servers, by the node's slot, and their socket. */
struct remotes {
	const char *word; /* "peer" or "server" */
	int fd;
	struct timebase *timebase;
	struct remote *slots;
	unsigned count; /* no slot from here on was ever used */
	struct stray_traffic strays;
	nanos stranger_at;  /* when `strays.last_stranger` last sent */
	nanos stranger_gap; /* and how long before that */
	uint32_t overflows;
};

bool remote_matches(const struct remote *remote, const char *host,
		    uint16_t port);

/** Whether one of these lines is for this remote. */
bool remote_listed(const struct remote *remote,
		   const struct config_remote *lines, unsigned count);

/** The slot of a line. If `fresh` is set, it was free and is now taken. */
unsigned remotes_claim(struct remotes *remotes,
		       const struct config_remote *line, bool *fresh);

/** With `loyal`, an address that answers stays though the list lacks it. */
void remote_set_addresses(struct remote *remote,
			  const struct address_list *list, bool loyal);

/** The slot that a datagram is from, or -1. */
int remotes_find(const struct remotes *remotes, const struct address *from);

/** The slot whose last datagram this is the stamped copy of, or -1. */
int remotes_find_sent(struct remotes *remotes, const struct datagram *copy,
		      enum mark *mark);

/**
 * Chooses where the next datagram goes: with `next`, to another of the host's
 * addresses. False if it has none that an earlier slot is not using.
 */
bool remotes_aim(struct remotes *remotes, unsigned slot, bool next);

/** Sends to the address in use. */
void remotes_send(struct remotes *remotes, unsigned slot, const uint8_t *bytes,
		  size_t length, enum mark mark);

/** A datagram's raw stamp, or failing that a later instant. */
nanos remotes_arrival(struct remotes *remotes, unsigned slot,
		      const struct datagram *datagram);

/** Notes a datagram from it that was dropped, or with WIRE_OK was of use. */
void remote_note(struct remote *remote, enum wire_fault fault, nanos now);

/** Notes a ctpd's datagram from an address that is not configured. */
void remotes_note_stranger(struct remotes *remotes, const struct address *from,
			   nanos now);

/** Forgets that address once it has stopped sending, or is configured. */
void remotes_expire_stranger(struct remotes *remotes, nanos now);

bool remote_is_heard(const struct remote *remote, nanos now);

/** Brings `traffic.fault` up to date. */
void remote_assess(struct remote *remote, nanos now);

/** Logs each kind of fault once, and the recovery. */
void remotes_log(struct remotes *remotes, unsigned slot, nanos now);

#endif
