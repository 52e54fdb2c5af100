/*
 * Where a played receiver's bytes go: a pty behind a symlink, or TCP clients.
 */
#ifndef TOOLS_CTPSIM_RECEIVER_OUTLET_H
#define TOOLS_CTPSIM_RECEIVER_OUTLET_H

#include <stddef.h>

#include "refclock/settings.h"

#define OUTLET_CLIENTS 8

struct outlet {
	const char *link; /* NULL for TCP */
	int fd;		  /* the pty's master, or the listening socket */
	char pty[32];
	int clients[OUTLET_CLIENTS];
};

/** `place` is a path, or tcp://HOST:PORT. Returns NULL, or what went wrong. */
const char *outlet_open(struct outlet *outlet, const char *place);
void outlet_close(struct outlet *outlet);

/** Never blocks. As on a real line, what nobody takes is lost. */
void outlet_write(struct outlet *outlet, const uint8_t *bytes, size_t length);

/** Whether the reader has set the pty like this. 0 and auto match anything. */
bool outlet_matches(const struct outlet *outlet, unsigned baud,
		    enum parity parity);

#endif
