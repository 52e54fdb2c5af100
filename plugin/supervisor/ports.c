#include "plugin/supervisor/ports.h"

#include <errno.h>
#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "plugin/common/udp.h"
#include "plugin/supervisor/device_kinds.h"
#include "sandbox/privilege.h"

#define RETRY NANOS_PER_SECOND
#define CONNECT_LIMIT (5 * NANOS_PER_SECOND)

/*
 * If ctpd is killed, a pty stays exclusive for as long as its master is open,
 * and only real root gets in again. For others the file lock has to do.
 */
static void pty_share(int fd)
{
	struct stat tty;

	if (!fstat(fd, &tty) && major(tty.st_rdev) == UNIX98_PTY_SLAVE_MAJOR)
		ioctl(fd, TIOCNXCL);
}

static void port_attempt(struct ports *ports, unsigned slot, nanos now)
{
	const struct address_list *list = &ports->names->of[slot].list;
	struct port *port = &ports->of[slot];
	union socket_address address;
	socklen_t length;

	port->due = now + RETRY;
	if (!receiver_is_remote(port->settings)) {
		port->ready = device_open(&port->device, port->settings);
		if (port->ready && port->device.tty && !ports->born_root)
			pty_share(port->device.fd);
		return;
	}
	if (!list->count) {
		port->device.trouble =
			(struct device_trouble){ .fault = DEVICE_UNRESOLVED };
		return;
	}
	length = udp_address_out(&list->entries[port->attempts++ % list->count],
				 &address);
	port->ready = device_connect(&port->device, port->settings,
				     &address.any, length);
	if (port_poll_fd(port) >= 0)
		port->due = now + CONNECT_LIMIT;
}

int ports_open(struct ports *ports)
{
	ports->born_root =
		privilege_has(CAP_SYS_ADMIN) && !privilege_single_user();
	for (unsigned slot = 0; slot < ports->config->receiver_count; slot++) {
		struct port *port = &ports->of[slot];
		char label[sizeof(port->reader.label)];
		char title[] = "ctpd-reader0";
		int ends[2];

		if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0,
			       ends))
			return -1;
		*port = (struct port){ .settings =
					       &ports->config->receivers[slot],
				       .device = { .fd = -1, .pps_fd = -1 },
				       .reader_end = ends[0],
				       .engine_end = ends[1] };
		snprintf(label, sizeof(label), "receiver %s",
			 port->settings->name);
		title[sizeof(title) - 2] = (char)('0' + slot);
		child_init(&port->reader, label, title);
		if (!receiver_is_remote(port->settings))
			port_attempt(ports, slot, 0);
	}
	return 0;
}

/* What is plugged in later has a new node, so no rule can be narrower. */
void ports_fence(const struct ports *ports, struct fence *fence)
{
	static const char *const facts[] = { "/sys/class", "/sys/dev",
					     "/sys/devices", "/proc/consoles",
					     "/proc/locks" };
	bool local = false;

	for (unsigned i = 0; i < ports->config->receiver_count; i++) {
		const struct receiver_settings *each = ports->of[i].settings;
		struct stat file;

		if (!receiver_is_remote(each))
			fence_allow(fence, each->device, FENCE_DEVICE);
		/* Its writer may make a FIFO anew when it restarts. */
		if (!stat(each->device, &file) && S_ISFIFO(file.st_mode))
			fence_allow_beside(fence, each->device, FENCE_READ);
		if (each->pps == PPS_PATH)
			fence_allow(fence, each->pps_path,
				    device_is_clock(each->pps_path)
					    ? FENCE_CONTROL
					    : FENCE_DEVICE);
		local |= !receiver_is_remote(each) || each->pps == PPS_PATH;
	}
	if (!local)
		return;
	fence_allow(fence, "/dev", FENCE_DEVICE);
	for (size_t i = 0; i < sizeof(facts) / sizeof(facts[0]); i++)
		fence_allow(fence, facts[i], FENCE_READ);
}

int port_poll_fd(const struct port *port)
{
	return port->ready ? -1 : port->device.fd;
}

void port_connected(struct port *port, nanos now)
{
	port->ready = device_connected(&port->device, port->settings);
	port->due = now + RETRY;
	/* Stay with an address that works. */
	port->attempts -= port->ready;
}

void port_close(struct port *port, nanos now)
{
	child_stop(&port->reader, now);
	if (port->device.fd >= 0)
		device_release(&port->device);
	port->ready = false;
}

static void port_start_reader(struct ports *ports, unsigned slot, nanos now)
{
	struct port *port = &ports->of[slot];
	int keep[] = { port->device.fd, port->device.pps_fd, port->reader_end };
	struct reader_task task = { .settings = port->settings,
				    .device = &port->device,
				    .channel = port->reader_end,
				    .page = ports->page,
				    .notbefore = ports->config->notbefore,
				    .leaps = *ports->leaps,
				    .latency = ports->state->latency[slot] };
	pid_t pid = child_fork(&port->reader, keep,
			       sizeof(keep) / sizeof(keep[0]), now);

	if (pid < 0)
		port_close(port, now);
	if (pid != 0)
		return;
	reader_prepare(&task);
	process_confine(ROLE_READER);
	reader_run(&task);
	_exit(EXIT_SUCCESS);
}

static void port_log(struct port *port, nanos now)
{
	enum device_fault fault = port->device.trouble.fault;
	char text[DEVICE_EXPLAIN_SIZE], line[LOG_LINE_MAX];

	if (fault == port->logged || fault == DEVICE_CONNECTING ||
	    (fault == DEVICE_UNRESOLVED && !port->attempts))
		return;
	port->logged = fault;
	device_explain(&port->device.trouble, text);
	snprintf(line, sizeof(line), "%s%.200s: %s", fault ? "warning: " : "",
		 port->settings->device, fault ? text : "open");
	log_limited(&port->reader.limit, now, port->reader.label, line);
}

static void port_tell(struct port *port, unsigned slot, struct turn *turn)
{
	struct order_port news = { .trouble = port->device.trouble,
				   .reading = port->reader.pid != 0,
				   .crashes = port->reader.crashes };

	/* Each new attempt would hide why the last one failed. */
	if (news.trouble.fault == DEVICE_CONNECTING &&
	    port->told.trouble.fault == DEVICE_UNREACHABLE)
		news.trouble = port->told.trouble;
	if (turn->fresh || news.trouble.fault != port->told.trouble.fault ||
	    news.trouble.error != port->told.trouble.error ||
	    news.reading != port->told.reading ||
	    news.crashes != port->told.crashes)
		turn_order(turn, (struct order){ ORDER_PORT, slot, -1 }, &news,
			   sizeof(news));
	port->told = news;
}

static bool port_lacks_pps(const struct port *port)
{
	return port->device.trouble.fault == DEVICE_PPS_MISSING ||
	       port->device.trouble.fault == DEVICE_PPS_DENIED;
}

static void port_tend(struct ports *ports, unsigned slot, struct turn *turn)
{
	struct port *port = &ports->of[slot];

	if (port->reader.pid && port_lacks_pps(port) &&
	    turn_due(turn, port->due)) {
		if (device_improvable(&port->device, port->settings))
			port_close(port, turn->now);
		else
			port->due = turn->now + RETRY;
	}
	if (port_poll_fd(port) >= 0 && turn_due(turn, port->due)) {
		port_close(port, turn->now);
		port->device.trouble =
			(struct device_trouble){ .fault = DEVICE_UNREACHABLE,
						 .error = ETIMEDOUT };
		port_log(port, turn->now);
		port_tell(port, slot, turn);
	}
	if (port->device.fd < 0 && turn_due(turn, port->reader.due) &&
	    turn_due(turn, port->due))
		port_attempt(ports, slot, turn->now);
	if (port->ready && !port->reader.pid)
		port_start_reader(ports, slot, turn->now);
	if (!port->reader.pid || port_lacks_pps(port))
		turn_due(turn, port->due);
	port_log(port, turn->now);
	port_tell(port, slot, turn);
}

void ports_kill_hung(const struct ports *ports, uint32_t hung, nanos now)
{
	for (unsigned slot = 0; slot < ports->config->receiver_count; slot++) {
		const struct child *reader = &ports->of[slot].reader;

		/* The beat may be about the reader before this one. */
		if (hung >> slot & 1 && reader->pid &&
		    now - reader->started > HEARTBEAT_PERIOD)
			child_kill_hung(reader);
	}
}

void ports_tend(struct ports *ports, struct turn *turn)
{
	for (unsigned slot = 0; slot < ports->config->receiver_count; slot++)
		port_tend(ports, slot, turn);
}
