#include "plugin/common/csv_log.h"

#include <sys/socket.h>

uint32_t csv_count_rows(const char *text, size_t length)
{
	uint32_t rows = 0;

	for (size_t i = 0; i < length; i++)
		rows += text[i] == '\n';
	return rows;
}

ssize_t csv_send(int fd, void *data, size_t size)
{
	struct iovec vector = { data, size };
	struct msghdr message = { .msg_iov = &vector, .msg_iovlen = 1 };

	return sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

ssize_t csv_receive(int fd, void *data, size_t size)
{
	struct iovec vector = { data, size };
	struct msghdr message = { .msg_iov = &vector, .msg_iovlen = 1 };

	return recvmsg(fd, &message, MSG_DONTWAIT);
}
