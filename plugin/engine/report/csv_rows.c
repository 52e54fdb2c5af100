#include "plugin/engine/report/csv_rows.h"

#include "plugin/common/csv_log.h"
#include "plugin/engine/report/describe.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define ROW_SIZE 512

struct writer {
	int fd;
	struct snapshot *snapshot;
	size_t length;
	struct batch batch;
};

static void writer_flush(struct writer *writer)
{
	if (writer->length &&
	    csv_send(writer->fd, &writer->batch, writer->length + 1) < 0)
		writer->snapshot->log.dropped +=
			csv_count_rows(writer->batch.text, writer->length);
	writer->length = 0;
}

__attribute__((format(printf, 2, 3))) static void
writer_print(struct writer *writer, const char *format, ...)
{
	size_t room = BATCH_SIZE - writer->length;
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vsnprintf(writer->batch.text + writer->length, room, format,
			   arguments);
	va_end(arguments);
	if (length > 0 && (size_t)length < room)
		writer->length += (size_t)length;
}

static void row_begin(struct writer *writer, enum book book)
{
	nanos now = writer->snapshot->system;

	if (book != writer->batch.book ||
	    writer->length > BATCH_SIZE - ROW_SIZE)
		writer_flush(writer);
	writer->batch.book = (uint8_t)book;
	writer_print(writer, "%lld.%03d", (long long)(now / NANOS_PER_SECOND),
		     (int)(now % NANOS_PER_SECOND / 1000000));
}

/* No cell ever needs quotes, and no spreadsheet takes one for a formula. */
static void cell_text(struct writer *writer, const char *text)
{
	char cell[96];
	size_t length = 0;

	for (; text && text[length] && length < sizeof cell - 1; length++) {
		cell[length] = status_printable(text[length]);
		if (strchr(length ? ",;\"" : ",;\"=+-@ ", cell[length]))
			cell[length] = '_';
	}
	cell[length] = '\0';
	writer_print(writer, ",%s", cell);
}

static void cell_real(struct writer *writer, bool known, double value,
		      int decimals)
{
	if (known && fabs(value) < 1e12)
		writer_print(writer, ",%.*f", decimals, value);
	else
		writer_print(writer, ",");
}

#define CELL(writer, message, field, decimals)                                 \
	cell_real(writer, (message)->has_##field, (message)->field, decimals)

#define CELL_OFFSETS(writer, message)                                          \
	(CELL(writer, message, offset, 9),                                     \
	 CELL(writer, message, offset_min, 9),                                 \
	 CELL(writer, message, offset_max, 9))

static void row_end(struct writer *writer, const char *cause)
{
	cell_text(writer, cause);
	writer_print(writer, "\n");
}

static void row_sample(struct writer *writer, const Status__Node *node)
{
	row_begin(writer, BOOK_SAMPLES);
	cell_text(writer, node->state);
	cell_text(writer, node->feeding ? "1" : "0");
	CELL_OFFSETS(writer, node);
	CELL(writer, node, frequency, 12);
	CELL(writer, node, noise, 9);
	row_end(writer, node->cause);
}

static void row_source(struct writer *writer, const Status__Source *source)
{
	row_begin(writer, BOOK_SOURCES);
	cell_text(writer, source->name);
	cell_text(writer, source->kind);
	cell_text(writer, source->state);
	CELL_OFFSETS(writer, source);
	row_end(writer, source->cause);
}

static void row_peer(struct writer *writer, const Status__Peer *peer)
{
	row_begin(writer, BOOK_PEERS);
	cell_text(writer, peer->name);
	cell_text(writer, peer->address);
	cell_text(writer, peer->state);
	CELL(writer, peer, delay_out, 9);
	CELL(writer, peer, delay_in, 9);
	CELL(writer, peer, skew, 12);
	CELL(writer, peer, weight, 4);
	CELL(writer, peer, residual, 9);
	row_end(writer, peer->cause);
}

static void part_write(const Status__Report *part, void *writer)
{
	if (part->node)
		row_sample(writer, part->node);
	if (part->n_sources)
		row_source(writer, part->sources[0]);
	if (part->n_peers)
		row_peer(writer, part->peers[0]);
}

void csv_log_write(int fd, struct snapshot *snapshot)
{
	struct writer writer = { .fd = fd, .snapshot = snapshot };
	struct receipt receipt;

	for (int i = 0; csv_receive(fd, &receipt, sizeof receipt) ==
			(ssize_t)sizeof receipt;
	     i++) {
		snapshot->log.dropped += receipt.lost;
		if (i == 0 || receipt.error)
			snapshot->log.error = receipt.error;
	}
	describe(snapshot, part_write, &writer);
	writer_flush(&writer);
}
