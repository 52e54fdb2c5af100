/* Turns hardware timestamps on, for `hwtimestamp`. */
#ifndef PLUGIN_SUPERVISOR_NICS_H
#define PLUGIN_SUPERVISOR_NICS_H

#include "plugin/common/nic.h"

/**
 * Call once, before CAP_NET_ADMIN is given up. A VLAN, bond or bridge stands
 * for the interfaces under it. What cannot be used is logged, and its links get
 * software timestamps. An interface's setting is only ever widened, and stays
 * so after ctpd has ended: other programs may have come to rely on it.
 */
void nics_open(const struct config *config, struct nics *nics,
	       struct nic_fds fds[MAX_NICS]);

#endif
