#include "plugin/supervisor/csv_store.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/csv_log.h"

#define BATCHES_PER_CALL 32

/* Columns are published: add to the end only. */
static const struct {
	const char *file;
	const char *header;
} books[BOOK_COUNT] = {
	{ "samples.csv", "time,state,fed,offset,offset_min,offset_max,"
			 "frequency,noise,cause\n" },
	{ "sources.csv",
	  "time,name,kind,state,offset,offset_min,offset_max,cause\n" },
	{ "peers.csv", "time,name,address,state,delay_out,delay_in,skew,"
		       "weight,residual,cause\n" },
};

bool csv_log_open(int ends[2])
{
	return !socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends);
}

/* Returns 0 or an errno. A short write means that the disk is full. */
static int text_write(int fd, const char *text, size_t length)
{
	errno = ENOSPC;
	return write(fd, text, length) == (ssize_t)length ? 0 : errno;
}

static int batch_append(const char *logdir, const struct batch *batch,
			size_t length)
{
	const char *header = books[batch->book].header;
	char path[PATH_MAX];
	int fd, error = 0;
	off_t size;

	snprintf(path, sizeof path, "%s/%s", logdir, books[batch->book].file);
	fd = open(path,
		  O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK |
			  O_CLOEXEC,
		  0644);
	if (fd < 0)
		return errno;
	size = lseek(fd, 0, SEEK_END);
	if (size == 0)
		error = text_write(fd, header, strlen(header));
	if (!error)
		error = text_write(fd, batch->text, length);

	/* Half a row would spoil the next one too. */
	if (error && size >= 0 && ftruncate(fd, size) < 0)
		error = errno;
	close(fd);
	return error;
}

int csv_log_store(int fd, const char *logdir)
{
	struct batch batch;
	int error = 0;

	for (int i = 0; i < BATCHES_PER_CALL; i++) {
		ssize_t size = csv_receive(fd, &batch, sizeof batch);
		struct receipt receipt = { 0 };

		if (size <= 0)
			break;
		if (batch.book >= BOOK_COUNT)
			continue;
		receipt.error = batch_append(logdir, &batch, (size_t)size - 1);
		if (receipt.error) {
			receipt.lost =
				csv_count_rows(batch.text, (size_t)size - 1);
			error = receipt.error;
		}
		csv_send(fd, &receipt, sizeof receipt);
	}
	return error;
}
