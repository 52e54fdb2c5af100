/* The supervisor's side of the receivers: an open device and a reader each. */
#ifndef PLUGIN_SUPERVISOR_PORTS_H
#define PLUGIN_SUPERVISOR_PORTS_H

#include "plugin/reader/reader.h"
#include "plugin/supervisor/device_open.h"
#include "plugin/supervisor/names.h"
#include "plugin/supervisor/state.h"

struct port {
	const struct receiver_settings *settings;
	struct device device;
	bool ready;
	struct child reader;
	/* Both ends stay here, so that either process can restart alone. */
	int reader_end;
	int engine_end;
	nanos due; /* of the next attempt to open, or to do better */
	unsigned attempts;
	enum device_fault logged;
	struct order_port told;
};

struct ports {
	const struct config *config;
	const struct names *names;
	const struct state *state;
	const struct leap_list *leaps;
	const struct status_page *page;
	bool born_root;
	struct port of[MAX_RECEIVERS];
};

/**
 * With the five pointers set, opens what it can. Call it before giving up root.
 * Returns 0, or -1 with errno set.
 */
int ports_open(struct ports *ports);

void ports_fence(const struct ports *ports, struct fence *fence);

/** The descriptor to poll for POLLOUT while a connection is made, or -1. */
int port_poll_fd(const struct port *port);

/** Call it when that descriptor is ready. */
void port_connected(struct port *port, nanos now);

/** Ends the reader and lets go of the device, until a later ports_tend(). */
void port_close(struct port *port, nanos now);

/** Takes `hung_readers` from a beat. They end as after a crash. */
void ports_kill_hung(const struct ports *ports, uint32_t hung, nanos now);

void ports_tend(struct ports *ports, struct turn *turn);

#endif
