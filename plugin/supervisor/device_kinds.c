#include "plugin/supervisor/device_kinds.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/major.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define SYSFS_PATH_SIZE 96

/* By the start of `clock_name`. Others, such as vmclock's, have varied. */
static const struct {
	const char *name;
	enum time_scale scale;
} scales[] = {
	{ "ena-ptp", SCALE_UTC },
	{ "hyperv", SCALE_UTC },
	{ "KVM virtual PTP", SCALE_UTC },
	{ "ptp_ocp", SCALE_TAI },
};

static const char *sysfs_path(char path[SYSFS_PATH_SIZE],
			      const struct stat *file, const char *name)
{
	snprintf(path, SYSFS_PATH_SIZE, "/sys/dev/char/%u:%u/%s",
		 major(file->st_rdev), minor(file->st_rdev), name);
	return path;
}

/* Returns 1 or 0; or -1 if sysfs does not know the device, as with a pty. */
static int is_of_class(const struct stat *file, const char *class)
{
	char path[SYSFS_PATH_SIZE], target[PATH_MAX] = "";
	const char *slash;

	if (!S_ISCHR(file->st_mode))
		return 0;
	if (readlink(sysfs_path(path, file, "subsystem"), target,
		     sizeof target - 1) < 0)
		return -1;
	slash = strrchr(target, '/');
	return slash && strcmp(slash + 1, class) == 0;
}

bool device_carries_bytes(const struct stat *file)
{
	return S_ISFIFO(file->st_mode) ||
	       (S_ISCHR(file->st_mode) && major(file->st_rdev) != MEM_MAJOR &&
		is_of_class(file, "pps") != 1 && is_of_class(file, "ptp") != 1);
}

bool device_is_clock(const char *path)
{
	struct stat file;

	return stat(path, &file) == 0 && is_of_class(&file, "ptp") == 1;
}

static enum time_scale clock_scale(const struct stat *clock)
{
	char path[SYSFS_PATH_SIZE], name[64] = "";
	int fd = open(sysfs_path(path, clock, "clock_name"),
		      O_RDONLY | O_CLOEXEC);
	bool named = fd >= 0 && read(fd, name, sizeof name - 1) > 0;

	if (fd >= 0)
		close(fd);
	for (size_t i = 0; named && i < sizeof scales / sizeof *scales; i++)
		if (!strncmp(name, scales[i].name, strlen(scales[i].name)))
			return scales[i].scale;
	return SCALE_UNKNOWN;
}

enum device_fault device_study_clock(struct device *device,
				     const struct stat *clock,
				     const struct receiver_settings *settings)
{
	char path[SYSFS_PATH_SIZE];

	device->scale = settings->scale ? settings->scale : clock_scale(clock);
	if (device->scale == SCALE_UNKNOWN)
		return DEVICE_NO_SCALE;
	device->pps_fd = open(sysfs_path(path, clock, "device/phc_error_bound"),
			      O_RDONLY | O_CLOEXEC);
	return device->pps_fd >= 0 || settings->accuracy > 0
		       ? DEVICE_OK
		       : DEVICE_NO_ACCURACY;
}

static const char *clock_refusal(const struct stat *file,
				 const struct receiver_settings *settings)
{
	struct device device = { .pps_fd = -1 };
	enum device_fault fault;

	if (!is_of_class(file, "ptp"))
		return "it is not a PTP clock; `ls /dev/ptp*` lists them";
	fault = device_study_clock(&device, file, settings);
	if (device.pps_fd >= 0)
		close(device.pps_fd);
	if (fault == DEVICE_NO_SCALE)
		return "its driver does not say which time scale it keeps; add `scale utc` or `scale tai`, and `accuracy`";
	return fault ? "its driver gives no error bound; add `accuracy S`"
		     : NULL;
}

static const char *pulse_refusal(const struct receiver_settings *settings)
{
	struct stat file;

	if (settings->pps != PPS_PATH || stat(settings->pps_path, &file) < 0)
		return NULL;
	if (settings->pin_given && !is_of_class(&file, "ptp"))
		return "`pin` is for a PTP clock, such as /dev/ptp0";
	if (!is_of_class(&file, "pps") && !is_of_class(&file, "ptp"))
		return "the pps path is neither a PPS device nor a PTP clock";
	return NULL;
}

const char *device_refusal(const struct receiver_settings *settings)
{
	bool local = settings->transport == TRANSPORT_TTY;
	struct stat file;

	if (settings->transport == TRANSPORT_PHC)
		return stat(settings->device, &file) < 0
			       ? NULL
			       : clock_refusal(&file, settings);
	if (!local || stat(settings->device, &file) < 0)
		return pulse_refusal(settings);
	if (is_of_class(&file, "pps") == 1)
		return "it is a PPS device; write `pps DEVICE`, alone or on the line of its receiver";
	if (is_of_class(&file, "ptp") == 1)
		return "it is a PTP clock; write `phc DEVICE`";
	if (!device_carries_bytes(&file))
		return "it is not a serial port, a receiver's device or a FIFO; `ctpc decode` reads recordings";
	if (!is_of_class(&file, "tty") &&
	    (settings->baud || settings->parity != PARITY_AUTO ||
	     settings->pps == PPS_LINE))
		return "it is no serial port, and so has no baud rate, parity or modem lines";
	return pulse_refusal(settings);
}
