/* A peer that holds the key and reports nonsense. */
#ifndef TOOLS_CTPSIM_RUN_LIAR_H
#define TOOLS_CTPSIM_RUN_LIAR_H

#include "sync/message.h"
#include "tools/ctpsim/prng.h"

/** It tries each lie in turn, for this many messages. */
#define LIAR_SPELL 20

enum lie {
	LIE_SHIFT,     /* every time is off by the size */
	LIE_PRECISION, /* and claimed exact, fresh, and from next door */
	LIE_CREEP,     /* the same, but it gets there slowly */
	LIE_ORIGINS,   /* invented origins that agree with each other */
	LIE_GARBAGE,   /* NaN, huge values, sequence numbers far ahead */
	LIE_KINDS
};

/** Falsifies an honest message, `elapsed` intervals into the lying. */
void liar_falsify(struct message *message, double size, double elapsed,
		  struct prng *prng);

/** How false the time is that liar_falsify() gives; 0 for nonsense. */
double liar_error(double size, double elapsed);

#endif
