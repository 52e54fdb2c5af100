/*
 * What kind of device a path names, and how to open the kinds that are no tty.
 */
#ifndef PLUGIN_SUPERVISOR_DEVICE_KINDS_H
#define PLUGIN_SUPERVISOR_DEVICE_KINDS_H

#include <sys/stat.h>

#include "plugin/common/device.h"

/** Whether a receiver's bytes can come from such a file. */
bool device_carries_bytes(const struct stat *file);

bool device_is_clock(const char *path);

/**
 * Sets the `scale` of the PTP clock at `clock`, and opens its error bound as
 * `pps_fd` if the driver has one. Returns what the settings lack, or DEVICE_OK.
 */
enum device_fault device_study_clock(struct device *device,
				     const struct stat *clock,
				     const struct receiver_settings *settings);

/**
 * For `ctpd --check`: why a source cannot work with the devices that exist now,
 * or NULL. It opens no device, and one that is missing may yet be plugged in.
 */
const char *device_refusal(const struct receiver_settings *settings);

#endif
