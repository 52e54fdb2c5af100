/* Faults of a receiver that only another source can show. */
#ifndef TOOLS_CTPC_DOCTOR_AGREEMENT_H
#define TOOLS_CTPC_DOCTOR_AGREEMENT_H

#include "tools/ctpc/doctor/chain.h"

/** Looks for an inverted PPS, a clock on TAI, and messages a second ahead. */
void examine_agreement(struct chain *chain, const Status__Source *source);

/** Adds the cure for the last. `latency` is negative; NAN if not known. */
void next_pulse_cure(struct chain *chain, double latency);

#endif
