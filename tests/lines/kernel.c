/* The system calls that a reader makes, answered in simulated time. */
#include <errno.h>
#include <linux/pps.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

#include "plugin/reader/reader.h"
#include "refclock/calendar.h"
#include "tests/lines/lines.h"

#define RAW_START (1000 * NANOS_PER_SECOND)
#define REAL_START (INT64_C(1700000000) * NANOS_PER_SECOND)
#define TIMER_PERIOD 0.25

enum {
	PORT = 100,
	PPS,
	CHANNEL
};

struct edge_event {
	double at;
	bool asserts;
};

/* The system clock's lead over the raw clock, in one second. */
struct slew {
	double lead, rate;
};

static struct {
	const struct plan *plan;
	bool verbose;
	struct prng prng;
	double now;
	struct outcome outcome;

	struct traffic traffic;
	struct wire wire;
	size_t delivered, taken;

	struct edge_event *edges;
	size_t edge_count, edge_room, edges_past;
	struct pps_kinfo pps;
	bool level;

	struct slew *slews;
	size_t slew_room;
} kernel;

static nanos raw_at(double when)
{
	return RAW_START + (nanos)(when * (1 + kernel.plan->crystal) * 1e9);
}

/* The time daemon changes the slew once a second, at 0.37 s. */
static nanos monotonic_at(double when)
{
	double since = fmin(fmax(when + 0.63, 0), kernel.plan->seconds + 4);
	const struct slew *slew = &kernel.slews[(size_t)since];

	return raw_at(when) +
	       (nanos)((slew->lead +
			slew->rate * (since - (double)(size_t)since)) *
		       1e9);
}

static struct timespec timespec_of(nanos time)
{
	return (struct timespec){ (time_t)(time / NANOS_PER_SECOND),
				  (long)(time % NANOS_PER_SECOND) };
}

static void make_slews(const struct plan *plan)
{
	struct slew slew = { 0 };

	kernel.slews = grow(kernel.slews, &kernel.slew_room, plan->seconds + 5,
			    sizeof *kernel.slews);
	for (unsigned i = 0; i < plan->seconds + 5; i++) {
		slew.lead += slew.rate;
		slew.rate += plan->slew_change *
			     (prng_below(&kernel.prng, 2) ? 1 : -1);
		kernel.slews[i] = slew;
	}
}

static void add_edge(double at, bool asserts)
{
	kernel.edges = grow(kernel.edges, &kernel.edge_room,
			    kernel.edge_count + 1, sizeof *kernel.edges);
	kernel.edges[kernel.edge_count++] = (struct edge_event){ at, asserts };
}

static double stamp_delay(const struct plan *plan, unsigned pulse)
{
	const struct series *errors = &plan->pulse_errors;

	if (plan->capture == CAPTURE_USB)
		return prng_uniform(&kernel.prng, 1e-4, 1.1e-3);
	if (errors->count)
		return 10e-6 + errors->values[pulse % errors->count];
	return 10e-6 + fmin(prng_exponential(&kernel.prng, 2e-6), 30e-6);
}

static void make_edges(const struct plan *plan)
{
	kernel.edge_count = 0;
	for (unsigned i = 1; i < plan->seconds * plan->pulse_rate; i++) {
		double at = (double)i / plan->pulse_rate;
		double late = stamp_delay(plan, i);

		if ((at >= plan->gap_from && at < plan->gap_until) ||
		    prng_uniform(&kernel.prng, 0, 1) < plan->pulse_loss)
			continue;
		add_edge(at + late, !plan->inverted);
		if (!plan->one_edge)
			add_edge(at + late + plan->width, plan->inverted);
	}
}

static void pass_edges(void)
{
	for (; kernel.edges_past < kernel.edge_count &&
	       kernel.edges[kernel.edges_past].at <= kernel.now;
	     kernel.edges_past++) {
		struct edge_event edge = kernel.edges[kernel.edges_past];
		struct timespec real =
			timespec_of(REAL_START + monotonic_at(edge.at));
		struct pps_ktime stamp = { real.tv_sec, (int)real.tv_nsec, 0 };

		kernel.level = edge.asserts;
		if (kernel.plan->unfed)
			continue;
		if (edge.asserts) {
			kernel.pps.assert_sequence++;
			kernel.pps.assert_tu = stamp;
		} else {
			kernel.pps.clear_sequence++;
			kernel.pps.clear_tu = stamp;
		}
	}
}

/* Returns how many bytes are waiting. */
static size_t pass_bytes(void)
{
	const struct wire *wire = &kernel.wire;

	while (kernel.delivered < wire->count &&
	       wire->deliveries[kernel.delivered].at <= kernel.now)
		kernel.delivered++;
	return kernel.delivered ? wire->deliveries[kernel.delivered - 1].end -
					  kernel.taken
				: 0;
}

static double next_bytes(void)
{
	if (pass_bytes())
		return kernel.now;
	if (kernel.delivered == kernel.wire.count)
		return kernel.plan->seconds;
	return fmin(kernel.wire.deliveries[kernel.delivered].at,
		    kernel.plan->seconds);
}

static void sleep_until(double when)
{
	if (when > kernel.now)
		kernel.now = when + prng_uniform(&kernel.prng, 20e-6, 200e-6);
}

static void judge(const struct receiver_output *output)
{
	const struct reading *reading = &output->reading;
	struct outcome *outcome = &kernel.outcome;
	double when = nanos_to_seconds(reading->raw - RAW_START) /
		      (1 + kernel.plan->crystal);
	double error = when - nanos_to_seconds(reading->utc -
					       LINE_START * NANOS_PER_SECOND);
	double out = fmax(-reading->below - error, error - reading->above);

	if (output->status.reason == REASON_CLOSED)
		return;
	outcome->status = output->status;
	outcome->overloaded |= output->status.reason == REASON_OVERLOADED;
	outcome->unplaced +=
		(unsigned)
			output->status.counts.dropped[RECEIVER_UNPLACED_PULSE];
	if (kernel.verbose)
		printf("%8.3f %s, pulse %s\n", kernel.now,
		       reason_name(output->status.reason),
		       pulse_state_name(output->status.pulse));
	if (!reading->raw)
		return;
	if (kernel.verbose)
		printf("%8s UTC is %+.6f from the estimate, in -%.6f to +%.6f%s\n",
		       "", error, reading->below, reading->above,
		       out > 0 ? ": OUT OF RANGE" : "");
	outcome->violations += out > 0;
	outcome->worst = fmax(outcome->worst, out);
	outcome->first = fmin(outcome->first, kernel.now);
	outcome->serial += !reading->pulse;
	if (!reading->pulse)
		return;
	outcome->pulsed++;
	outcome->first_pulsed = fmin(outcome->first_pulsed, kernel.now);
	outcome->widest_pulsed =
		fmax(outcome->widest_pulsed, reading->below + reading->above);
}

static int sim_clock_gettime(clockid_t id, struct timespec *time)
{
	kernel.now += kernel.plan->read_cost;
	*time = timespec_of(id == CLOCK_MONOTONIC_RAW ? raw_at(kernel.now)
			    : id == CLOCK_REALTIME
				    ? REAL_START + monotonic_at(kernel.now)
				    : monotonic_at(kernel.now));
	return 0;
}

static int sim_ppoll(struct pollfd *fds, nfds_t count,
		     const struct timespec *timeout)
{
	(void)count;
	sleep_until(fmin(next_bytes(), kernel.now + (double)timeout->tv_sec +
					       (double)timeout->tv_nsec / 1e9));
	if (pass_bytes() || kernel.now >= kernel.plan->seconds)
		fds->revents = POLLIN;
	return fds->revents != 0;
}

static ssize_t sim_read(int fd, void *bytes, size_t size)
{
	size_t count = pass_bytes() < size ? pass_bytes() : size;

	if (fd != PORT || kernel.now >= kernel.plan->seconds)
		return 0;
	memcpy(bytes, kernel.wire.bytes + kernel.taken, count);
	kernel.taken += count;
	errno = EAGAIN;
	return count ? (ssize_t)count : -1;
}

static ssize_t sim_recvmsg(int fd, struct msghdr *message)
{
	struct cmsghdr *header = message->msg_control;
	ssize_t length = sim_read(fd, message->msg_iov->iov_base,
				  message->msg_iov->iov_len);
	struct timespec stamp;

	if (length <= 0)
		return length;
	stamp = timespec_of(
		REAL_START +
		monotonic_at(kernel.wire.deliveries[kernel.delivered - 1].at));
	header->cmsg_type = SCM_TIMESTAMPNS;
	memcpy(CMSG_DATA(header), &stamp, sizeof stamp);
	return length;
}

static ssize_t sim_write(int fd, const void *bytes, size_t size)
{
	if (fd == CHANNEL)
		judge(bytes);
	return (ssize_t)size;
}

static int pulse_line(void)
{
	static const int lines[] = { TIOCM_CAR, TIOCM_CTS, TIOCM_DSR,
				     TIOCM_RNG };

	return lines[kernel.plan->settings.modem_line];
}

/* Bytes and the timer end the wait too, by their signals. */
static int wait_for_edge(int lines)
{
	double signal = fmin(next_bytes(), kernel.now + TIMER_PERIOD);
	bool edge = lines == pulse_line() &&
		    kernel.edges_past < kernel.edge_count &&
		    kernel.edges[kernel.edges_past].at < signal;

	sleep_until(edge ? kernel.edges[kernel.edges_past].at : signal);
	errno = EINTR;
	return edge ? 0 : -1;
}

static int sim_ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;
	void *answer = NULL;
	int lines = 0;

	(void)fd;
	pass_edges();
	va_start(arguments, request);
	if (request == TIOCMIWAIT)
		lines = va_arg(arguments, int);
	else if (request != TCFLSH)
		answer = va_arg(arguments, void *);
	va_end(arguments);
	if (request == TIOCMIWAIT)
		return wait_for_edge(lines);
	if (request == PPS_FETCH)
		((struct pps_fdata *)answer)->info = kernel.pps;
	else if (request == TIOCMGET)
		*(int *)answer = kernel.level ? pulse_line() : 0;
	else if (request == TIOCGICOUNT)
		((struct serial_icounter_struct *)answer)->dcd =
			(int)kernel.edges_past;
	return 0;
}

static int sim_setitimer(void)
{
	return 0;
}

__attribute__((format(printf, 1, 2))) static void sim_log(const char *format,
							  ...)
{
	va_list arguments;

	if (!kernel.verbose)
		return;
	va_start(arguments, format);
	printf("%8.3f log: ", kernel.now);
	vprintf(format, arguments);
	putchar('\n');
	va_end(arguments);
}

/*
 * The C library has other names for _FORTIFY_SOURCE and for 64-bit time on a
 * 32-bit machine. Arguments that are not needed are left off the end.
 */
#define WRAP(name, function)                                                   \
	extern __typeof__(function) __wrap_##name                              \
		__attribute__((alias(#function)))

WRAP(clock_gettime, sim_clock_gettime);
WRAP(__clock_gettime64, sim_clock_gettime);
WRAP(ppoll, sim_ppoll);
WRAP(__ppoll_chk, sim_ppoll);
WRAP(__ppoll64, sim_ppoll);
WRAP(__ppoll64_chk, sim_ppoll);
WRAP(read, sim_read);
WRAP(__read_chk, sim_read);
WRAP(recvmsg, sim_recvmsg);
WRAP(__recvmsg64, sim_recvmsg);
WRAP(write, sim_write);
WRAP(ioctl, sim_ioctl);
WRAP(__ioctl_time64, sim_ioctl);
WRAP(setitimer, sim_setitimer);
WRAP(__setitimer64, sim_setitimer);
WRAP(log_info, sim_log);
WRAP(log_warn, sim_log);

struct outcome kernel_run(const struct plan *plan, bool verbose)
{
	static const struct status_page page;
	bool stamped =
		plan->capture == CAPTURE_KERNEL || plan->capture == CAPTURE_USB;
	struct device device = {
		.fd = PORT,
		.pps_fd = stamped ? PPS : -1,
		.tty = plan->settings.transport == TRANSPORT_TTY,
		.carrier_pps = plan->capture == CAPTURE_USB,
		.capture = plan->capture,
	};
	struct reader_task task = { &plan->settings, &device, CHANNEL, &page,
				    .notbefore = LINE_START -
						 365 * SECONDS_PER_DAY };

	kernel.plan = plan;
	kernel.verbose = verbose;
	kernel.prng.state = ~plan->seed;
	kernel.outcome =
		(struct outcome){ .first = INFINITY, .first_pulsed = INFINITY };
	traffic_make(&kernel.traffic, plan, &kernel.prng);
	wire_carry(&kernel.wire, &kernel.traffic, plan);
	make_slews(plan);
	make_edges(plan);
	kernel.pps = (struct pps_kinfo){ 0 };
	kernel.level = plan->inverted;
	kernel.delivered = kernel.taken = kernel.edges_past = 0;
	kernel.now = prng_uniform(&kernel.prng, 0, 1);
	kernel.taken = pass_bytes();
	reader_run(&task);
	return kernel.outcome;
}
