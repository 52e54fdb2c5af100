/* Dates, as days since 1970-01-01, and the GPS week. */
#ifndef REFCLOCK_CALENDAR_H
#define REFCLOCK_CALENDAR_H

#include "sync/nanos.h"

#define SECONDS_PER_DAY INT64_C(86400)
#define SECONDS_PER_WEEK (7 * SECONDS_PER_DAY)
#define NANOS_PER_DAY (SECONDS_PER_DAY * NANOS_PER_SECOND)
#define NANOS_PER_MILLI INT64_C(1000000)

#define GPS_EPOCH INT64_C(315964800) /* 1980-01-06, as a POSIX second */
#define GPS_ERA (1024 * SECONDS_PER_WEEK)

/** Later years would come too near NANOS_LIMIT. */
#define CALENDAR_LAST_YEAR 2110

struct date {
	int year;
	int month; /* 1 to 12 */
	int day;
};

/** False if there is no such date from 1970 to CALENDAR_LAST_YEAR. */
bool calendar_day(struct date date, int64_t *day);

/** `day` is not negative. */
struct date calendar_date(int64_t day);

/** The POSIX second that starts the month after the one that holds `second`. */
int64_t calendar_month_end(int64_t second);

/** Reads exactly YYYY-MM-DD, and gives the POSIX second that starts it. */
bool calendar_parse(const char *text, int64_t *second);

/** The multiple of `unit` that is nearest to `value`. */
static inline int64_t round_to(int64_t value, int64_t unit)
{
	return (value + (value < 0 ? -unit : unit) / 2) / unit * unit;
}

/** `span` less any whole days: from -12 to 12 hours. */
static inline nanos within_day(nanos span)
{
	return span - round_to(span, NANOS_PER_DAY);
}

#endif
