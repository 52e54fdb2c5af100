#include "tools/ctpsim/receiver/outlet.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "refclock/serial.h"

#define TCP_SCHEME "tcp://"

static const char *outlet_open_pty(struct outlet *outlet, const char *link)
{
	struct stat old;

	outlet->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (outlet->fd < 0 || unlockpt(outlet->fd) < 0 ||
	    ptsname_r(outlet->fd, outlet->pty, sizeof outlet->pty) != 0 ||
	    serial_configure(outlet->fd, 9600, PARITY_NONE) < 0 ||
	    chmod(outlet->pty, 0644) < 0)
		return strerror(errno);
	/*
	 * A link left by a receiver that was killed may go; nothing else may.
	 */
	if (lstat(link, &old) == 0) {
		char target[sizeof "/dev/pts/" - 1];

		if (readlink(link, target, sizeof target) != sizeof target ||
		    memcmp(target, "/dev/pts/", sizeof target) != 0)
			return "it exists, and is not a link to a pty";
		unlink(link);
	}
	if (symlink(outlet->pty, link) < 0)
		return strerror(errno);
	outlet->link = link;
	return NULL;
}

static const char *outlet_listen(struct outlet *outlet, const char *place)
{
	struct addrinfo *found, hints = { .ai_socktype = SOCK_STREAM };
	const char *port = strrchr(place, ':'), *error = NULL;
	int brackets = *place == '[', on = 1, result;
	char host[256];

	if (!port || port - place <= 2 * brackets || !port[1])
		return "it needs the form tcp://HOST:PORT";
	snprintf(host, sizeof host, "%.*s", (int)(port - place) - 2 * brackets,
		 place + brackets);
	result = getaddrinfo(host, port + 1, &hints, &found);
	if (result)
		return gai_strerror(result);
	outlet->fd = socket(found->ai_family,
			    SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (outlet->fd < 0 ||
	    setsockopt(outlet->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) ||
	    setsockopt(outlet->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
	    bind(outlet->fd, found->ai_addr, found->ai_addrlen) < 0 ||
	    listen(outlet->fd, OUTLET_CLIENTS) < 0)
		error = strerror(errno);
	freeaddrinfo(found);
	return error;
}

const char *outlet_open(struct outlet *outlet, const char *place)
{
	*outlet = (struct outlet){ .fd = -1 };
	for (unsigned i = 0; i < OUTLET_CLIENTS; i++)
		outlet->clients[i] = -1;
	if (strncmp(place, TCP_SCHEME, strlen(TCP_SCHEME)) == 0)
		return outlet_listen(outlet, place + strlen(TCP_SCHEME));
	return outlet_open_pty(outlet, place);
}

void outlet_close(struct outlet *outlet)
{
	char target[sizeof outlet->pty] = "";

	/* Unless another receiver has taken the link over. */
	if (outlet->link &&
	    readlink(outlet->link, target, sizeof target - 1) > 0 &&
	    strcmp(target, outlet->pty) == 0)
		unlink(outlet->link);
	for (unsigned i = 0; i < OUTLET_CLIENTS; i++)
		if (outlet->clients[i] >= 0)
			close(outlet->clients[i]);
	if (outlet->fd >= 0)
		close(outlet->fd);
}

static void outlet_serve(struct outlet *outlet, const uint8_t *bytes,
			 size_t length)
{
	bool waiting = true;

	for (unsigned i = 0; i < OUTLET_CLIENTS; i++) {
		int *client = &outlet->clients[i];

		if (*client < 0 && waiting) {
			*client = accept4(outlet->fd, NULL, NULL,
					  SOCK_NONBLOCK | SOCK_CLOEXEC);
			waiting = *client >= 0;
		}
		if (*client >= 0 &&
		    send(*client, bytes, length, MSG_NOSIGNAL) < 0 &&
		    errno != EAGAIN) {
			close(*client);
			*client = -1;
		}
	}
}

void outlet_write(struct outlet *outlet, const uint8_t *bytes, size_t length)
{
	char ignored[512];

	if (!outlet->link)
		outlet_serve(outlet, bytes, length);
	else if (write(outlet->fd, bytes, length) >= 0)
		/* Such as gpsd's probes, which would block it in the end. */
		while (read(outlet->fd, ignored, sizeof ignored) > 0)
			;
}

bool outlet_matches(const struct outlet *outlet, unsigned baud,
		    enum parity parity)
{
	enum parity set_parity;
	unsigned set_baud;

	if (!outlet->link ||
	    serial_query(outlet->fd, &set_baud, &set_parity) < 0)
		return true;
	/* A pty cannot tell even parity from none. */
	return (!baud || baud == set_baud) &&
	       (parity == PARITY_AUTO ||
		(parity == PARITY_ODD) == (set_parity == PARITY_ODD));
}
