/*
 * Raw time against the system clock is a line that bends whenever the daemon
 * changes its slew. The history holds points on it, and a stamp is placed on
 * the chord between the two around it, unless the line bends there.
 */
#include "plugin/common/timebase.h"

#include <math.h>

/* Readings closer than this replace each other, so the history reaches back. */
#define SPACING 1000000

/* A bend that moves the line by fewer nanoseconds than this is ignored. */
#define BEND_MIN 40

#define WATCH_MAX 100000
#define WATCH_READINGS_MAX 1000
#define TOLERANCE_DEFAULT 2000

/* What a stamp that is 2 ms old needs, in widths of a reading. */
#define TOLERANCE_WIDTHS 10

/* Smaller steps pass for slew. It covers clocks that tick in microseconds. */
#define STEP_MIN 2000
#define SUSPEND_MIN 1000000
#define STAMP_AGE_MAX (4 * NANOS_PER_SECOND)

/** One clock, read between two readings of another. */
struct sandwich {
	nanos before, inner, after;
};

static nanos kernel_clock(clockid_t id)
{
	struct timespec time = { 0 };

	clock_gettime(id, &time);
	return time.tv_sec * NANOS_PER_SECOND + time.tv_nsec;
}

nanos timebase_raw(void)
{
	return kernel_clock(CLOCK_MONOTONIC_RAW);
}

/** The narrowest of three: the first is slow, from cold caches. */
static struct sandwich read_sandwich(const struct timebase *timebase,
				     clockid_t outer, clockid_t inner)
{
	struct sandwich best = { 0 },
			next = { .after = timebase->clock(outer) };

	for (int i = 0; i < 3; i++) {
		next.before = next.after;
		next.inner = timebase->clock(inner);
		next.after = timebase->clock(outer);
		if (!i || next.after - next.before < best.after - best.before)
			best = next;
	}
	return best;
}

/**
 * Slews move `clock` and CLOCK_MONOTONIC alike, so its lead changes only by a
 * jump. Keeps the bounds of that lead in `ahead`, and returns the jump, or 0.
 */
static nanos find_jump(const struct timebase *timebase, clockid_t clock,
		       nanos ahead[2], nanos least)
{
	struct sandwich read = read_sandwich(timebase, CLOCK_MONOTONIC, clock);
	nanos low = read.inner - read.after, high = read.inner - read.before;
	nanos jump = 0;

	if (low > ahead[1] + least)
		jump = high - ahead[0];
	else if (high < ahead[0] - least)
		jump = low - ahead[1];
	if (jump || high - low < ahead[1] - ahead[0]) {
		ahead[0] = low;
		ahead[1] = high;
	}
	return jump;
}

/** The reading that is `back` places before the newest. */
static struct clock_pair past(const struct timebase *timebase, unsigned back)
{
	return timebase->history[(timebase->newest + TIMEBASE_HISTORY - back) %
				 TIMEBASE_HISTORY];
}

static struct clock_pair read_pair(struct timebase *timebase)
{
	struct sandwich read =
		read_sandwich(timebase, CLOCK_MONOTONIC_RAW, CLOCK_REALTIME);

	timebase->width = read.after - read.before;
	return (struct clock_pair){ read.before + timebase->width / 2,
				    read.inner };
}

static struct clock_pair remember(struct timebase *timebase,
				  struct clock_pair now)
{
	if (timebase->count < 3 ||
	    past(timebase, 0).raw - past(timebase, 1).raw >= SPACING ||
	    now.raw - past(timebase, 0).raw >= SPACING / 10) {
		timebase->newest = (timebase->newest + 1) % TIMEBASE_HISTORY;
		timebase->count += timebase->count < TIMEBASE_HISTORY;
	}
	timebase->history[timebase->newest] = now;
	return now;
}

struct clock_pair timebase_read(struct timebase *timebase)
{
	struct clock_pair now = read_pair(timebase);
	nanos step = find_jump(timebase, CLOCK_REALTIME, timebase->real_ahead,
			       STEP_MIN);
	nanos slept = find_jump(timebase, CLOCK_BOOTTIME, timebase->boot_ahead,
				SUSPEND_MIN);

	if (step || slept) {
		timebase->steps += !slept;
		timebase->suspends += slept != 0;
		timebase->count = 0;
		now = read_pair(timebase);
		/* Until then, a stamp could be from either side of the step. */
		if (step < 0 && -step < STAMP_AGE_MAX)
			timebase->barrier = now.real - step;
		else
			timebase->barrier = now.real;
	}
	return remember(timebase, now);
}

void timebase_init_with(struct timebase *timebase, nanos (*clock)(clockid_t id))
{
	*timebase = (struct timebase){
		.tolerance = TOLERANCE_DEFAULT,
		.clock = clock,
		.real_ahead = { -NANOS_LIMIT, NANOS_LIMIT },
		.boot_ahead = { -NANOS_LIMIT, NANOS_LIMIT },
	};
	timebase_read(timebase);
}

void timebase_init(struct timebase *timebase)
{
	timebase_init_with(timebase, kernel_clock);
}

/** Raw nanoseconds for each of the system clock's; NAN if it stood still. */
static double slope(struct clock_pair from, struct clock_pair to)
{
	if (to.real <= from.real)
		return NAN;
	return (double)(to.raw - from.raw) / (double)(to.real - from.real);
}

static nanos along(struct clock_pair point, double rate, nanos real)
{
	return point.raw + llround((double)(real - point.real) * rate);
}

/** The slope up to the reading `back`, over `length` if the history has it. */
static double slope_before(const struct timebase *timebase, unsigned back,
			   nanos length)
{
	struct clock_pair end = past(timebase, back), start = end;

	while (++back < timebase->count && end.real - start.real < length)
		start = past(timebase, back);
	return slope(start, end);
}

/** A reading at least `length` after the reading `back`, awaited if need be. */
static struct clock_pair reading_after(struct timebase *timebase, unsigned back,
				       nanos length)
{
	struct clock_pair start = past(timebase, back), end = start;
	unsigned jumps = timebase->steps + timebase->suspends;

	while (back > 0 && end.raw - start.raw < length)
		end = past(timebase, --back);
	for (int i = 0; i < WATCH_READINGS_MAX && end.raw - start.raw < length;
	     i++)
		end = timebase_read(timebase);
	return jumps == timebase->steps + timebase->suspends ? end : start;
}

/**
 * Places a stamp that lies between the reading `back` and the one before.
 * Returns the error that a bend may add, in ns, or INFINITY.
 */
static double place(struct timebase *timebase, unsigned back, nanos real,
		    nanos *raw)
{
	struct clock_pair start = past(timebase, back + 1);
	struct clock_pair end = past(timebase, back), later;
	nanos span = end.real - start.real, age = end.real - real;
	double chord = slope(start, end), after, resolution;
	double before = slope_before(timebase, back + 1, span / 2);
	double bend = fabs(chord - before) * (double)span;

	*raw = age ? along(end, chord, real) : end.raw;
	if (bend <= BEND_MIN || age <= BEND_MIN)
		return 0;

	later = reading_after(timebase, back,
			      age / 4 < WATCH_MAX ? age / 4 : WATCH_MAX);
	after = slope(end, later);
	if (isnan(after))
		return INFINITY;
	resolution = ((double)timebase->width / 2 + 10) /
		     (double)(later.real - end.real);
	if (fabs(after - chord) <= resolution)
		return fmin(bend, resolution * (double)age);

	/* The stamp is on one of the two lines that meet at the bend. */
	*raw = along(end, after, real);
	if ((after - chord) * (chord - before) > 0) {
		nanos early = along(start, before, real);

		if ((early > *raw) == (after > before))
			*raw = early;
	}
	return resolution * (double)age;
}

static double convert(struct timebase *timebase, nanos real, nanos *raw)
{
	struct clock_pair now = past(timebase, 0);

	if (real > now.real || real < timebase->barrier ||
	    real < now.real - STAMP_AGE_MAX)
		return INFINITY;
	for (unsigned back = 0; back + 1 < timebase->count; back++)
		if (past(timebase, back + 1).real <= real)
			return place(timebase, back, real, raw);
	return INFINITY;
}

bool timebase_place(struct timebase *timebase, nanos real, nanos *raw)
{
	return convert(timebase, real, raw) <= timebase->tolerance;
}

bool timebase_convert(struct timebase *timebase, nanos real, nanos *raw)
{
	timebase_read(timebase);
	return timebase_place(timebase, real, raw);
}

bool timebase_convert_bounded(struct timebase *timebase, nanos real, nanos *raw,
			      double *error)
{
	double bend, width;

	timebase_read(timebase);
	bend = convert(timebase, real, raw);
	width = (double)timebase->width;
	*error = (bend + width / 2) / 1e9;
	return bend <= fmax(timebase->tolerance, TOLERANCE_WIDTHS * width);
}
