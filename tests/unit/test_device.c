/* Opening devices, on ptys of the test's own. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "plugin/supervisor/device_open.h"
#include "plugin/supervisor/holder.h"
#include "refclock/serial.h"
#include "tests/unit/unit.h"

/* Returns the master. */
static int make_pty(struct receiver_settings *settings)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);

	*settings = receiver_settings_default();
	CU_ASSERT(master >= 0 && unlockpt(master) == 0 &&
		  ptsname_r(master, settings->device, RECEIVER_PATH_SIZE) == 0);
	return master;
}

static enum device_fault fault_of(const char *path)
{
	struct receiver_settings settings = receiver_settings_default();
	struct device device = { 0 };

	snprintf(settings.device, RECEIVER_PATH_SIZE, "%s", path);
	CU_ASSERT_FALSE(device_open(&device, &settings));
	CU_ASSERT_EQUAL(device.fd, -1);
	return device.trouble.fault;
}

TEST(device, what_is_no_port_is_named)
{
	CU_ASSERT_EQUAL(fault_of("/dev/null/none"), DEVICE_MISSING);
	CU_ASSERT_EQUAL(fault_of("/dev/null"), DEVICE_NOT_TTY);
	CU_ASSERT_EQUAL(fault_of("/"), DEVICE_NOT_TTY);
}

TEST(device, a_port_is_flushed_set_and_held_until_it_is_released)
{
	struct receiver_settings settings;
	int master = make_pty(&settings);
	struct device device = { 0 };
	enum parity parity;
	unsigned baud;
	char byte;

	settings.baud = 115200;
	settings.parity = PARITY_ODD;
	CU_ASSERT(write(master, "stale\n", 6) == 6);
	CU_ASSERT_FATAL(device_open(&device, &settings));
	CU_ASSERT_EQUAL(device.capture, CAPTURE_NONE);
	CU_ASSERT(read(device.fd, &byte, 1) < 0);
	CU_ASSERT(write(device.fd, "x", 1) < 0);
	CU_ASSERT(serial_query(device.fd, &baud, &parity) == 0 &&
		  baud == 115200 && parity == PARITY_ODD);
	CU_ASSERT_EQUAL(fault_of(settings.device), DEVICE_BUSY);
	device_release(&device);
	CU_ASSERT(device_open(&device, &settings));
	device_release(&device);
	close(master);
}

TEST(device, a_bad_pps_path_leaves_the_port_open)
{
	static const char *const paths[] = { "/dev/null/none", "/dev/null" };
	struct receiver_settings settings;
	int master = make_pty(&settings);
	struct device device = { 0 };

	settings.pps = PPS_PATH;
	for (unsigned i = 0; i < 2; i++) {
		snprintf(settings.pps_path, RECEIVER_PATH_SIZE, "%s", paths[i]);
		CU_ASSERT(device_open(&device, &settings));
		CU_ASSERT_EQUAL(device.trouble.fault,
				i ? DEVICE_NOT_PPS : DEVICE_PPS_MISSING);
		CU_ASSERT_FALSE(device_improvable(&device, &settings));
		device_release(&device);
	}
	close(master);
}

TEST(device, an_enabled_console_is_recognised)
{
	static const char list[] =
		"ttyS1                -W- (EC p a)    4:65\n"
		"ttyAMA0              -W- (   p a)  204:64\n";
	char path[] = "/tmp/ctp-consoles-XXXXXX";
	int fd = mkstemp(path);

	CU_ASSERT(write(fd, list, strlen(list)) > 0);
	CU_ASSERT(holder_is_console(path, makedev(4, 65)));
	CU_ASSERT_FALSE(holder_is_console(path, makedev(4, 64)));
	CU_ASSERT_FALSE(holder_is_console(path, makedev(204, 64)));
	unlink(path);
	close(fd);
}
