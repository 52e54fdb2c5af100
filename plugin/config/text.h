/* A file's bytes in memory. Private to plugin/config/. */
#ifndef PLUGIN_CONFIG_TEXT_H
#define PLUGIN_CONFIG_TEXT_H

#include <stddef.h>

struct text {
	char *bytes;
	size_t length;
};

/**
 * Stops one byte past LINES_FILE_MAX, for the parser to refuse. Returns 0, or
 * -1 with errno set. Call text_free() in either case.
 */
int text_read(struct text *text, int fd);

/** Erases the bytes too, since they may be keys. */
void text_free(struct text *text);

#endif
