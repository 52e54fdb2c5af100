/*
 * What the supervisor and the engine say to each other. Orders carry all that
 * can change while the engine runs. The answer is a beat, which holds only
 * numbers: the engine cannot name a path, an address or a segment.
 */
#ifndef PLUGIN_COMMON_ENGINE_IPC_H
#define PLUGIN_COMMON_ENGINE_IPC_H

#include <time.h>

#include "plugin/common/device.h"
#include "plugin/config/config.h"

/** The engine beats this often, and at once when it has news. */
#define HEARTBEAT_PERIOD (4 * NANOS_PER_SECOND)

enum net_kind {
	NET_PEERS,
	NET_SERVERS,
};

enum output_fault {
	OUTPUT_OK,
	OUTPUT_DENIED,	       /* no permission for the segment or socket */
	OUTPUT_WRONG_SIZE,     /* SHM: made for another time_t */
	OUTPUT_WORLD_WRITABLE, /* SHM: anyone could forge samples */
	OUTPUT_FOREIGN_OWNER,  /* SHM: owned by a user who is not trusted */
	OUTPUT_OTHER_WRITER,   /* SHM: gpsd or another ctpd feeds it too */
	OUTPUT_NO_SOCKET,      /* SOCK: nothing at the path */
	OUTPUT_REFUSED,	       /* SOCK: nobody has the path open */
	OUTPUT_STALLED,	       /* SOCK: the daemon's queue is full */
	OUTPUT_FAILED,	       /* anything else; see `error` */
	OUTPUT_FAULT_COUNT
};

enum order_kind {
	ORDER_REMOTES,
	ORDER_KEYS, /* follows ORDER_REMOTES, and puts both into force */
	ORDER_SOCKET,
	ORDER_CLIENT_SOCKET,
	ORDER_ADDRESSES,
	ORDER_LEAPS,
	ORDER_PORT,
	ORDER_OUTPUT,
	ORDER_RELOAD,
};

struct order_addresses {
	char host[HOST_SIZE];
	uint16_t port;
	struct address_list list;
};

struct order_port {
	struct device_trouble trouble;
	bool reading; /* whether a reader runs */
	uint64_t crashes;
};

/** As in struct snapshot_output. */
struct order_output {
	enum output_fault fault;
	int error;
	unsigned size;
	unsigned mode;
	unsigned owner;
};

enum reload_outcome {
	RELOAD_DONE,
	RELOAD_PARTIAL, /* the rest needs a restart */
	RELOAD_FAILED,
};

/** What became of the last SIGHUP. */
struct order_reload {
	enum reload_outcome outcome;
	char reason[sizeof(struct config_error)];
};

struct order {
	enum order_kind kind;
	unsigned index; /* of the receiver or output, or an enum net_kind */
	int fd;		/* travels with it, unless it is -1 */
};

union order_body {
	struct config_remotes remotes;
	struct keyring keys;
	struct order_addresses addresses;
	struct leap_table leaps;
	struct order_port port;
	struct order_output output;
	struct order_reload reload;
};

struct heartbeat {
	double frequency;
	double frequency_error; /* 0 if no frequency is learned */
	struct learned_latency latency[MAX_RECEIVERS];
	uint32_t state;	       /* an enum node_state */
	uint32_t lost_socks;   /* 1 << index, for each output to connect anew */
	uint32_t hung_readers; /* 1 << slot */
};

/** One pass of the supervisor's loop over the things that it looks after. */
struct turn {
	nanos now;
	nanos wake;   /* when the next is needed */
	int orders;   /* to the engine; -1 while there is none */
	bool fresh;   /* the engine is new, and must be told everything */
	bool rebuild; /* it missed an order, or needs other mappings */
};

/** Whether `when` has come. If not, a turn is taken by then. */
bool turn_due(struct turn *turn, nanos when);

/** A timeout for ppoll() that does not end before the raw time `until`. */
struct timespec timeout_until(nanos until, nanos now);

/** Sends an order, if there is an engine. Never blocks. */
void turn_order(struct turn *turn, struct order order, const void *body,
		size_t size);

/** In the engine. False if there is none. The engine owns any `order->fd`. */
bool order_receive(int fd, struct order *order, union order_body *body);

#endif
