/*
 * The interfaces of `hwtimestamp`, as the supervisor hands them to the engine.
 */
#ifndef PLUGIN_COMMON_NIC_H
#define PLUGIN_COMMON_NIC_H

#include "plugin/config/config.h"

#define NIC_FAULT_SIZE 160

struct nic {
	char name[16];
	unsigned index; /* the kernel's; 0 if there is no such interface */
	char fault[NIC_FAULT_SIZE]; /* why it cannot be used; "" if it can */
};

struct nics {
	bool wanted; /* whether there is a directive */
	unsigned count;
	struct nic of[MAX_NICS];
};

/** Both are read-only, and -1 unless the interface can be used. */
struct nic_fds {
	int clock; /* its /dev/ptpN */
	int speed; /* its speed in sysfs */
};

#endif
