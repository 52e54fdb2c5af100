/* What one message from a receiver says, in terms common to all protocols. */
#ifndef REFCLOCK_NOTICE_H
#define REFCLOCK_NOTICE_H

#include "refclock/calendar.h"
#include "refclock/status.h"

/** The messages that speak of an epoch. */
enum notice_kind {
	NOTICE_OTHER,
	NOTICE_RMC,
	NOTICE_ZDA,
	NOTICE_GGA,
	NOTICE_GLL,
	NOTICE_GNS,
	NOTICE_NAV_PVT,
	NOTICE_NAV_TIMEUTC,
	NOTICE_NAV_TIMEGPS,
	NOTICE_NAV_SOL,
	NOTICE_NAV_STATUS,
	NOTICE_TSIP_TIME,
	NOTICE_TSIP_STATUS,
};

/** When the messages of an epoch differ, the later in this list prevails. */
enum opinion {
	OPINION_NONE,
	OPINION_GOOD,
	OPINION_NO_UTC,
	OPINION_NO_FIX,
};

enum alarm {
	ALARM_JAMMING,
	ALARM_INTERFERENCE, /* more noise, but a good fix */
	ALARM_SPOOFING,
	ALARM_PULSE,	     /* the pulse is not locked */
	ALARM_GUESSED_COUNT, /* GPS-UTC is the firmware's default */
	ALARM_COUNT
};

enum flag {
	FLAG_UNSAID,
	FLAG_CLEAR,
	FLAG_RAISED,
};

/** How long a device counts as heard. Some speak only every other second. */
#define LIVELY (NANOS_PER_SECOND * 7 / 2)

/** Who sent a message that names no epoch, as far as its type shows. */
enum sender {
	SENDER_UNKNOWN,
	SENDER_RECEIVER, /* a satellite list, which is part of a burst */
	SENDER_OTHER,	 /* an instrument or a sensor, at a pace of its own */
	SENDER_RIVAL,	 /* another device that gives the time */
};

/** A time of day, as precise as the message gives it. */
struct clock_time {
	nanos since_midnight; /* may stray a second outside the day */
	nanos resolution;     /* 0 if there is no time */
	bool leap;	      /* the second is written as 60 */
};

enum leap_news {
	NEWS_NONE,
	NEWS_COUNTDOWN, /* `change` comes in `seconds` */
	NEWS_NO_LEAP,
	NEWS_PENDING, /* one is coming, with no date or sign */
};

/** The quantisation error of a pulse that is yet to come. */
struct sawtooth {
	bool known;
	bool on_gps;	 /* `second` is on the GPS scale, not on UTC */
	uint32_t second; /* of the week */
	double error;	 /* how early the edge is */
};

struct notice {
	enum protocol protocol;
	enum notice_kind kind;
	unsigned length; /* in the stream, without a line end */
	enum sender sender;
	char talker[TALKER_SIZE];
	bool damaged;	/* a wrong checksum; nothing else is set */
	bool unchecked; /* NMEA without a checksum */
	enum opinion opinion;

	struct clock_time time; /* UTC */
	bool dated;		/* only with a time */
	int64_t day;		/* before any correction for rollover */
	bool has_tow;
	uint32_t
		tow; /* UBX's mark of an epoch; NOTICE_OTHER may have one too */
	bool has_count;
	int gps_utc;

	bool has_satellites;
	int satellites;
	enum antenna antenna;
	enum flag alarms[ALARM_COUNT];

	enum leap_news news;
	int change;
	int32_t seconds;
	struct sawtooth sawtooth;
};

/** These leave the notice as it was, and return false, for impossible values.
 */
bool notice_set_time(struct notice *notice, int hour, int minute, int second,
		     nanos fraction, nanos resolution);
bool notice_set_date(struct notice *notice, struct date date);

/** Sets date, time and GPS-UTC from a week and the time into it. */
bool notice_set_gps_time(struct notice *notice, unsigned week, nanos into,
			 int gps_utc);

/** Whether a talker is a satellite receiver, and not some other instrument. */
static inline bool talker_is_gnss(const char id[TALKER_SIZE])
{
	return id[0] == 'G' || id[0] == '-' || (id[0] == 'B' && id[1] == 'D') ||
	       (id[0] == 'Q' && id[1] == 'Z');
}

static inline enum flag flag_from(bool raised)
{
	return raised ? FLAG_RAISED : FLAG_CLEAR;
}

#endif
