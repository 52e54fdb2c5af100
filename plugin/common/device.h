/* A receiver's open descriptors, or why it could not be opened. */
#ifndef PLUGIN_COMMON_DEVICE_H
#define PLUGIN_COMMON_DEVICE_H

#include "refclock/status.h"

enum device_fault {
	DEVICE_OK,
	DEVICE_MISSING,
	DEVICE_DENIED,
	DEVICE_BUSY,	/* another program has it exclusively */
	DEVICE_CONSOLE, /* the kernel's console */
	DEVICE_NOT_TTY,
	DEVICE_FAILED, /* anything else; see `error` */
	DEVICE_NOT_CLOCK,
	DEVICE_NO_SCALE,
	DEVICE_NO_ACCURACY,
	DEVICE_NO_PULSE_INPUT, /* `pps` alone, on something else */
	DEVICE_NO_BIND,
	DEVICE_CONNECTING,
	DEVICE_UNREACHABLE, /* the connection failed */
	DEVICE_UNRESOLVED,  /* for the supervisor to set */
	/* The rest leave the device open, and serial time goes on. */
	DEVICE_SHARED, /* another program opened it first, and may take bytes */
	DEVICE_PPS_MISSING,
	DEVICE_PPS_DENIED,
	DEVICE_NOT_PPS,
	DEVICE_NO_PIN,
	DEVICE_NO_MODEM_LINES,
	DEVICE_FAULT_COUNT
};

#define DEVICE_HOLDER_SIZE 48

/** Flat, so that it can be sent to the engine. */
struct device_trouble {
	enum device_fault fault;
	int error;			 /* errno, or 0 */
	char holder[DEVICE_HOLDER_SIZE]; /* such as "gpsd (pid 412)", or "" */
};

struct device {
	int fd;	    /* -1 when closed */
	int pps_fd; /* -1 without kernel PPS. For a `phc`, its error bound */
	bool tty;
	bool carrier_pps; /* `pps_fd` was made for this tty's DCD line */
	enum capture capture;
	enum time_scale scale; /* of a `phc` */
	struct device_trouble trouble;
};

const char *device_fault_name(enum device_fault fault);

/** A phrase for people, with the holder or the error; "" for DEVICE_OK. */
#define DEVICE_EXPLAIN_SIZE 160
void device_explain(const struct device_trouble *trouble,
		    char text[DEVICE_EXPLAIN_SIZE]);

#endif
