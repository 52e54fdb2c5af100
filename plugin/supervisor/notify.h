/* Tells a service manager how ctpd is, as sd_notify(3) does. */
#ifndef PLUGIN_SUPERVISOR_NOTIFY_H
#define PLUGIN_SUPERVISOR_NOTIFY_H

#include "plugin/common/engine_ipc.h"

struct notifier {
	int fd; /* -1 without a manager, and then the calls do nothing */
	nanos watchdog; /* its limit, or 0 */
	nanos pinged;
};

/** Connects to $NOTIFY_SOCKET, if that is set. */
void notifier_open(struct notifier *notifier);

void notifier_send(const struct notifier *notifier, const char *text);

/** Says that a reload begins. "READY=1" ends it. */
void notifier_reloading(const struct notifier *notifier);

/** Keeps the watchdog quiet. */
void notifier_tend(struct notifier *notifier, struct turn *turn);

#endif
