/* Takes the edges that a NIC timestamps, and puts them on the raw clock. */
#ifndef PLUGIN_READER_PIN_H
#define PLUGIN_READER_PIN_H

#include "plugin/common/phc.h"
#include "refclock/receiver.h"

/** Start it zeroed, with the first three fields set. */
struct pin {
	int fd;
	struct receiver *receiver;
	struct timebase *timebase;

	struct phc_track track;
	nanos due;  /* of the next reading of the clock */
	nanos last; /* the last edge, on the NIC's clock */
};

/** Call at `due`, and when `fd` is `readable`. False if the NIC has gone. */
bool pin_fetch(struct pin *pin, bool readable, nanos now);

#endif
