/* Takes a pulse's edges from the kernel, and gives them to a receiver. */
#ifndef PLUGIN_READER_EDGES_H
#define PLUGIN_READER_EDGES_H

#include "plugin/common/device.h"
#include "plugin/common/timebase.h"
#include "plugin/reader/pin.h"
#include "refclock/pps.h"
#include "refclock/receiver.h"

/** Callers may read `waits`, and keep `chosen` up to date. */
struct edges {
	bool waits; /* edges_wait() is to do the waiting */
	enum edge chosen;

	const struct device *device;
	struct receiver *receiver;
	struct timebase *timebase;
	struct pps_stamp stamps[2];
	uint32_t unplaced[2]; /* edges since the last that was passed on */
	nanos expected[2];    /* 0 if no edge is */
	nanos fetched;
	enum modem_line line;
	bool level;
	unsigned changes; /* by the driver's count, at the last edge given */
	nanos looked;	  /* at the level */
	struct pin pin;

	/* While it is not known whether the driver feeds kernel PPS. */
	bool on_trial, abandoned;
	nanos tried;
};

/** Arranges the signals that cut edges_wait() short, if it will be needed. */
void edges_prepare(const struct device *device);

void edges_init(struct edges *edges, const struct device *device,
		struct receiver *receiver, struct timebase *timebase);

/** A descriptor that is readable when there is an edge to fetch, or -1. */
int edges_poll_fd(const struct edges *edges);

/** Collects new timestamps from the kernel. False if the device has gone. */
bool edges_fetch(struct edges *edges, bool readable, nanos now);

/** When to fetch next, or NANOS_LIMIT. */
nanos edges_deadline(const struct edges *edges);

/** Without kernel PPS: blocks until an edge, bytes, or a quarter second. */
void edges_wait(struct edges *edges);

#endif
