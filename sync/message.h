/*
 * What one node tells a neighbour. proto/ctp.proto is its form on the wire, and
 * explains each field.
 */
#ifndef SYNC_MESSAGE_H
#define SYNC_MESSAGE_H

#include "sync/types.h"

#define MESSAGE_LAGS 2
#define MESSAGE_MINIMA 3
#define MESSAGE_ORIGINS 4
#define MESSAGE_CLAIMS (MESSAGE_ORIGINS + 2)
#define PATH_TAGS 8
#define ISLAND_READINGS 16

/** The last nodes that passed a claim on, by tag, oldest first. */
struct path {
	unsigned count;
	uint16_t tags[PATH_TAGS];
};

enum ruling {
	VERDICT_USED,
	VERDICT_DISPUTED,
	VERDICT_OUTVOTED,
};

/** What a claim says of its origin and its journey, apart from the time. */
struct route_info {
	uint32_t origin;
	enum ruling verdict;
	bool server;
	bool alternate;
	unsigned sources;
	unsigned grade;
	unsigned hops;
	unsigned period;
	struct path path;
	bool numbered; /* a PPS alone, whose second other sources gave */
};

struct claim {
	struct route_info info;
	nanos low; /* relative to the message's `utc` */
	nanos width;
	uint32_t age_ms;
};

struct minimum {
	nanos sent;	/* on the addressee's timebase */
	nanos received; /* on the sender's */
};

/** The ways to measure a link. Both directions always use the same one. */
enum lane {
	LANE_MESSAGE, /* the kernel's timestamps of the message */
	LANE_PROBE,   /* those of the small datagram just before it */
	LANE_NIC,     /* hardware timestamps of the message */
	LANE_COUNT
};

struct lane_report {
	uint32_t lags[MESSAGE_LAGS];
	unsigned minimum_count;
	struct minimum minima[MESSAGE_MINIMA];
};

/**
 * The link as the sender measures it: the addressee's raw time minus the
 * sender's, at `sent`. Present only while the sender has measured the link for
 * much longer than the addressee has run.
 */
struct link_hint {
	bool present;
	nanos offset;
	double slope;
	double noise;
	double slope_noise;
};

struct solution {
	bool present;
	uint32_t root;
	unsigned hops;
	double frequency;
	double noise;
	double correction;
	bool link_present;
	double link_residual;
	double link_noise;
	double link_asymmetry;
	double frequency_noise; /* 0 if unknown */
};

/** Clocks against the coordinator's, as evenly spaced order statistics. */
struct clock_poll {
	unsigned nodes;
	unsigned count;
	double offsets[ISLAND_READINGS];
	double rates[ISLAND_READINGS];
};

struct island_news {
	enum island_mode mode; /* ISLAND_OFF if there is none */
	double frequency;
	unsigned standing;
	bool settled;
	uint64_t generation;
	uint32_t coordinator;
	uint32_t beat;
	unsigned hops;
	uint32_t round;
	bool corrected;
	bool child;
	bool answered;
	struct clock_poll tally;
};

struct message {
	uint32_t node;
	uint32_t run;
	uint32_t sequence;
	nanos sent;
	uint32_t interval_ms;

	uint32_t addressee_run;
	struct lane_report lanes[LANE_COUNT];
	bool warmup;	  /* the sender sends probes if the addressee does */
	bool hardware;	  /* the sender gets hardware timestamps of this link */
	bool padded;	  /* to a fixed length; not known to the receiver */
	bool lane_chosen; /* whether the next one is given */
	enum lane lane;	  /* the one that the sender uses */
	struct link_hint hint;

	nanos utc;
	struct leap_event leap;
	bool leap_known;
	bool leap_disputed;
	bool leap_passed;

	unsigned claim_count;
	struct claim claims[MESSAGE_CLAIMS];
	struct solution solution;
	struct island_news island;

	uint32_t name_of;
	char name[NAME_SIZE];

	/* Not on the wire: the receiver's other timestamps, or 0. */
	nanos probe_arrival;
	nanos nic_arrival;
};

/** Whether every value is finite and in bounds, so safe to compute with. */
bool message_valid(const struct message *message);
bool claim_valid(const struct claim *claim, nanos utc);

/** Copies a name, with '?' for each byte that is not printable ASCII. */
void name_copy(char to[NAME_SIZE], const char *from);

#endif
