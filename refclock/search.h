/* Finds the baud rate and parity by trying them until messages parse. */
#ifndef REFCLOCK_SEARCH_H
#define REFCLOCK_SEARCH_H

#include "refclock/settings.h"

#include <stddef.h>

struct line_setting {
	unsigned baud; /* 0 over TCP */
	enum parity parity;
};

/** Callers may read `line` and `found`. */
struct search {
	struct line_setting line;
	bool found; /* a message has parsed with it */

	struct line_setting wanted;
	unsigned next;
	size_t unparsed;
	nanos unparsed_since;
};

/** `hint` is a rate to try first, or 0. Only a tty `has_rate`. */
void search_init(struct search *search,
		 const struct receiver_settings *settings, unsigned hint,
		 bool has_rate);

/** Call for bytes before they are decoded, and for each message in them. */
void search_bytes(struct search *search, size_t count, nanos now);
void search_message(struct search *search);

/** Returns true when it gives up on the line's settings for the next ones. */
bool search_step(struct search *search, nanos now);

#endif
