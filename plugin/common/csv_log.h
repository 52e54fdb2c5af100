/*
 * The CSV files of `logdir`. The engine makes rows and the supervisor appends
 * them, so a slow disk never delays a sample. A file is opened anew for each
 * write, so it can be renamed, removed or truncated at any time, with no
 * signal.
 */
#ifndef PLUGIN_COMMON_CSV_LOG_H
#define PLUGIN_COMMON_CSV_LOG_H

#include <stdint.h>
#include <sys/types.h>

#define BATCH_SIZE 8192

enum book {
	BOOK_SAMPLES,
	BOOK_SOURCES,
	BOOK_PEERS,
	BOOK_COUNT
};

/* Engine to supervisor: whole rows for one file, cut off after the last. */
struct batch {
	uint8_t book;
	char text[BATCH_SIZE];
};

/* Supervisor to engine, after each batch. */
struct receipt {
	uint32_t lost; /* rows */
	int32_t error;
};

uint32_t csv_count_rows(const char *text, size_t length);

/** Neither of these blocks. */
ssize_t csv_send(int fd, void *data, size_t size);
ssize_t csv_receive(int fd, void *data, size_t size);

#endif
