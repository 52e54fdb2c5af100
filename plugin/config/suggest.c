#include "plugin/config/suggest.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define WORD_MAX 24

static size_t least(size_t a, size_t b)
{
	return a < b ? a : b;
}

/** Insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, WORD_MAX), columns = strnlen(b, WORD_MAX);
	size_t cost[WORD_MAX + 1][WORD_MAX + 1];

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			size_t best = i + j;

			if (i && j)
				best = least(
					least(cost[i - 1][j], cost[i][j - 1]) +
						1,
					cost[i - 1][j - 1] +
						(a[i - 1] != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] &&
			    a[i - 2] == b[j - 1])
				best = least(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

const char *suggest_spelling(const char *typo, const char *const words[])
{
	char lower[WORD_MAX + 1] = "";
	size_t length = strnlen(typo, WORD_MAX), best = length > 4 ? 3 : 2;
	const char *found = NULL;

	for (size_t i = 0; i < length; i++)
		lower[i] = (char)tolower((unsigned char)typo[i]);
	for (; *words; words++) {
		size_t distance = edit_distance(lower, *words);

		if (length >= 3 &&
		    strncmp(lower, *words, least(length, strlen(*words))) == 0)
			distance = least(distance, 1);
		if (distance < best) {
			best = distance;
			found = *words;
		}
	}
	return found;
}

const char *suggest_instead(const char *word)
{
	static const struct {
		const char *words, *advice;
	} table[] = {
		{ "refclock",
		  "that line goes in the time daemon's file; here, write \"receiver DEVICE\"" },
		{ "device gps serial tty", "write \"receiver DEVICE\"" },
		{ "confdir sourcedir includefile",
		  "write \"include FOLDER/*.conf\"" },
		{ "maxsources", "it goes on a pool line, after the name" },
		{ "iburst burst",
		  "leave it out: a server always gets a burst at the start" },
		{ "minpoll maxpoll poll",
		  "peers and servers take \"interval SECONDS\"" },
		{ "prefer", "leave it out: ctpd weighs its sources by itself" },
		{ "trust", "only server and pool lines take it" },
		{ "noselect", "it goes at the end of a source's line" },
		{ "bindaddress bind interface", "write \"listen ADDRESS\"" },
		{ "driftfile", "learned values are kept in \"statedir DIR\"" },
		{ "leapsectz leapseclist", "write \"leapfile PATH\"" },
		{ "deny revoke",
		  "to refuse one client, put \"revoke ID\" in the key file" },
		{ "restrict makestep rtcsync",
		  "that line goes in the time daemon's file" },
		{ "speed baudrate", "a receiver line takes \"baud N\"" },
		{ "baud parity pps edge latency offset accuracy",
		  "it goes on the receiver line, after the device" },
		{ "port",
		  "it goes on a listen, peer or server line, after the address" },
		{ "interval",
		  "it goes on a peer or server line, after the host" },
		{ "key",
		  "only a peer line takes \"key ID\", and the keys are in \"keyfile PATH\"" },
	};
	size_t length = strlen(word);

	for (size_t i = 0; i < sizeof(table) / sizeof(*table); i++) {
		for (const char *each = table[i].words; *each;) {
			size_t span = strcspn(each, " ");

			if (span == length && !strncasecmp(each, word, span))
				return table[i].advice;
			each += span + (each[span] == ' ');
		}
	}
	return NULL;
}
