#include "plugin/reader/edges.h"

#include <errno.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include "refclock/serial.h"

/*
 * A stamp is converted best while it is fresh, and poll() on a PPS device is
 * always ready on many kernels. So look just after the edge is expected.
 */
#define LOOK_AFTER (300 * INT64_C(1000))
#define LOOK_UNTIL (40 * NANOS_PER_MILLI)
#define LOOK_ANYWAY (50 * NANOS_PER_MILLI)

/* Changes of DCD with no PPS timestamp, to conclude that none will come. */
#define TRIAL_CHANGES 4

static const enum edge directions[2] = { EDGE_ASSERT, EDGE_CLEAR };

static bool device_waits(const struct device *device)
{
	return device->capture == CAPTURE_WAIT ||
	       device->capture == CAPTURE_USB_WAIT;
}

/* cdc-acm and some other USB drivers see DCD, but never feed kernel PPS. */
static bool device_may_wait(const struct device *device)
{
	return device->carrier_pps && device->capture == CAPTURE_USB;
}

static void interrupt(int signal)
{
	(void)signal;
}

/* TIOCMIWAIT cannot be polled, so bytes and time break into it by signal. */
void edges_prepare(const struct device *device)
{
	struct sigaction action = { .sa_handler = interrupt };
	sigset_t signals;
	int on = 1;

	if (!device_waits(device) && !device_may_wait(device))
		return;
	sigaction(SIGIO, &action, NULL);
	sigaction(SIGALRM, &action, NULL);
	sigemptyset(&signals);
	sigaddset(&signals, SIGIO);
	sigaddset(&signals, SIGALRM);
	sigprocmask(SIG_UNBLOCK, &signals, NULL);
	ioctl(device->fd, FIOASYNC, &on);
}

static void edges_begin_waiting(struct edges *edges)
{
	struct itimerval timer = { { 0, 250000 }, { 0, 250000 } };

	edges->waits = serial_carrier(edges->device->fd, edges->line,
				      &edges->level) == 0 &&
		       setitimer(ITIMER_REAL, &timer, NULL) == 0;
}

void edges_init(struct edges *edges, const struct device *device,
		struct receiver *receiver, struct timebase *timebase)
{
	*edges = (struct edges){ .device = device,
				 .receiver = receiver,
				 .timebase = timebase,
				 .line = receiver->setup.settings->modem_line,
				 .pin = { device->pps_fd, receiver,
					  .timebase = timebase } };
	if (device_waits(device))
		edges_begin_waiting(edges);
	if (device_waits(device) || device_may_wait(device))
		edges->on_trial =
			!serial_carrier_changes(device->fd, edges->line,
						&edges->changes) &&
			device_may_wait(device);
	/* What is there already is of unknown age. */
	if (device->pps_fd >= 0 && device->capture != CAPTURE_NIC)
		pps_fetch(device->pps_fd, edges->stamps);
}

static bool edges_matter(const struct edges *edges, unsigned i)
{
	return edges->chosen == EDGE_AUTO || edges->chosen == directions[i];
}

static void edges_take(struct edges *edges, unsigned i, struct pps_stamp stamp)
{
	struct capture_edge edge = {
		.edge = directions[i],
		.unseen = stamp.sequence - edges->stamps[i].sequence - 1 +
			  edges->unplaced[i],
	};
	struct clock_pair now;

	if (stamp.sequence == edges->stamps[i].sequence) {
		if (edges->fetched - edges->expected[i] > LOOK_UNTIL)
			edges->expected[i] = 0;
		return;
	}
	edges->stamps[i] = stamp;
	edges->on_trial = false;
	edges->unplaced[i] = 0;
	if (timebase_convert_bounded(edges->timebase, stamp.real, &edge.raw,
				     &edge.error)) {
		receiver_capture(edges->receiver, edge);
	} else {
		if (edges_matter(edges, i))
			receiver_edge_unplaced(edges->receiver);
		edges->unplaced[i] = edge.unseen + 1;
		now = timebase_read(edges->timebase);
		edge.raw = now.raw - (now.real - stamp.real);
	}
	edges->expected[i] = edge.raw + NANOS_PER_SECOND;
}

static void edges_try(struct edges *edges, nanos now)
{
	unsigned changes;

	if (!edges->on_trial || now - edges->tried < NANOS_PER_SECOND / 2)
		return;
	edges->tried = now;
	if (serial_carrier_changes(edges->device->fd, edges->line, &changes) <
		    0 ||
	    changes - edges->changes < TRIAL_CHANGES)
		return;
	edges->on_trial = false;
	edges->abandoned = true;
	edges_begin_waiting(edges);
	receiver_change_capture(edges->receiver, CAPTURE_USB_WAIT);
}

int edges_poll_fd(const struct edges *edges)
{
	return edges->device->capture == CAPTURE_NIC ? edges->pin.fd : -1;
}

bool edges_fetch(struct edges *edges, bool readable, nanos now)
{
	struct pps_stamp stamps[2];
	unsigned first;

	if (edges->device->capture == CAPTURE_NIC)
		return pin_fetch(&edges->pin, readable, now);
	if (edges->device->pps_fd < 0 || edges->abandoned ||
	    (now < edges_deadline(edges) && now - edges->fetched < LOOK_ANYWAY))
		return true;
	edges->fetched = now;
	if (pps_fetch(edges->device->pps_fd, stamps) < 0)
		return errno == EINTR || errno == ETIMEDOUT;
	first = stamps[1].real < stamps[0].real;
	edges_take(edges, first, stamps[first]);
	edges_take(edges, !first, stamps[!first]);
	edges_try(edges, now);
	return true;
}

nanos edges_deadline(const struct edges *edges)
{
	nanos deadline = NANOS_LIMIT;

	if (edges->device->capture == CAPTURE_NIC)
		return edges->pin.due;
	for (unsigned i = 0; i < 2; i++) {
		nanos overdue = edges->fetched - edges->expected[i];
		nanos look = edges->expected[i] + LOOK_AFTER +
			     (overdue > 0 ? 2 * overdue : 0);

		if (edges->expected[i] && edges_matter(edges, i) &&
		    look < deadline)
			deadline = look;
	}
	return deadline;
}

/*
 * A narrow pulse can come and go between two waits, but the driver counts it.
 */
static uint32_t edges_unseen(struct edges *edges)
{
	unsigned before = edges->changes, changes;

	serial_carrier_changes(edges->device->fd, edges->line, &edges->changes);
	changes = edges->changes - before;
	return changes >= 4 ? changes / 2 - 1 : 0;
}

/* Passes on the edge that led to the line's level, if that has changed. */
static bool edges_look(struct edges *edges, bool woken)
{
	nanos now = timebase_raw(), since = edges->looked;
	struct capture_edge edge = { .raw = now };
	bool level;

	if (serial_carrier(edges->device->fd, edges->line, &level) < 0)
		return false;
	edges->looked = now;
	if (!woken && since)
		edge.error = nanos_to_seconds(now - since);
	if (!woken && level == edges->level)
		return true;
	edge.unseen = edges_unseen(edges);
	edge.edge = directions[level];
	/* A narrow pulse is over before the level can be read. */
	if (level == edges->level && edges->line != MODEM_RI)
		receiver_capture(edges->receiver, edge);
	edge.edge = directions[!level];
	receiver_capture(edges->receiver, edge);
	edges->level = level;
	return true;
}

void edges_wait(struct edges *edges)
{
	/* An edge may have gone by while bytes were read. */
	edges->waits = edges_look(edges, false);
	if (!edges->waits)
		return;
	if (serial_wait_carrier(edges->device->fd, edges->line) == 0)
		edges_look(edges, true);
	else if (errno == EINTR)
		edges->looked = timebase_raw();
	else
		edges->waits = false;
}
