/* The kernel's serial ports. Functions return 0, or -1 with errno. */
#ifndef REFCLOCK_SERIAL_H
#define REFCLOCK_SERIAL_H

#include "refclock/settings.h"

/**
 * Makes the line raw, with no echo and no regard for the modem lines, and
 * throws away whatever has been queued.
 */
int serial_configure(int fd, unsigned baud, enum parity parity);

/**
 * Takes the port for this process alone; EBUSY if another has done so. A pty
 * stays exclusive after close(), so call serial_release() first.
 */
int serial_claim(int fd);
void serial_release(int fd);

/** The rate and parity that a port is set to; the rate is 0 if not standard. */
int serial_query(int fd, unsigned *baud, enum parity *parity);

/** Whether a line is asserted. It fails on a port with no modem lines. */
int serial_carrier(int fd, enum modem_line line, bool *asserted);

/** How often the driver has seen a line change. */
int serial_carrier_changes(int fd, enum modem_line line, unsigned *count);

/** Blocks until the line changes, or a signal is caught. */
int serial_wait_carrier(int fd, enum modem_line line);

#endif
