/*
 * Reads a PTP hardware clock (PHC), and follows it against raw time. It never
 * sets or steers one, and needs only a read-only descriptor.
 */
#ifndef PLUGIN_COMMON_PHC_H
#define PLUGIN_COMMON_PHC_H

#include "plugin/common/timebase.h"

#define PHC_READINGS 16

/** The PHC showed `phc` within `error` of the raw time `raw`. */
struct phc_reading {
	nanos raw;
	nanos phc;
	nanos error;
};

/** A line through the latest readings. All zero is an empty one. */
struct phc_track {
	struct phc_reading readings[PHC_READINGS]; /* newest first */
	unsigned count;
	unsigned restarts; /* at steps of the PHC or of its frequency */
	double offset;	   /* of the line at the newest reading, in ns */
	double rate;	   /* raw nanoseconds for each of the PHC's, minus 1 */
	double rate_error;
	double error; /* in ns, among the readings */
};

/**
 * Takes the driver's cross timestamp, or else the mean of the quickest quarter
 * of 25 reads. Returns false with errno, which is EAGAIN if the system clock
 * was stepped meanwhile.
 */
bool phc_read(int fd, struct timebase *timebase, struct phc_reading *reading);

/** The same from two reads: cheap, and less exact. */
bool phc_glance(int fd, struct timebase *timebase, struct phc_reading *reading);

/** Starts afresh from a reading that contradicts the line. */
void phc_track_add(struct phc_track *track, struct phc_reading reading);

/** Whether the line is known, and this reading fits it. */
bool phc_track_agrees(const struct phc_track *track,
		      struct phc_reading reading);

/**
 * Gives the raw time at which the PHC showed `phc`, to within `error`. False
 * until two readings are in, and for a time over two seconds from them.
 */
bool phc_track_convert(const struct phc_track *track, nanos phc, nanos *raw,
		       nanos *error);

#endif
