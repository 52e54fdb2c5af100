#include "plugin/reader/reader.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/log.h"
#include "plugin/common/publish.h"
#include "plugin/reader/clock.h"
#include "plugin/reader/edges.h"
#include "refclock/serial.h"
#include "sync/line.h"

struct reader {
	const struct reader_task *task;
	struct timebase timebase;
	unsigned suspends;
	struct receiver receiver;
	struct edges edges;
	struct receiver_status status; /* as last put out */
	struct receiver_status logged;
};

void reader_prepare(const struct reader_task *task)
{
	edges_prepare(task->device);
}

static void reader_log_state(const struct receiver_status *status)
{
	char text[RECEIVER_EXPLAIN_SIZE];

	receiver_explain(status, text);
	if (status->reason != REASON_NONE || status->pulse == PULSE_DISPUTED)
		log_warn("%s", text);
	else if (status->pulse == PULSE_PAIRED)
		log_info("time from PPS, %s edge (%s)", edge_name(status->edge),
			 capture_name(status->capture));
	else
		log_info("%s", *text ? text : "time from serial messages");
}

static void reader_log(struct reader *reader)
{
	const struct receiver_status *status = &reader->status;
	struct receiver_status *logged = &reader->logged;

	if (status->protocols && status->baud &&
	    (status->baud != logged->baud ||
	     status->parity != logged->parity) &&
	    !status->searching) {
		log_info("reading at %u baud, parity %s", status->baud,
			 parity_name(status->parity));
		logged->baud = status->baud;
		logged->parity = status->parity;
	}
	if (status->rollovers > logged->rollovers) {
		log_warn("week rollover: its date is before notbefore, and is "
			 "moved on by %u weeks",
			 status->rollovers * 1024);
		logged->rollovers = status->rollovers;
	}
	if (status->leap_disputed && !logged->leap_disputed) {
		log_warn(
			"its leap second announcement contradicts the leap file, which is used");
		logged->leap_disputed = true;
	}
	if (status->interference && !logged->interference)
		log_warn("it warns of jamming, but still has a fix");
	logged->interference = status->interference;
	if (status->other_fault != TALKER_SOUND &&
	    strcmp(status->other_talker, logged->other_talker) != 0) {
		log_warn("talker %s is ignored: %s", status->other_talker,
			 talker_fault_text(status->other_fault));
		memcpy(logged->other_talker, status->other_talker, TALKER_SIZE);
	}
	if (status->reason == REASON_STARTING ||
	    (status->reason == logged->reason &&
	     (status->reason != REASON_NONE || status->pulse == logged->pulse ||
	      status->pulse == PULSE_ACQUIRING ||
	      status->pulse == PULSE_UNPAIRED)))
		return;
	reader_log_state(status);
	logged->reason = status->reason;
	logged->pulse = status->pulse;
}

void reader_send(const struct reader_task *task,
		 const struct receiver_output *output)
{
	/* A full socket means that the engine is away, and will hear later. */
	if (write(task->channel, output, sizeof *output) < 0)
		return;
}

/* Returns false if the port has gone. */
static bool reader_speak(struct reader *reader, nanos now)
{
	const struct device *device = reader->task->device;
	struct receiver_output output;
	bool retune;

	if (!receiver_poll(&reader->receiver, now, &output))
		return true;
	retune = device->tty && (output.status.baud != reader->status.baud ||
				 output.status.parity != reader->status.parity);
	reader_send(reader->task, &output);
	reader->status = output.status;
	reader->edges.chosen = output.status.edge;
	reader_log(reader);
	/* A rate that the port refuses is just one more that does not parse. */
	return !retune ||
	       serial_configure(device->fd, output.status.baud,
				output.status.parity) == 0 ||
	       errno != EIO;
}

static void reader_begin(struct reader *reader, struct learned_latency latency)
{
	const struct reader_task *task = reader->task;
	struct receiver_setup setup = { task->settings,	 task->device->capture,
					task->notbefore, task->leaps,
					latency,	 !task->device->tty };

	reader->suspends = reader->timebase.suspends;
	receiver_init(&reader->receiver, &setup, timebase_raw());
	edges_init(&reader->edges, task->device, &reader->receiver,
		   &reader->timebase);
	/* Forces the line to be set, which also flushes what was queued. */
	reader->status.baud = 0;
}

enum {
	INPUT_BYTES,
	INPUT_EDGES,
	INPUTS
};

static void reader_wait(struct reader *reader, struct pollfd inputs[INPUTS])
{
	nanos deadline = receiver_deadline(&reader->receiver);
	nanos edge = edges_deadline(&reader->edges);
	nanos wait = (edge < deadline ? edge : deadline) - timebase_raw();
	struct timespec timeout = { 0 };

	if (wait > 0 && !reader->edges.waits) {
		timeout.tv_sec = (time_t)(wait / NANOS_PER_SECOND);
		timeout.tv_nsec = (long)(wait % NANOS_PER_SECOND);
	}
	if (ppoll(inputs, INPUTS, &timeout, NULL) <= 0 && reader->edges.waits)
		edges_wait(&reader->edges);
}

/*
 * Reads a connection, and moves `when` back to the kernel's stamp of the last
 * segment read. That is free of the reader's wait for a processor.
 */
static ssize_t reader_receive(struct reader *reader, struct iovec data,
			      nanos *when)
{
	struct timespec stamp;
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof stamp)];
	} control;
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof control };
	ssize_t length = recvmsg(reader->task->device->fd, &message, 0);
	nanos raw;

	if (length <= 0 || message.msg_controllen < CMSG_LEN(sizeof stamp) ||
	    control.header.cmsg_type != SCM_TIMESTAMPNS)
		return length;
	memcpy(&stamp, control.bytes + CMSG_LEN(0), sizeof stamp);
	if (timebase_convert(&reader->timebase,
			     stamp.tv_sec * NANOS_PER_SECOND + stamp.tv_nsec,
			     &raw))
		*when = range_clamp(
			(struct range){ reader->receiver.burst.last, *when },
			raw);
	return length;
}

static bool reader_read(struct reader *reader, nanos now)
{
	const struct device *device = reader->task->device;
	enum transport transport = reader->task->settings->transport;
	uint8_t bytes[4096];
	struct iovec data = { bytes, sizeof bytes };
	ssize_t length = transport == TRANSPORT_TTY
				 ? read(device->fd, bytes, sizeof bytes)
				 : reader_receive(reader, data, &now);

	if (length > 0)
		receiver_bytes(&reader->receiver, bytes, (size_t)length, now);
	return length > 0 || (length == 0 && transport == TRANSPORT_UDP) ||
	       (length < 0 && (errno == EAGAIN || errno == EINTR));
}

static bool reader_step(struct reader *reader)
{
	bool has_bytes = reader->task->settings->transport != TRANSPORT_PULSE;
	struct pollfd inputs[INPUTS] = {
		[INPUT_BYTES] = { has_bytes ? reader->task->device->fd : -1,
				  POLLIN, 0 },
		[INPUT_EDGES] = { edges_poll_fd(&reader->edges), POLLIN, 0 },
	};
	struct estimate estimate;
	nanos now;

	reader_wait(reader, inputs);
	now = timebase_raw();
	estimate = publisher_recall(reader->task->page);
	receiver_inform(&reader->receiver, &estimate);
	timebase_read(&reader->timebase);
	if (reader->timebase.suspends != reader->suspends) {
		reader_begin(reader, reader->status.latency);
		return reader_speak(reader, timebase_raw());
	}
	return edges_fetch(&reader->edges, inputs[INPUT_EDGES].revents, now) &&
	       (!inputs[INPUT_BYTES].revents || reader_read(reader, now)) &&
	       reader_speak(reader, now);
}

void reader_run(const struct reader_task *task)
{
	struct reader reader = { .task = task,
				 .logged.reason = REASON_STARTING };
	struct receiver_output last = { 0 };
	bool open;

	if (task->settings->transport == TRANSPORT_PHC) {
		clock_run(task);
		return;
	}
	timebase_init(&reader.timebase);
	/* A coarse pulse is found late, and need not be placed so finely. */
	reader.timebase.tolerance = fmax(reader.timebase.tolerance,
					 task->settings->accuracy * 1e9 / 10);
	reader_begin(&reader, task->latency);
	open = reader_speak(&reader, timebase_raw());
	while (open)
		open = reader_step(&reader);
	last.status = reader.status;
	last.status.reason = REASON_CLOSED;
	last.status.protocols = 0;
	last.status.pulse = PULSE_OFF;
	last.status.counts = (struct receiver_counts){ 0 };
	reader_send(task, &last);
}
