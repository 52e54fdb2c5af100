#include "plugin/supervisor/notify.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/log.h"
#include "plugin/supervisor/file.h"

#define PATIENCE_MS 1000

static long long environment_number(const char *name, long long otherwise)
{
	const char *text = getenv(name);

	return text ? strtoll(text, NULL, 10) : otherwise;
}

void notifier_open(struct notifier *notifier)
{
	const char *path = getenv("NOTIFY_SOCKET");
	long long limit = environment_number("WATCHDOG_USEC", 0);

	*notifier = (struct notifier){ .fd = -1 };
	if (!path || !*path)
		return;
	notifier->fd = datagram_connect(path, *path == '@');
	if (notifier->fd < 0)
		log_warn("cannot reach the service manager at %s: %m", path);
	else if (limit > 0 && limit < NANOS_LIMIT / 1000 &&
		 environment_number("WATCHDOG_PID", getpid()) == getpid())
		notifier->watchdog = limit * 1000;
}

void notifier_send(const struct notifier *notifier, const char *text)
{
	struct pollfd manager = { .fd = notifier->fd, .events = POLLOUT };

	/* At boot its queue may be full, and a lost READY fails the start. */
	if (notifier->fd >= 0 && poll(&manager, 1, PATIENCE_MS) == 1)
		send(notifier->fd, text, strlen(text), 0);
}

void notifier_reloading(const struct notifier *notifier)
{
	struct timespec now;
	char text[64];

	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(text, sizeof(text), "RELOADING=1\nMONOTONIC_USEC=%" PRId64,
		 (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000);
	notifier_send(notifier, text);
}

/* Early pings ride on turns that are taken anyway. */
void notifier_tend(struct notifier *notifier, struct turn *turn)
{
	if (!notifier->watchdog)
		return;
	if (!notifier->pinged ||
	    turn->now - notifier->pinged >= notifier->watchdog / 4) {
		notifier_send(notifier, "WATCHDOG=1");
		notifier->pinged = turn->now;
	}
	turn_due(turn, notifier->pinged + notifier->watchdog / 2);
}
