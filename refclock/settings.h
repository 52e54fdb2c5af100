/* What a user says about one receiver. Flat, so that it can be copied. */
#ifndef REFCLOCK_SETTINGS_H
#define REFCLOCK_SETTINGS_H

#include "sync/types.h"

#define RECEIVER_PATH_SIZE 256
#define GPSD_PORT 2947

/** Room for an NMEA talker's two characters and the terminator. */
#define TALKER_SIZE 3

/** Limits of the options, in seconds. */
#define LATENCY_LOWEST (-1.0)
#define LATENCY_HIGHEST 10.0
#define PULSE_OFFSET_LIMIT 0.5 /* either sign */
#define PULSE_ACCURACY_LOWEST 1e-9
#define PULSE_ACCURACY_HIGHEST 0.1
#define CLOCK_ACCURACY_HIGHEST 1.0
#define PIN_HIGHEST 255

/** gpsd attaches to the SHM units below this. */
#define GPSD_UNITS 8

enum transport {
	TRANSPORT_TTY, /* or another local device, or a FIFO */
	TRANSPORT_TCP,
	TRANSPORT_GPSD,
	TRANSPORT_UDP,
	TRANSPORT_PULSE, /* `pps`: there are no bytes */
	TRANSPORT_PHC,
};

enum parity {
	PARITY_AUTO,
	PARITY_NONE,
	PARITY_ODD,
	PARITY_EVEN,
};

enum pps_mode {
	PPS_AUTO, /* the tty's DCD line, if it pulses */
	PPS_NONE,
	PPS_PATH,
	PPS_LINE, /* the modem line that the user has named */
};

enum modem_line {
	MODEM_DCD,
	MODEM_CTS,
	MODEM_DSR,
	MODEM_RI,
};

enum time_scale {
	SCALE_UNKNOWN,
	SCALE_UTC,
	SCALE_TAI,
};

enum edge {
	EDGE_AUTO,
	EDGE_ASSERT,
	EDGE_CLEAR,
};

struct receiver_settings {
	char name[NAME_SIZE];
	char device[RECEIVER_PATH_SIZE]; /* as written; the path of a tty */
	enum transport transport;
	char host[RECEIVER_PATH_SIZE]; /* tcp and gpsd; without brackets */
	uint16_t port;
	/* From gpsd://HOST[:PORT]/dev/NAME, which picks one of gpsd's devices:
	 * "/dev/NAME", with no quote, backslash or control byte. Else "". */
	char gpsd_device[RECEIVER_PATH_SIZE];

	unsigned baud; /* 0 for auto; else one that baud_supported() takes */
	enum parity parity;
	enum pps_mode pps;
	char pps_path[RECEIVER_PATH_SIZE];
	enum modem_line modem_line;
	unsigned pin; /* of a PTP clock */
	bool pin_given;
	enum edge edge;
	enum time_scale scale; /* of a `phc` */
	bool noselect;

	bool latency_given;
	double latency_min; /* no more than latency_max */
	double latency_max;
	double offset;
	double accuracy; /* 0 to take it from the capture path */

	char talker[TALKER_SIZE]; /* the only one to believe, or "" */
	bool trust_unchecked; /* `unchecked trust`: no validity, no checksum */
	bool ignore_jamming;  /* `jamming ignore` */
};

/** The documented defaults, with no name and no device. */
struct receiver_settings receiver_settings_default(void);

/** Whether its bytes come through a socket. */
static inline bool receiver_is_remote(const struct receiver_settings *settings)
{
	return settings->transport == TRANSPORT_TCP ||
	       settings->transport == TRANSPORT_GPSD ||
	       settings->transport == TRANSPORT_UDP;
}

/** The standard rates in rising order, from index 0; 0 after the last. */
unsigned baud_standard(unsigned index);
bool baud_supported(unsigned baud);

/** The words of the configuration, such as "odd" and "assert". */
const char *parity_name(enum parity parity);
const char *modem_line_name(enum modem_line line);
const char *edge_name(enum edge edge);

#endif
