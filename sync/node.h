/*
 * One ctpd node, without I/O: readings, NTP exchanges and peer messages go in,
 * an estimate of UTC comes out. The daemon and the simulator both drive this.
 * Every `now` is raw time and never decreases. Only node_create() allocates.
 */
#ifndef SYNC_NODE_H
#define SYNC_NODE_H

#include "sync/message.h"
#include "sync/report.h"

struct node;
struct stamps;

struct node_config {
	char name[NAME_SIZE];
	uint32_t id;  /* not 0; unique in the mesh; the same after a restart */
	uint64_t run; /* random; tells peers that the timebase is new */
	unsigned receivers; /* slots, numbered from 0; all are in use */
	unsigned servers;   /* slots, in use once added */
	unsigned peers; /* slots; memory is touched only once one is added */
	unsigned minsources;
	double maxerror;
	double maxdrift; /* seconds per second, not ppm */
	double holdover;
	enum island_mode island;
};

/** The documented defaults, with no slots and no identity. */
struct node_config node_config_default(void);

/** Returns NULL if memory is short or a slot count is over its limit. */
struct node *node_create(const struct node_config *config, nanos now);
void node_destroy(struct node *node);

/**
 * Voids every measurement, after a suspend or a pause of the timebase. Peers,
 * servers, counters, the leap table and the frequency stay.
 */
void node_restart(struct node *node, uint64_t run, nanos now);

/** Starts from a stored frequency that is right to within `error`. */
void node_set_frequency(struct node *node, double frequency, double error);
void node_set_leap_table(struct node *node, const struct leap_table *table);

/** Tells the node what the system clock shows: where a new island starts. */
void node_set_wall_clock(struct node *node, nanos raw, nanos utc);

/**
 * Takes a reading, about one a second: the pulse's if there is one, else the
 * serial one. Readings from serial timing must not be smoothed with the node's
 * own estimate. Returns why it was dropped, or CAUSE_NONE.
 */
enum cause node_receiver_read(struct node *node, unsigned slot,
			      const struct reading *reading, nanos now);

/** Stops using a receiver at once, until its next reading. */
void node_receiver_withdraw(struct node *node, unsigned slot);

/**
 * Withdraws a receiver whose time has just jumped. Unless other sources confirm
 * the node's time, it may be the timebase that jumped, and nothing is fed.
 */
void node_receiver_jumped(struct node *node, unsigned slot);

/** Notes what a receiver says of a coming leap second. */
void node_receiver_leap(struct node *node, unsigned slot,
			const struct leap_event *event);

/** `id` is not 0, and is the same on every node that asks this server. */
void node_server_add(struct node *node, unsigned slot, uint32_t id,
		     const char *name, double interval);
void node_server_remove(struct node *node, unsigned slot);
enum cause node_server_read(struct node *node, unsigned slot,
			    const struct exchange *exchange);
void node_server_withdraw(struct node *node, unsigned slot);

/**
 * Whether the node has voided this server's answers, and feeds nothing until it
 * has a new one or an interval has passed. Asking early ends the wait.
 */
bool node_server_awaited(const struct node *node, unsigned slot, nanos now);

/** Adding a slot that is in use changes its interval and keeps its history. */
void node_peer_add(struct node *node, unsigned slot, double interval);
void node_peer_remove(struct node *node, unsigned slot);

/**
 * A slot starts as ROLE_NORMAL. ROLE_TRUST is for servers, ROLE_PULSE for
 * receivers.
 */
void node_receiver_set_role(struct node *node, unsigned slot,
			    enum source_role role);
void node_server_set_role(struct node *node, unsigned slot,
			  enum source_role role);
void node_peer_set_role(struct node *node, unsigned slot,
			enum source_role role);

/**
 * Fills in the node's time for a client, which has no slot: all of a message
 * but its timestamps. `message` is zero but for `sequence`.
 */
void node_compose_time(const struct node *node, nanos now,
		       struct message *message);

/** Fills the next message for a peer. Send it after `now`, once an interval. */
void node_peer_compose(struct node *node, unsigned slot, nanos now,
		       struct message *message);

/** Gives the kernel's transmit stamp of the message with this `sequence`. */
void node_peer_sent(struct node *node, unsigned slot, uint32_t sequence,
		    nanos stamp);

/**
 * For timestamps other than those of node_peer_sent() and node_peer_receive().
 */
struct stamps *node_peer_stamps(struct node *node, unsigned slot);

/**
 * Takes an authenticated message, whose values need not be sane. `stamp` is no
 * earlier than its arrival. Returns why it was dropped, or CAUSE_NONE.
 */
enum cause node_peer_receive(struct node *node, unsigned slot,
			     const struct message *message, nanos stamp);

/** Votes and solves. Call once a second, just before sampling and sending. */
void node_tick(struct node *node, nanos now);

/** The answer of the last tick, carried forward to `now`. */
struct estimate node_estimate(const struct node *node, nanos now);

void node_report(const struct node *node, nanos now, struct node_report *out);
void node_receiver_report(const struct node *node, unsigned slot, nanos now,
			  struct source_report *out);
void node_server_report(const struct node *node, unsigned slot, nanos now,
			struct source_report *out);
void node_peer_report(const struct node *node, unsigned slot, nanos now,
		      struct peer_report *out);

/** Fills one report for each remote origin, and returns how many. */
unsigned node_origin_reports(const struct node *node, nanos now,
			     struct source_report out[MAX_ORIGINS]);

#endif
