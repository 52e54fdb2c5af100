/* Shapes the node's estimate into what a time daemon can follow. No I/O. */
#ifndef PLUGIN_ENGINE_SHAPER_H
#define PLUGIN_ENGINE_SHAPER_H

#include "sync/types.h"

/**
 * An estimate from serial data moves by tens of microseconds at each reading,
 * which a daemon takes for tens of ppm. Start it zeroed.
 */
struct smoother {
	unsigned count; /* of ticks since it started */
	nanos raw;	/* of the last estimate, */
	nanos utc;
	double lead; /* the output minus that estimate */
	double fit;  /* the fitted line minus that estimate */
	double frequency;
	unsigned calm_in; /* ticks for which it is still to coast */
	unsigned coasted;
	double unrest; /* mean square of the estimate's moves */
};

/**
 * Call at each tick. The result has the same error bound, and a best estimate
 * within it that advances at a fitted frequency, give or take 0.5 ppm.
 * Any other estimate passes unchanged.
 */
struct estimate smoother_apply(struct smoother *smoother,
			       const struct estimate *estimate,
			       bool has_receiver);

/** Holds one output to its own `maxerror`. Start it zeroed. */
struct gate {
	bool open;
	bool tripped; /* it has been open, and is closed */
	nanos failed; /* raw; when the bound was last too wide */
};

/**
 * Whether the output may be fed. If so, `estimate` is moved, where need be, to
 * within `maxerror` of both ends of its error bound. A gate that has tripped
 * opens again only with a margin or after a minute, so that it does not flap.
 */
bool gate_pass(struct gate *gate, struct estimate *estimate, double maxerror);

#endif
