#include "plugin/reader/clock.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "plugin/common/log.h"
#include "refclock/calendar.h"

#define TAI_GPS 19

/* A change of the offset that is no slew, and for how long it is withheld. */
#define JUMP (100 * NANOS_PER_MILLI)
#define JUMP_READINGS 2

/* False without a list, and during a leap second. */
static bool tai_to_utc(const struct leap_list *leaps, nanos *time)
{
	int64_t second = *time / NANOS_PER_SECOND;
	int offset = leaps->gps_utc + TAI_GPS;

	for (unsigned i = leaps->table.count; i-- > 0;) {
		const struct leap_event *event = &leaps->table.events[i];

		if (second - offset >= event->midnight)
			break;
		offset -= event->change;
		if (second - offset >= event->midnight)
			return false;
	}
	*time -= offset * NANOS_PER_SECOND;
	return leaps->table.expires != 0;
}

enum reason clock_interpret(const struct reader_task *task,
			    struct phc_reading seen, double bound,
			    struct reading *reading)
{
	double error = fmax(task->settings->accuracy, bound);
	nanos utc = seen.phc;

	if (utc / NANOS_PER_SECOND < task->notbefore)
		return REASON_CLOCK_UNSET;
	if (task->device->scale == SCALE_TAI && !tai_to_utc(&task->leaps, &utc))
		return REASON_NO_UTC;
	if (!(error > 0 && error <= CLOCK_ACCURACY_HIGHEST))
		return REASON_CLOCK_UNBOUNDED;
	error += nanos_to_seconds(seen.error);
	*reading = (struct reading){ seen.raw, utc, error, error, true };
	return REASON_NONE;
}

/* The file holds nanoseconds, as of the last reading. INFINITY if it fails. */
static double clock_bound(int fd)
{
	char text[32] = "", *end;
	unsigned long long bound;

	if (fd < 0)
		return 0;
	if (pread(fd, text, sizeof text - 1, 0) <= 0)
		return INFINITY;
	bound = strtoull(text, &end, 10);
	return end == text ? INFINITY : (double)bound / 1e9;
}

struct clock {
	const struct reader_task *task;
	struct timebase timebase;
	nanos offset;	   /* of the last reading from raw time */
	unsigned withheld; /* readings still to be, after a jump */
};

static enum reason clock_read(struct clock *clock, struct reading *reading)
{
	const struct device *device = clock->task->device;
	struct phc_reading seen;
	enum reason reason;
	nanos offset;

	if (!phc_read(device->fd, &clock->timebase, &seen))
		return errno == ENODEV ? REASON_CLOSED : REASON_CLOCK_FAILED;
	reason = clock_interpret(clock->task, seen, clock_bound(device->pps_fd),
				 reading);
	if (reason != REASON_NONE) {
		clock->offset = 0;
		return reason;
	}
	offset = seen.phc - seen.raw;
	if (clock->offset && llabs(offset - clock->offset) > JUMP)
		clock->withheld = JUMP_READINGS;
	clock->offset = offset;
	if (!clock->withheld)
		return REASON_NONE;
	clock->withheld--;
	return REASON_JUMP;
}

void clock_run(const struct reader_task *task)
{
	static const struct timespec second = { 1, 0 };
	struct clock clock = { .task = task };
	enum reason last = REASON_STARTING;

	timebase_init(&clock.timebase);
	while (last != REASON_CLOSED) {
		struct receiver_output output = {
			.status = { .satellites = -1,
				    .capture = CAPTURE_CLOCK,
				    .latency_seen = NAN },
		};
		enum reason reason;

		ppoll(NULL, 0, &second, NULL);
		reason = output.status.reason =
			clock_read(&clock, &output.reading);
		output.status.counts.epochs = 1;
		output.status.counts.readings = reason == REASON_NONE;
		output.status.counts.invalid[reason] = reason != REASON_NONE;
		reader_send(task, &output);
		if (reason != last && reason != REASON_NONE)
			log_warn("%s", reason_text(reason));
		else if (reason != last)
			log_info("time from the PTP clock, which is on %s",
				 task->device->scale == SCALE_TAI ? "TAI"
								  : "UTC");
		last = reason;
	}
}
