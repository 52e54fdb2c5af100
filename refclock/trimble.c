#include "refclock/trimble.h"

#include <stdlib.h>

#define MAX_PACKET 96

_Static_assert(2 * MAX_PACKET + 4 <= STREAM_HISTORY, "looks too far back");

/*
 * Walks backward. Noise just before a frame can make its opening DLE look like
 * half of a doubled one, so every DLE is tried as the start.
 */
bool trimble_unframe(const uint8_t *end, trimble_reader *read,
		     struct notice *notice)
{
	uint8_t buffer[MAX_PACKET];
	const uint8_t *at = end - 3;

	for (size_t size = 0; size < MAX_PACKET; size++, at--) {
		uint8_t *packet = buffer + MAX_PACKET - size;

		if (*at == TRIMBLE_DLE) {
			if (size >= 2 && read(notice, packet, size)) {
				notice->length = (unsigned)(end - at);
				return true;
			}
			if (*--at != TRIMBLE_DLE)
				return false;
		}
		packet[-1] = *at;
	}
	return false;
}

bool trimble_set_time(struct notice *notice, const struct trimble_time *time)
{
	struct notice by_week = *notice, by_date = *notice;
	int64_t ahead;

	if (!notice_set_gps_time(&by_week, time->week,
				 time->second_of_week * NANOS_PER_SECOND,
				 time->gps_utc) ||
	    !notice_set_time(&by_date, time->hour, time->minute, time->second,
			     0, 1) ||
	    !notice_set_date(&by_date, time->date))
		return false;
	ahead = (by_date.day - by_week.day) * SECONDS_PER_DAY +
		(by_date.time.since_midnight - by_week.time.since_midnight) /
			NANOS_PER_SECOND;
	/* The week may have rolled over when the calendar has not. */
	by_week.day += round_to(ahead, GPS_ERA) / SECONDS_PER_DAY;
	ahead -= round_to(ahead, GPS_ERA);
	if (time->scale == TRIMBLE_GPS) {
		if (ahead == time->gps_utc)
			*notice = by_week;
		return ahead == time->gps_utc;
	}
	/* The week may have been put on UTC along with the calendar. */
	if (time->scale == TRIMBLE_UTC &&
	    llabs(ahead - time->gps_utc) < llabs(ahead))
		ahead -= time->gps_utc;
	/* On UTC, the two forms may step a second apart at a leap second. */
	if (llabs(ahead) > (time->hour == 23 && time->minute == 59))
		return false;
	*notice = by_date;
	notice->has_count = true;
	notice->gps_utc = time->gps_utc;
	return true;
}
