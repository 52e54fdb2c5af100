/* The lines that make chrony and ntpd read ctpd's outputs. */
#ifndef PLUGIN_COMMON_ADVICE_H
#define PLUGIN_COMMON_ADVICE_H

#include "plugin/config/config.h"

/* Outputs are numbered from 0: first each `shm`, then each `sock`. */
#define MAX_OUTPUTS (MAX_SHMS + MAX_SOCKS)

#define ADVICE_SIZE 280

struct advice {
	char output[ADVICE_SIZE]; /* as in ctpd.conf, such as "shm 0" */
	char chrony[ADVICE_SIZE];
	char ntpd[ADVICE_SIZE]; /* "" for a socket, which ntpd cannot read */
};

struct advice advice_for(const struct config *config, unsigned output);

/** Prints what `ctpd --check` shows. */
void advice_print(const struct config *config);

#endif
