/* The engine's side of the outputs: it writes the samples, and never blocks. */
#ifndef PLUGIN_ENGINE_FEED_H
#define PLUGIN_ENGINE_FEED_H

#include "plugin/common/advice.h"
#include "plugin/common/engine_ipc.h"
#include "plugin/common/sample.h"
#include "plugin/engine/report/snapshot.h"
#include "plugin/engine/shaper.h"

/** So many samples in a row that nobody took are worth a warning. */
#define FEED_UNREAD_LIMIT 20

struct feed_output {
	struct snapshot_output *report;
	struct advice advice;
	struct segment segment;
	struct gate gate;
	struct sample last;
	nanos recall_due; /* raw; 0 unless a recall is to be sent */
	int fd;		  /* SOCK; -1 without a connection */
	bool waiting;	  /* SHM: a sample was left in the segment */
	int count;	  /* SHM: the segment's, as this engine left it */
	nanos rivalled;	  /* SHM: when that was last found changed */
	unsigned unread;  /* samples in a row that nobody took */
};

struct feed {
	const struct config *config;
	struct smoother smoother;
	unsigned count;
	struct feed_output outputs[MAX_OUTPUTS];
	uint32_t lost_socks; /* for the next beat, which clears it */
};

/** Keeps the snapshot's `outputs` up to date from now on. */
void feed_init(struct feed *feed, const struct config *config,
	       const struct segment segments[MAX_SHMS],
	       struct snapshot *snapshot);

/** Takes an ORDER_OUTPUT, and its descriptor. */
void feed_obey(struct feed *feed, const struct order *order,
	       const struct order_output *status);

/**
 * Call at each tick; `system` is the system clock at `estimate->raw`. What may
 * not be fed is left out, as ntpd would keep the offset of a sample that is
 * marked as unsynchronised.
 */
void feed_write(struct feed *feed, const struct estimate *estimate,
		nanos system);

/** Sends the recalls that are due. Returns when to call it again, at the
 * latest. */
nanos feed_recall(struct feed *feed, nanos now);

#endif
