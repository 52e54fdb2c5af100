/*
 * What each output promises, and the lines that tell a time daemon so. SHM and
 * SOCK carry no error bound to chrony, which believes its `delay` option.
 */
#ifndef PLUGIN_COMMON_ADVICE_H
#define PLUGIN_COMMON_ADVICE_H

#include "plugin/config/config.h"

/* Outputs are numbered from 0: first each `shm`, then each `sock`. */
#define MAX_OUTPUTS (MAX_SHMS + MAX_SOCKS)

#define ADVICE_SIZE 340

/** An output with at most this `maxerror` beats servers on the Internet. */
#define ADVICE_PREFER_LIMIT 0.01

enum daemon_kind {
	DAEMON_NTPD_RS,
	DAEMON_CHRONY,
	DAEMON_NTPD,
	DAEMON_COUNT
};

struct advice {
	char output[120]; /* as in ctpd.conf, such as "shm 0" */
	double maxerror;  /* its own, or else the global one */
	bool own_maxerror;
	bool preferred;
	char refid[5];
	char chrony[ADVICE_SIZE];
	char ntpd[ADVICE_SIZE]; /* "" for a socket, which ntpd cannot read */
};

struct advice advice_for(const struct config *config, unsigned output);

/** Takes "chrony", "ntpd", "ntpsec" or "ntpd-rs"; else gives DAEMON_COUNT. */
enum daemon_kind advice_daemon(const char *name);

/** Prints what `ctpd --check` shows. */
void advice_print_all(const struct config *config);

/** Prints a drop-in file. Returns -1, having logged, if no output suits. */
int advice_print(const struct config *config, enum daemon_kind daemon);

#endif
