#include "plugin/common/phc.h"

#include <errno.h>
#include <linux/ptp_clock.h>
#include <math.h>
#include <string.h>
#include <sys/ioctl.h>

#include "sync/sort.h"
#include "sync/types.h"

#define GLANCE_READS 2

/* Two crystals keep to a line for about this long, to a few nanoseconds. */
#define TRACK_SPAN (9 * NANOS_PER_SECOND / 2)
#define TRACK_REACH (2 * NANOS_PER_SECOND)

/* How far the PHC's rate may move between readings, from heat or steering. */
#define RATE_CHANGE 1e-6

/* A PHC that runs further from the raw time's rate has been stepped. */
#define RATE_LIMIT (2 * DRIFT_UNLEARNED)

/** One read of the PHC, between two of the system clock. */
struct bracket {
	nanos before, phc, after;
};

/* Negative if the driver's value is not a time. */
static nanos ptp_nanos(struct ptp_clock_time time)
{
	if (time.sec < 0 || time.sec >= NANOS_LIMIT / NANOS_PER_SECOND - 5)
		return -1;
	return time.sec * NANOS_PER_SECOND + time.nsec;
}

static bool read_brackets(int fd, struct bracket *brackets, unsigned count)
{
	struct ptp_sys_offset_extended extended = { .n_samples = count };
	struct ptp_sys_offset plain = { .n_samples = count };
	bool narrow = !ioctl(fd, PTP_SYS_OFFSET_EXTENDED, &extended);

	if (!narrow && ioctl(fd, PTP_SYS_OFFSET, &plain))
		return false;
	for (size_t i = 0; i < count; i++) {
		const struct ptp_clock_time *times =
			narrow ? extended.ts[i] : &plain.ts[2 * i];

		brackets[i] = (struct bracket){ ptp_nanos(times[0]),
						ptp_nanos(times[1]),
						ptp_nanos(times[2]) };
		if (brackets[i].before < 0 || brackets[i].phc < 0 ||
		    brackets[i].after < 0) {
			errno = ERANGE;
			return false;
		}
	}
	return true;
}

static bool read_mean(int fd, struct timebase *timebase, unsigned count,
		      struct phc_reading *reading)
{
	struct bracket brackets[PTP_MAX_SAMPLES];
	double widths[PTP_MAX_SAMPLES], middle = 0, phc = 0, widest;
	unsigned used = 0, steps;

	timebase_read(timebase);
	steps = timebase->steps;
	if (!read_brackets(fd, brackets, count))
		return false;
	for (unsigned i = 0; i < count; i++)
		widths[i] = (double)(brackets[i].after - brackets[i].before);
	reals_sort(widths, widths, count);
	widest = widths[count / 4];
	for (unsigned i = 0; i < count; i++) {
		double width = (double)(brackets[i].after - brackets[i].before);

		if (width > widest)
			continue;
		middle += (double)(brackets[i].before - brackets[0].before) +
			  width / 2;
		phc += (double)(brackets[i].phc - brackets[0].phc);
		used++;
	}
	reading->phc = brackets[0].phc + llround(phc / used);
	errno = EAGAIN;
	if (widths[0] < 0 ||
	    !timebase_convert(timebase,
			      brackets[0].before + llround(middle / used),
			      &reading->raw))
		return false;
	reading->error = llround(widest / 2) + timebase->width;
	return steps == timebase->steps;
}

static bool read_best(int fd, struct timebase *timebase, unsigned count,
		      struct phc_reading *reading)
{
	struct ptp_sys_offset_precise precise = { 0 };

	if (ioctl(fd, PTP_SYS_OFFSET_PRECISE, &precise))
		return read_mean(fd, timebase, count, reading);
	*reading = (struct phc_reading){ ptp_nanos(precise.sys_monoraw),
					 ptp_nanos(precise.device),
					 timebase->width };
	errno = ERANGE;
	return reading->raw >= 0 && reading->phc >= 0;
}

bool phc_read(int fd, struct timebase *timebase, struct phc_reading *reading)
{
	return read_best(fd, timebase, PTP_MAX_SAMPLES, reading);
}

bool phc_glance(int fd, struct timebase *timebase, struct phc_reading *reading)
{
	return read_best(fd, timebase, GLANCE_READS, reading);
}

/*
 * A reading against the newest: how long before, and raw time's gain by then.
 */
static double reading_time(const struct phc_track *track, unsigned index)
{
	return (double)(track->readings[index].phc - track->readings[0].phc);
}

static double reading_gain(const struct phc_track *track, unsigned index)
{
	return (double)(track->readings[index].raw - track->readings[0].raw) -
	       reading_time(track, index);
}

static void track_fit(struct phc_track *track)
{
	double time = 0, gain = 0, square = 0, product = 0;

	for (unsigned i = 0; i < track->count; i++) {
		time += reading_time(track, i) / track->count;
		gain += reading_gain(track, i) / track->count;
	}
	for (unsigned i = 0; i < track->count; i++) {
		double elapsed = reading_time(track, i) - time;

		square += elapsed * elapsed;
		product += elapsed * (reading_gain(track, i) - gain);
	}
	track->rate = product / square;
	track->offset = gain - track->rate * time;
	track->error = 0;
	for (unsigned i = 0; i < track->count; i++)
		track->error = fmax(
			track->error,
			(double)track->readings[i].error +
				fabs(reading_gain(track, i) - track->offset -
				     track->rate * reading_time(track, i)));
	track->rate_error =
		RATE_CHANGE -
		2 * track->error / reading_time(track, track->count - 1);
}

bool phc_track_convert(const struct phc_track *track, nanos phc, nanos *raw,
		       nanos *error)
{
	nanos elapsed, outside;

	if (track->count < 2 || !nanos_valid(phc))
		return false;
	elapsed = phc - track->readings[0].phc;
	outside = elapsed > 0 ? elapsed
			      : track->readings[track->count - 1].phc - phc;
	if (outside > TRACK_REACH)
		return false;
	*raw = track->readings[0].raw + elapsed +
	       llround(track->offset + track->rate * (double)elapsed);
	*error = 1 + llround(track->error +
			     fmax((double)outside, 0) * track->rate_error);
	return true;
}

bool phc_track_agrees(const struct phc_track *track, struct phc_reading reading)
{
	nanos raw, error;

	return phc_track_convert(track, reading.phc, &raw, &error) &&
	       reading.raw - raw <= error + reading.error &&
	       raw - reading.raw <= error + reading.error;
}

static bool track_continues(const struct phc_track *track,
			    struct phc_reading reading)
{
	const struct phc_reading *last = &track->readings[0];
	double elapsed = (double)(reading.phc - last->phc);

	if (elapsed <= 0)
		return false;
	if (track->count > 1)
		return phc_track_agrees(track, reading);
	return elapsed <= TRACK_REACH &&
	       fabs((double)(reading.raw - last->raw) - elapsed) <=
		       RATE_LIMIT * elapsed;
}

void phc_track_add(struct phc_track *track, struct phc_reading reading)
{
	if (track->count && !track_continues(track, reading)) {
		track->count = 0;
		track->restarts++;
	}
	memmove(&track->readings[1], &track->readings[0],
		(PHC_READINGS - 1) * sizeof(reading));
	track->readings[0] = reading;
	track->count += track->count < PHC_READINGS;
	while (reading.phc - track->readings[track->count - 1].phc > TRACK_SPAN)
		track->count--;
	if (track->count > 1)
		track_fit(track);
}
