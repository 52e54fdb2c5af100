/* Turns the NICs' timestamps into raw time. Private to plugin/engine/net/. */
#ifndef PLUGIN_ENGINE_NET_HARDWARE_H
#define PLUGIN_ENGINE_NET_HARDWARE_H

#include "plugin/common/nic.h"
#include "plugin/common/phc.h"
#include "plugin/common/udp.h"

struct nic_clock {
	const struct nic *nic;
	struct nic_fds fds;
	struct phc_track track;
	nanos read_at;
	unsigned speed; /* Mb/s; 0 while the link is down */
	nanos speed_at;

	/* Added to each delay, so that none is understated. */
	nanos margin;
	unsigned misfits; /* readings in a row that it has not suited */
};

/** All zero is a host without `hwtimestamp`. */
struct hardware {
	bool wanted;
	struct timebase *timebase;
	unsigned count;
	struct nic_clock clocks[MAX_NICS];
};

/** Keeps `nics`, and owns the descriptors. */
void hardware_init(struct hardware *hardware, struct timebase *timebase,
		   const struct nics *nics, const struct nic_fds *fds);

/** When hardware_follow() is next due; NANOS_LIMIT if never. */
nanos hardware_deadline(const struct hardware *hardware);

/** Reads the clocks and the link speeds that are due. */
void hardware_follow(struct hardware *hardware, nanos now);

/**
 * A raw time no later than the start of a frame that was sent, or no earlier
 * than the end of one that was received. 0 if there is no hardware timestamp,
 * or it cannot be trusted.
 */
nanos hardware_departure(struct hardware *hardware,
			 const struct datagram *copy);
nanos hardware_arrival(struct hardware *hardware,
		       const struct datagram *datagram);

/** Why packets that come by this interface get no hardware timestamps. */
const char *hardware_fault(const struct hardware *hardware, unsigned interface);

#endif
