/* The supervisor's side of a receiver: opening it. Nothing here blocks. */
#ifndef PLUGIN_SUPERVISOR_DEVICE_OPEN_H
#define PLUGIN_SUPERVISOR_DEVICE_OPEN_H

#include <sys/socket.h>

#include "plugin/common/device.h"

/*
 * These three return true when the device is ready for reader_run(), and set
 * `trouble` either way. After false nothing is open, except with
 * DEVICE_CONNECTING: then wait for POLLOUT on `fd` and call device_connected(),
 * or give up with device_release(). They log nothing. Retry once a second.
 *
 * They read /dev, /sys and /proc. Make the first attempt before giving up root:
 * only then can every other holder be named. Start `device` zeroed and use it
 * again for each attempt, so that it remembers that name.
 */
bool device_open(struct device *device,
		 const struct receiver_settings *settings);
bool device_connect(struct device *device,
		    const struct receiver_settings *settings,
		    const struct sockaddr *address, socklen_t length);
bool device_connected(struct device *device,
		      const struct receiver_settings *settings);

/**
 * Whether a `pps PATH` that was missing or denied can be opened now. If so, end
 * the reader, release the device and open it again. Ask once a second.
 */
bool device_improvable(const struct device *device,
		       const struct receiver_settings *settings);

/**
 * Gives up the exclusive hold and closes. Keep the descriptors while the reader
 * runs and call this when it has ended, however it ended, and at exit. Other
 * children just close their copies.
 */
void device_release(struct device *device);

#endif
