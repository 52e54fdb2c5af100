/*
 * What Trimble's two protocols share: framing, byte order and the time check.
 */
#ifndef REFCLOCK_TRIMBLE_H
#define REFCLOCK_TRIMBLE_H

#include "refclock/stream.h"

#define TRIMBLE_DLE 0x10
#define TRIMBLE_ETX 0x03

/** Takes a packet from its id on, with the doubling undone, if it can. */
typedef bool trimble_reader(struct notice *notice, const uint8_t *packet,
			    size_t size);

/** After a DLE and an ETX, offers `read` each packet that could be inside it.
 */
bool trimble_unframe(const uint8_t *end, trimble_reader *read,
		     struct notice *notice);

/** What a packet's flags say of its calendar. */
enum trimble_scale {
	TRIMBLE_GPS,
	TRIMBLE_UTC,
	TRIMBLE_UNSURE, /* taken for UTC only if the week shows it to be */
};

/** A timing packet gives its second twice: by the week, and by the calendar. */
struct trimble_time {
	enum trimble_scale scale;
	unsigned week;
	uint32_t second_of_week;
	int gps_utc;
	struct date date;
	int hour, minute, second;
};

/**
 * Sets the notice's time if the two forms agree, which stands in for a
 * checksum.
 */
bool trimble_set_time(struct notice *notice, const struct trimble_time *time);

static inline unsigned trimble_u2(const uint8_t *at)
{
	return (unsigned)at[0] << 8 | at[1];
}

static inline uint32_t trimble_u4(const uint8_t *at)
{
	return (uint32_t)trimble_u2(at) << 16 | trimble_u2(at + 2);
}

static inline enum antenna trimble_antenna(bool open, bool shorted)
{
	if (shorted)
		return ANTENNA_SHORT;
	return open ? ANTENNA_OPEN : ANTENNA_OK;
}

#endif
