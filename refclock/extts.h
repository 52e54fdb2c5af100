/* External timestamps: a PPS on a pin of a NIC's PTP clock. */
#ifndef REFCLOCK_EXTTS_H
#define REFCLOCK_EXTTS_H

#include "refclock/settings.h"

/** Whether a descriptor is a PTP clock's. */
bool extts_is_clock(int fd);

/**
 * Has the clock timestamp the pin. The descriptor must be writable. Returns 0,
 * or -1 with errno: ENODEV if the clock has no such input.
 */
int extts_enable(int fd, unsigned pin, enum edge edge);

/**
 * Reads one event, and blocks if there is none. Returns 1 with the clock's time
 * of the edge, 0 for another input's event, or -1 with errno.
 */
int extts_read(int fd, nanos *time);

#endif
