/*
 * Preloaded before the lab's library, which knows a packet by the address that
 * it is sent to. ntpd-rs sends on connected sockets.
 */
#include <stddef.h>
#include <sys/socket.h>

ssize_t send(int fd, const void *data, size_t size, int flags)
{
	struct sockaddr_storage peer = { 0 };
	socklen_t length = sizeof(peer);

	if (getpeername(fd, (struct sockaddr *)&peer, &length) ||
	    peer.ss_family == AF_UNIX)
		return sendto(fd, data, size, flags, NULL, 0);
	return sendto(fd, data, size, flags, (struct sockaddr *)&peer, length);
}
