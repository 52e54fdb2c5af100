#include "plugin/supervisor/device_open.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "plugin/supervisor/device_kinds.h"
#include "plugin/supervisor/holder.h"
#include "refclock/extts.h"
#include "refclock/pps.h"
#include "refclock/serial.h"

/* Read-only, so that not even a subverted reader can command a receiver. */
#define OPEN_FLAGS (O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

void device_release(struct device *device)
{
	if (device->pps_fd >= 0)
		close(device->pps_fd);
	if (device->fd >= 0) {
		if (device->tty)
			serial_release(device->fd);
		close(device->fd);
	}
	device->fd = device->pps_fd = -1;
}

static void device_note(struct device *device, enum device_fault fault)
{
	device->trouble.fault = fault;
	device->trouble.error = errno;
}

static bool device_fail(struct device *device, enum device_fault fault)
{
	device_note(device, fault);
	device_release(device);
	return false;
}

static enum device_fault fault_from(int error)
{
	switch (error) {
	case ENOENT:
	case ENOTDIR:
	case ENODEV:
	case ENXIO:
		return DEVICE_MISSING;
	case EACCES:
	case EPERM:
		return DEVICE_DENIED;
	case EBUSY:
		return DEVICE_BUSY;
	case ENOTTY:
		return DEVICE_NOT_TTY;
	default:
		return DEVICE_FAILED;
	}
}

/* Where a tty is among the kernel's devices. A pty is nowhere. */
static bool tty_place(const char *link, char place[PATH_MAX])
{
	ssize_t length = readlink(link, place, PATH_MAX - 1);

	place[length > 0 ? length : 0] = '\0';
	return strchr(place, '/') != NULL;
}

static enum capture pps_capture(int fd)
{
	char name[64], link[96], place[PATH_MAX];

	if (!pps_source(fd, name, sizeof name))
		return CAPTURE_KERNEL;
	snprintf(link, sizeof link, "/sys/class/tty/%s", name);
	return tty_place(link, place) && strstr(place, "/usb") ? CAPTURE_USB
							       : CAPTURE_KERNEL;
}

static bool device_open_pin(struct device *device, const char *path,
			    const struct receiver_settings *settings)
{
	/*
	 * The kernel asks for write access. The sandbox keeps the clock safe.
	 */
	int fd = open(path, (OPEN_FLAGS & ~O_ACCMODE) | O_RDWR);

	if (fd < 0 || extts_enable(fd, settings->pin, settings->edge) < 0) {
		device_note(device, fd < 0 ? DEVICE_PPS_DENIED : DEVICE_NO_PIN);
		if (fd >= 0)
			close(fd);
		return false;
	}
	device->pps_fd = fd;
	device->capture = CAPTURE_NIC;
	return true;
}

static bool device_open_pps(struct device *device, const char *path,
			    const struct receiver_settings *settings)
{
	struct pps_stamp stamps[2];
	int fd = open(path, OPEN_FLAGS);
	bool is_clock;

	if (fd < 0) {
		device_note(device, fault_from(errno) == DEVICE_DENIED
					    ? DEVICE_PPS_DENIED
					    : DEVICE_PPS_MISSING);
		return false;
	}
	if (pps_fetch(fd, stamps) == 0) {
		device->pps_fd = fd;
		device->capture = pps_capture(fd);
		return true;
	}
	is_clock = extts_is_clock(fd);
	if (!is_clock)
		device_note(device, DEVICE_NOT_PPS);
	close(fd);
	return is_clock && device_open_pin(device, path, settings);
}

/* The kernel timestamps only DCD. */
static void device_watch_line(struct device *device, dev_t number,
			      const struct receiver_settings *settings)
{
	struct device_trouble before = device->trouble;
	char link[64], place[PATH_MAX], path[PATH_MAX];
	bool level;

	snprintf(link, sizeof link, "/sys/dev/char/%u:%u", major(number),
		 minor(number));
	if (!device->tty ||
	    serial_carrier(device->fd, settings->modem_line, &level) < 0) {
		if (settings->pps == PPS_LINE)
			device_note(device, DEVICE_NO_MODEM_LINES);
		return;
	}
	device->carrier_pps = tty_place(link, place) &&
			      settings->modem_line == MODEM_DCD &&
			      pps_attach(device->fd, strrchr(place, '/') + 1,
					 path, sizeof path) &&
			      device_open_pps(device, path, settings);
	/* A container's /dev never gets the new device, and nobody named it. */
	if (device->trouble.fault == DEVICE_PPS_MISSING)
		device->trouble = before;
	if (!device->carrier_pps)
		device->capture =
			strstr(place, "/usb") ? CAPTURE_USB_WAIT : CAPTURE_WAIT;
}

/* A device counts as open while it has an `fd`, though no bytes come. */
static bool device_open_pulse(struct device *device,
			      const struct receiver_settings *settings)
{
	if (device_open_pps(device, settings->pps_path, settings)) {
		device->fd = fcntl(device->pps_fd, F_DUPFD_CLOEXEC, 0);
		return device->fd >= 0 || device_fail(device, DEVICE_FAILED);
	}
	device->trouble.fault = device->trouble.fault == DEVICE_PPS_DENIED
					? DEVICE_DENIED
					: DEVICE_NO_PULSE_INPUT;
	return false;
}

static bool device_open_clock(struct device *device, const struct stat *clock,
			      const struct receiver_settings *settings)
{
	enum device_fault fault;

	device->fd = open(settings->device, OPEN_FLAGS);
	if (device->fd < 0)
		return device_fail(device, fault_from(errno));
	fault = extts_is_clock(device->fd)
			? device_study_clock(device, clock, settings)
			: DEVICE_NOT_CLOCK;
	device->capture = CAPTURE_CLOCK;
	return fault == DEVICE_OK || device_fail(device, fault);
}

static bool device_claim(struct device *device, const char *path,
			 const struct receiver_settings *settings)
{
	device->fd = open(path, OPEN_FLAGS);
	if (device->fd < 0)
		return false;
	/* What is no tty has nothing to claim or to set. */
	if (serial_claim(device->fd) < 0)
		return errno == ENOTTY || errno == EINVAL;
	device->tty = true;
	/* At once, since a fresh port echoes what the receiver says. */
	return serial_configure(device->fd,
				settings->baud ? settings->baud : 9600,
				settings->parity) == 0;
}

bool device_open(struct device *device,
		 const struct receiver_settings *settings)
{
	struct device_trouble before = device->trouble;
	char *holder = device->trouble.holder;
	struct stat tty;

	*device = (struct device){ .fd = -1, .pps_fd = -1 };
	if (stat(settings->device, &tty) < 0)
		return device_fail(device, fault_from(errno));
	errno = 0;
	if (settings->transport == TRANSPORT_PULSE)
		return device_open_pulse(device, settings);
	if (settings->transport == TRANSPORT_PHC)
		return device_open_clock(device, &tty, settings);
	if (!device_carries_bytes(&tty))
		return device_fail(device, DEVICE_NOT_TTY);
	if (S_ISCHR(tty.st_mode) &&
	    holder_is_console("/proc/consoles", tty.st_rdev))
		return device_fail(device, DEVICE_CONSOLE);
	if (!device_claim(device, settings->device, settings)) {
		device_fail(device, fault_from(errno));
		if (device->trouble.fault != DEVICE_BUSY)
			return false;
		if (before.fault == DEVICE_BUSY && *before.holder)
			device->trouble = before;
		else
			holder_find(&tty, holder);
		return false;
	}
	if (S_ISCHR(tty.st_mode) && holder_find(&tty, holder))
		device->trouble.fault = DEVICE_SHARED;
	/* Never with `pps PATH`: attaching would create a /dev/ppsN of that
	 * name while the device that is meant is still missing. */
	if (settings->pps == PPS_AUTO || settings->pps == PPS_LINE)
		device_watch_line(device, tty.st_rdev, settings);
	if (settings->pps == PPS_PATH)
		device_open_pps(device, settings->pps_path, settings);
	return true;
}

bool device_improvable(const struct device *device,
		       const struct receiver_settings *settings)
{
	struct device trial = { .fd = -1, .pps_fd = -1 };
	bool opened = settings->pps == PPS_PATH && device->fd >= 0 &&
		      device->pps_fd < 0 &&
		      device_open_pps(&trial, settings->pps_path, settings);

	device_release(&trial);
	return opened;
}

static void connection_prepare(int fd)
{
	static const int options[][3] = {
		{ SOL_SOCKET, SO_TIMESTAMPNS, 1 },
		/*
		 * Nothing is sent, so only these show that the far end is gone.
		 */
		{ SOL_SOCKET, SO_KEEPALIVE, 1 },
		{ IPPROTO_TCP, TCP_KEEPIDLE, 4 },
		{ IPPROTO_TCP, TCP_KEEPINTVL, 2 },
		{ IPPROTO_TCP, TCP_KEEPCNT, 3 },
	};

	for (size_t i = 0; i < sizeof options / sizeof *options; i++)
		setsockopt(fd, options[i][0], options[i][1], &options[i][2],
			   sizeof(int));
}

static bool device_listen(struct device *device,
			  const struct receiver_settings *settings,
			  const struct sockaddr *address, socklen_t length)
{
	int on = 1;

	device->fd = socket(address->sa_family,
			    SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (device->fd < 0 || bind(device->fd, address, length) < 0)
		return device_fail(device, DEVICE_NO_BIND);
	setsockopt(device->fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
	return device_connected(device, settings);
}

bool device_connect(struct device *device,
		    const struct receiver_settings *settings,
		    const struct sockaddr *address, socklen_t length)
{
	*device = (struct device){ .pps_fd = -1 };
	if (settings->transport == TRANSPORT_UDP)
		return device_listen(device, settings, address, length);
	device->fd = socket(address->sa_family,
			    SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (device->fd < 0)
		return device_fail(device, DEVICE_UNREACHABLE);
	connection_prepare(device->fd);
	if (connect(device->fd, address, length) == 0)
		return device_connected(device, settings);
	if (errno != EINPROGRESS)
		return device_fail(device, DEVICE_UNREACHABLE);
	device->trouble.fault = DEVICE_CONNECTING;
	return false;
}

/* Asks gpsd for the receiver's own bytes, and none of its conclusions. */
static bool gpsd_watch(int fd, const char *path)
{
	char request[RECEIVER_PATH_SIZE + 64];
	int length = snprintf(request, sizeof request,
			      "?WATCH={\"enable\":true,\"raw\":2%s%s%s};\n",
			      *path ? ",\"device\":\"" : "", path,
			      *path ? "\"" : "");

	return send(fd, request, (size_t)length, MSG_NOSIGNAL) == length;
}

bool device_connected(struct device *device,
		      const struct receiver_settings *settings)
{
	socklen_t size = sizeof(int);
	int error = 0;

	if (getsockopt(device->fd, SOL_SOCKET, SO_ERROR, &error, &size) < 0)
		error = errno;
	errno = error;
	if (error || (settings->transport == TRANSPORT_GPSD &&
		      !gpsd_watch(device->fd, settings->gpsd_device)))
		return device_fail(device, DEVICE_UNREACHABLE);
	device->trouble = (struct device_trouble){ 0 };
	if (settings->pps == PPS_PATH)
		device_open_pps(device, settings->pps_path, settings);
	return true;
}
