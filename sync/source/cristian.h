/* Cristian's algorithm: time from a server that only answers when asked. */
#ifndef SYNC_SOURCE_CRISTIAN_H
#define SYNC_SOURCE_CRISTIAN_H

#include "sync/link/link.h"
#include "sync/report.h"
#include "sync/source/source.h"

#define CRISTIAN_PROBES 8

struct probe {
	nanos at;
	nanos offset;
	double round_trip; /* without the server's handling time */
};

/** The last few probes of one server. */
struct probes {
	struct probe ring[CRISTIAN_PROBES];
	unsigned count;
};

struct cristian {
	struct probes probes;
	struct link link;
	struct band band;
	double interval;
	bool live;
	nanos heard;
};

/** Records an exchange, and returns its probe. */
const struct probe *probes_add(struct probes *probes,
			       const struct exchange *exchange);

/** The plain algorithm: the probe that came back fastest. NULL if none. */
const struct probe *probes_fastest(const struct probes *probes);

void cristian_init(struct cristian *server, double interval);

/** The server's stamps are on the node's scale without leap seconds. */
enum cause cristian_read(struct cristian *server,
			 const struct exchange *exchange, struct ageing ageing);

/** Returns false if the server has not answered lately. */
bool cristian_source(const struct cristian *server, nanos now,
		     struct ageing ageing, struct source *source);

#endif
