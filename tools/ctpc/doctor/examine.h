/* The doctor's examinations, each of which adds links to the chain. */
#ifndef TOOLS_CTPC_DOCTOR_EXAMINE_H
#define TOOLS_CTPC_DOCTOR_EXAMINE_H

#include "tools/ctpc/doctor/chain.h"

/** Adds every link. With a NULL report, `error` is client_fetch()'s errno. */
void examine(struct chain *chain, int error);

/** Port, bytes, protocol, fix, pulse and pairing, up to the first break. */
void examine_receiver(struct chain *chain, const Status__Source *source);

/** If another program has the open port too, adds that link and says so. */
bool examine_holder(struct chain *chain, const Status__Receiver *receiver);

/** That program, as "gpsd (pid 412)", or "". */
struct word holder_name(const struct chain *chain,
			const Status__Receiver *receiver);

/** Adds the cure for a port that `holder` has; it may be "". */
void holder_advise(struct chain *chain, const char *holder);

/** Servers, the vote, and peers. */
void examine_mesh(struct chain *chain);

/** The clients that this host serves or refuses. */
void examine_clients(struct chain *chain);

/** SHM and SOCK, the daemon that reads them, and the system clock. */
void examine_outputs(struct chain *chain);

/** Whether the daemon has selected ctpd, and whether it rates it rightly. */
void examine_selection(struct chain *chain);

/** Whether the time is good enough for this output now. */
bool output_fed(const Status__Node *node, const Status__Output *output);

/** Whether it is free of faults that keep samples from a daemon. */
bool output_passable(const Status__Output *output);

/** The values are exit statuses. */
enum health {
	HEALTH_GOOD,
	HEALTH_DEGRADED,
	HEALTH_NO_TIME
};

#define HEALTH_LINE_SIZE 1200

/** Sums up an examined chain. */
enum health health_judge(const struct chain *chain,
			 char line[HEALTH_LINE_SIZE]);

#endif
