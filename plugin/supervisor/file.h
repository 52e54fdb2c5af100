/* Small chores on paths. Failures return -1 with errno set. */
#ifndef PLUGIN_SUPERVISOR_FILE_H
#define PLUGIN_SUPERVISOR_FILE_H

#include <stdbool.h>
#include <sys/types.h>

/** Reads and terminates a text of under `size` bytes, or fails with EFBIG. */
ssize_t file_read(const char *path, char *text, size_t size);

/** Whatever fails or is killed, `path` holds the old text or the new. */
int file_replace(const char *path, const char *text, size_t length);

/** Makes a folder and those above it, with mode 0755. 1 if it is new, else 0.
 */
int folder_make(const char *path);

/**
 * Returns a non-blocking Unix datagram socket that is connected to `path`. The
 * first byte of an abstract name stands for the zero.
 */
int datagram_connect(const char *path, bool abstract);

#endif
