#include "plugin/common/device.h"

#include <stdio.h>
#include <string.h>

static const struct {
	const char *name;
	const char *text;
} faults[DEVICE_FAULT_COUNT] = {
	{ "none", "" },
	{ "missing", "the device does not exist" },
	{ "denied", "no permission to open the device" },
	{ "busy", "the port is in use" },
	{ "console", "the port is the kernel console" },
	{ "not_tty",
	  "the device is not a serial port, or any other that gives messages" },
	{ "failed", "the device cannot be opened" },
	{ "not_phc", "the device is not a PTP clock" },
	{ "no_scale", "its driver does not say which time scale it keeps" },
	{ "no_accuracy", "its driver gives no error bound" },
	{ "no_pulse_input", "the device cannot timestamp a PPS" },
	{ "no_bind", "cannot listen there" },
	{ "connecting", "connecting" },
	{ "unreachable", "cannot connect" },
	{ "unresolved", "the host's name is not resolved" },
	{ "shared", "the port is also held open" },
	{ "pps_missing", "the PPS device does not exist" },
	{ "pps_denied", "no permission to open the PPS device" },
	{ "not_pps", "the pps path is not a PPS device" },
	{ "no_pin", "the PTP clock cannot timestamp that pin" },
	{ "no_modem_lines", "the port has no modem lines" },
};

const char *device_fault_name(enum device_fault fault)
{
	return (unsigned)fault < DEVICE_FAULT_COUNT ? faults[fault].name
						    : "unknown";
}

void device_explain(const struct device_trouble *trouble,
		    char text[DEVICE_EXPLAIN_SIZE])
{
	enum device_fault fault = (unsigned)trouble->fault < DEVICE_FAULT_COUNT
					  ? trouble->fault
					  : DEVICE_FAILED;
	const char *phrase = faults[fault].text;
	char error[80];

	if (fault == DEVICE_BUSY || fault == DEVICE_SHARED)
		snprintf(text, DEVICE_EXPLAIN_SIZE, "%s by %.*s", phrase,
			 DEVICE_HOLDER_SIZE,
			 *trouble->holder ? trouble->holder
					  : "another program");
	else if (fault == DEVICE_FAILED || fault == DEVICE_NO_BIND ||
		 fault == DEVICE_UNREACHABLE)
		snprintf(text, DEVICE_EXPLAIN_SIZE, "%s: %s", phrase,
			 strerror_r(trouble->error, error, sizeof error));
	else
		snprintf(text, DEVICE_EXPLAIN_SIZE, "%s", phrase);
}
