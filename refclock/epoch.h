/* Gathers the messages that speak of one instant, and judges them together. */
#ifndef REFCLOCK_EPOCH_H
#define REFCLOCK_EPOCH_H

#include "refclock/notice.h"

/** A time this near a whole second belongs to that second. */
#define EPOCH_SLACK (5 * NANOS_PER_MILLI)

struct epoch {
	enum reason reason; /* REASON_NONE if it is valid */
	bool dated;	    /* whether `utc` is known */
	nanos utc;	    /* during a leap second, the second after it */
	bool leap;
	unsigned rollovers;
	bool doubtful;	/* its own date is only just before `notbefore` */
	bool weighty;	/* it names an instant, and says whether that is good */
	bool stale_fix; /* a message that comes less often last said "no fix" */
};

/** What has been said of the epoch in progress. */
struct draft {
	unsigned kinds; /* 1 << enum notice_kind */
	struct clock_time time;
	bool has_tow;
	uint32_t tow;
	bool dated, date_vouched, dates_differ, doubtful, unchecked;
	nanos utc; /* as the dated message gave it, moved past `notbefore` */
	unsigned rollovers;
	enum opinion opinion;
	enum opinion aside; /* of NMEA sentences that give no time */
};

/** Callers may read the fields from `has_count` on. */
struct epochs {
	int64_t notbefore;
	bool trust_unchecked, ignore_jamming;
	struct draft draft;

	unsigned past_kinds[2]; /* of the last epochs, newest first */
	bool checksums_seen, opinions_seen, vouched;
	struct epoch anchor; /* the last that gave a date worth carrying */
	unsigned doubters;   /* kinds whose last word was bad */
	unsigned doubt_left; /* epochs until that is forgotten */

	bool has_count;
	int gps_utc;
	int satellites; /* -1 if unknown */
	enum antenna antenna;
	unsigned alarms[ALARM_COUNT]; /* epochs until forgotten; 0 if clear */
};

void epochs_init(struct epochs *epochs, int64_t notbefore,
		 const struct receiver_settings *settings);

/** Whether a notice speaks of an epoch. Beside sentences with checksums, one
 * without is a broken one. */
bool epochs_heed(const struct epochs *epochs, const struct notice *notice);

/**
 * Call both for each notice, in this order. If the notice belongs to a new
 * epoch, epochs_close() gives the old one and returns true. epochs_add()
 * returns true if the epoch is to be timed by this notice's burst: it is the
 * first with the time of day, or failing that, with the time of week.
 */
bool epochs_close(struct epochs *epochs, const struct notice *notice,
		  struct epoch *epoch);
bool epochs_add(struct epochs *epochs, const struct notice *notice);

/** The last bad news in a message of this kind was another device's. */
void epochs_forget_doubt(struct epochs *epochs, enum notice_kind kind);

/** Whether the epoch in progress has every message that the last two had. */
bool epochs_complete(const struct epochs *epochs);

/** Judges the epoch in progress as it stands; false if there is none. */
bool epochs_peek(const struct epochs *epochs, struct epoch *epoch);

#endif
