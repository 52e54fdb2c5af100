#include "plugin/supervisor/control_socket.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/status.h"

#define SOCKET_TYPE (SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC)

static bool someone_listens(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	bool listens;

	if (fd < 0)
		return false;
	listens = !connect(fd, (const void *)address, sizeof *address) ||
		  errno == EAGAIN;
	close(fd);
	return listens;
}

bool control_taken(const char *rundir)
{
	struct sockaddr_un address;

	return status_address(rundir, &address) && someone_listens(&address);
}

int control_open(const char *rundir)
{
	struct sockaddr_un address;
	mode_t mask;
	int fd, error;

	if (!status_address(rundir, &address))
		return -1;
	if (someone_listens(&address)) {
		errno = EADDRINUSE;
		return -1;
	}
	if (unlink(address.sun_path) < 0 && errno != ENOENT)
		return -1;
	fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (fd < 0)
		return -1;

	/* Not chmod(), which would follow a link put there meanwhile. */
	mask = umask(0111);
	error = bind(fd, (void *)&address, sizeof address) < 0 ? errno : 0;
	umask(mask);
	if (!error && listen(fd, 64) == 0)
		return fd;
	error = error ? error : errno;
	close(fd);
	errno = error;
	return -1;
}

void control_close(int fd, const char *rundir)
{
	struct sockaddr_un address;

	if (status_address(rundir, &address))
		unlink(address.sun_path);
	close(fd);
}
