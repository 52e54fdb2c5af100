#include "plugin/supervisor/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static void close_keeping_errno(int fd)
{
	int saved = errno;

	close(fd);
	errno = saved;
}

ssize_t file_read(const char *path, char *text, size_t size)
{
	/* A FIFO in the file's place must not hang the supervisor. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
	size_t length = 0;
	ssize_t got = 0;

	if (fd < 0)
		return -1;
	while (length < size &&
	       (got = read(fd, text + length, size - length)) > 0)
		length += (size_t)got;
	close_keeping_errno(fd);
	if (length == size)
		errno = EFBIG;
	if (got < 0 || length == size)
		return -1;
	text[length] = '\0';
	return (ssize_t)length;
}

static int file_fill(int fd, const char *text, size_t length)
{
	while (length) {
		ssize_t written = write(fd, text, length);

		if (written < 0)
			return -1;
		text += written;
		length -= (size_t)written;
	}
	return fsync(fd);
}

int file_replace(const char *path, const char *text, size_t length)
{
	char draft[PATH_MAX];
	int fd, result, saved;

	snprintf(draft, sizeof(draft), "%s.new", path);
	/* O_EXCL follows no link that somebody has left under this name. */
	unlink(draft);
	fd = open(draft, O_WRONLY | O_CREAT | O_EXCL, 0644);
	if (fd < 0)
		return -1;
	result = file_fill(fd, text, length);
	close_keeping_errno(fd);
	if (!result && !rename(draft, path))
		return 0;
	saved = errno;
	unlink(draft);
	errno = saved;
	return -1;
}

int folder_make(const char *path)
{
	char partial[PATH_MAX];
	struct stat found;

	if (!stat(path, &found)) {
		errno = ENOTDIR;
		return S_ISDIR(found.st_mode) ? 0 : -1;
	}
	for (size_t end = 1; end <= strlen(path); end++) {
		if (path[end] && path[end] != '/')
			continue;
		snprintf(partial, sizeof(partial), "%.*s", (int)end, path);
		if (mkdir(partial, 0755) && errno != EEXIST)
			return -1;
	}
	return 1;
}

int datagram_connect(const char *path, bool abstract)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t length = strlen(path);
	int fd;

	if (length >= sizeof(address.sun_path)) {
		errno = ENAMETOOLONG;
		return -1;
	}
	memcpy(address.sun_path + abstract, path + abstract, length - abstract);
	length += offsetof(struct sockaddr_un, sun_path);
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	if (fd < 0 ||
	    !connect(fd, (struct sockaddr *)&address, (socklen_t)length))
		return fd;
	close_keeping_errno(fd);
	return -1;
}
