/* The doctor's examinations, each of which adds links to the chain. */
#ifndef TOOLS_CTPC_DOCTOR_EXAMINE_H
#define TOOLS_CTPC_DOCTOR_EXAMINE_H

#include "tools/ctpc/doctor/chain.h"

/**
 * The whole chain; release its `links` with json_decref(). With a NULL report,
 * `error` is the errno of client_fetch().
 */
struct chain examine(const Status__Report *report, int error);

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

#endif
