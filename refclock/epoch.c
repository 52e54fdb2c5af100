#include "refclock/epoch.h"

#include <stdlib.h>

/* A date this little before `notbefore` may be no rollover at all. */
#define DOUBTFUL_SPAN (180 * NANOS_PER_DAY)

/* How long a date is carried over to sentences that have none. */
#define CARRY_SPAN (120 * NANOS_PER_SECOND)

/* How near midnight a date that is a day off is taken for a slip. */
#define SLIP_SPAN (8 * NANOS_PER_SECOND)

/* In epochs: how long bad news holds if it is not repeated. */
#define ALARM_MEMORY 600
#define DOUBT_MEMORY 30

void epochs_init(struct epochs *epochs, int64_t notbefore,
		 const struct receiver_settings *settings)
{
	*epochs = (struct epochs){
		.notbefore = notbefore,
		.trust_unchecked = settings->trust_unchecked,
		.ignore_jamming = settings->ignore_jamming,
		.satellites = -1,
	};
}

/* Messages of one epoch may round or cut its time to fewer decimals. */
static bool same_time(struct clock_time a, struct clock_time b)
{
	struct clock_time coarse = a.resolution > b.resolution ? a : b;
	struct clock_time fine = a.resolution > b.resolution ? b : a;
	nanos ahead = within_day(fine.since_midnight - coarse.since_midnight);

	return a.leap == b.leap &&
	       (llabs(ahead) <= EPOCH_SLACK ||
		(ahead > 0 && ahead < coarse.resolution / 100 * 99));
}

static bool draft_named(const struct draft *draft)
{
	return draft->time.resolution || draft->has_tow;
}

static bool draft_continues(const struct draft *draft,
			    const struct notice *notice)
{
	bool tows = draft->has_tow && notice->has_tow;
	bool times = draft->time.resolution && notice->time.resolution;

	if (draft->unchecked && !notice->unchecked)
		return false;
	if (tows || times)
		return (!tows || draft->tow == notice->tow) &&
		       (!times || same_time(draft->time, notice->time));
	/* With nothing to compare, only a repeat shows that a cycle is over. */
	return !(draft->kinds & 1U << notice->kind);
}

bool epochs_heed(const struct epochs *epochs, const struct notice *notice)
{
	return notice->kind != NOTICE_OTHER &&
	       !(notice->unchecked && epochs->checksums_seen);
}

static void draft_add_date(struct draft *draft, const struct notice *notice,
			   int64_t notbefore)
{
	const nanos era = GPS_ERA * NANOS_PER_SECOND;
	nanos utc = notice->day * NANOS_PER_DAY + notice->time.since_midnight;
	nanos short_by = notbefore * NANOS_PER_SECOND - utc - EPOCH_SLACK;
	int64_t eras = short_by > 0 ? (short_by - 1) / era + 1 : 0;
	bool vouched = notice->opinion != OPINION_NONE;

	if (eras > (NANOS_LIMIT - utc) / era || !nanos_valid(utc + eras * era))
		return;
	utc += eras * era;
	/*
	 * ZDA's date, which nothing vouches for, counts only around midnight.
	 */
	if (draft->dated && llabs(utc - draft->utc) > NANOS_PER_DAY / 2)
		draft->dates_differ |= vouched == draft->date_vouched ||
				       llabs(within_day(utc)) < SLIP_SPAN;
	if (draft->dated && (draft->date_vouched || !vouched))
		return;
	draft->dated = true;
	draft->date_vouched = vouched;
	draft->utc = utc;
	draft->rollovers = (unsigned)eras;
	draft->doubtful = eras && short_by - (eras - 1) * era < DOUBTFUL_SPAN;
}

static void epochs_add_opinion(struct epochs *epochs,
			       const struct notice *notice)
{
	bool aside =
		notice->protocol == PROTOCOL_NMEA && !notice->time.resolution;
	enum opinion *held =
		aside ? &epochs->draft.aside : &epochs->draft.opinion;

	if (notice->opinion == OPINION_NONE)
		return;
	epochs->opinions_seen = true;
	if (notice->opinion > *held)
		*held = notice->opinion;
	if (notice->opinion == OPINION_GOOD) {
		epochs->doubters &= ~(1U << notice->kind);
	} else if (!aside) {
		epochs->doubters |= 1U << notice->kind;
		epochs->doubt_left = DOUBT_MEMORY;
	}
}

static void epochs_add_health(struct epochs *epochs,
			      const struct notice *notice)
{
	if (notice->has_count) {
		epochs->has_count = true;
		epochs->gps_utc = notice->gps_utc;
	}
	if (notice->has_satellites)
		epochs->satellites = notice->satellites;
	if (notice->antenna != ANTENNA_UNKNOWN)
		epochs->antenna = notice->antenna;
	for (unsigned i = 0; i < ALARM_COUNT; i++)
		if (notice->alarms[i] != FLAG_UNSAID)
			epochs->alarms[i] = notice->alarms[i] == FLAG_RAISED
						    ? ALARM_MEMORY
						    : 0;
}

bool epochs_add(struct epochs *epochs, const struct notice *notice)
{
	struct draft *draft = &epochs->draft;
	bool first = notice->time.resolution
			     ? !draft->time.resolution
			     : notice->has_tow && !draft_named(draft);

	epochs_add_health(epochs, notice);
	if (!epochs_heed(epochs, notice))
		return false;
	epochs->checksums_seen |= !notice->unchecked;
	draft->unchecked = notice->unchecked;
	draft->kinds |= 1U << notice->kind;
	if (notice->has_tow) {
		draft->has_tow = true;
		draft->tow = notice->tow;
	}
	if (notice->time.resolution &&
	    (!draft->time.resolution ||
	     notice->time.resolution < draft->time.resolution))
		draft->time = notice->time;
	if (notice->dated)
		draft_add_date(draft, notice, epochs->notbefore);
	epochs_add_opinion(epochs, notice);
	return first;
}

/* The instant nearest to `near` that has this time of day. */
static nanos place(struct clock_time time, nanos near)
{
	return near + within_day(time.since_midnight - near);
}

static void epochs_date(const struct epochs *epochs, struct epoch *epoch)
{
	const struct draft *draft = &epochs->draft;
	const struct epoch *anchor = &epochs->anchor;

	if (draft->dated) {
		epoch->dated = true;
		epoch->utc = place(draft->time, draft->utc);
		epoch->rollovers = draft->rollovers;
		epoch->doubtful = draft->doubtful;
	} else if (draft->time.resolution && anchor->dated) {
		epoch->utc = place(draft->time, anchor->utc);
		epoch->dated = llabs(epoch->utc - anchor->utc) <= CARRY_SPAN;
		epoch->rollovers = anchor->rollovers;
		epoch->doubtful = anchor->doubtful;
	}
}

/* Around midnight, some receivers change the date a little early or late. */
static bool date_slipped(const struct epochs *epochs, nanos utc)
{
	nanos moved = llabs(utc - epochs->anchor.utc);

	return epochs->anchor.dated && llabs(within_day(utc)) < SLIP_SPAN &&
	       llabs(moved - NANOS_PER_DAY) < 2 * SLIP_SPAN;
}

static enum opinion epochs_opinion(const struct epochs *epochs)
{
	const struct draft *draft = &epochs->draft;

	if (draft->opinion != OPINION_NONE)
		return draft->opinion;
	if (draft->aside != OPINION_NONE)
		return draft->aside;
	return epochs->trust_unchecked && !epochs->opinions_seen ? OPINION_GOOD
								 : OPINION_NONE;
}

static enum reason epochs_judge(const struct epochs *epochs,
				const struct epoch *epoch)
{
	enum opinion opinion = epochs_opinion(epochs);

	if (epochs->draft.unchecked && !epochs->trust_unchecked)
		return REASON_NO_CHECKSUM;
	if (epochs->alarms[ALARM_SPOOFING])
		return REASON_SPOOFING;
	if (epochs->alarms[ALARM_JAMMING] && !epochs->ignore_jamming)
		return REASON_JAMMING;
	if (opinion == OPINION_NO_FIX)
		return REASON_NO_FIX;
	if (opinion == OPINION_NO_UTC)
		return REASON_NO_UTC;
	if (!epochs->draft.time.resolution)
		return REASON_NO_TIME;
	if (opinion == OPINION_NONE)
		return REASON_NO_VALIDITY;
	if (!epoch->dated)
		return REASON_NO_DATE;
	if (epochs->draft.dates_differ || date_slipped(epochs, epoch->utc))
		return REASON_DATES_DISAGREE;
	return REASON_NONE;
}

void epochs_forget_doubt(struct epochs *epochs, enum notice_kind kind)
{
	epochs->doubters &= ~(1U << kind);
}

bool epochs_complete(const struct epochs *epochs)
{
	unsigned usual = epochs->past_kinds[0] | epochs->past_kinds[1];

	return epochs->past_kinds[1] && !(usual & ~epochs->draft.kinds);
}

bool epochs_peek(const struct epochs *epochs, struct epoch *epoch)
{
	const struct draft *draft = &epochs->draft;

	if (!draft->kinds)
		return false;
	*epoch = (struct epoch){
		.leap = draft->time.leap,
		.weighty = draft_named(draft) &&
			   epochs_opinion(epochs) != OPINION_NONE,
		.stale_fix = epochs->doubters != 0,
	};
	epochs_date(epochs, epoch);
	epoch->reason = epochs_judge(epochs, epoch);
	return true;
}

/* A date is carried only from a time when the receiver vouched for itself. */
static void epochs_carry(struct epochs *epochs, const struct epoch *epoch)
{
	const struct draft *draft = &epochs->draft;
	bool void_time = draft->opinion > OPINION_GOOD;

	if (draft->opinion != OPINION_NONE)
		epochs->vouched = !void_time;
	if (void_time)
		epochs->anchor.dated = false;
	else if (draft->dated &&
		 (epoch->reason == REASON_NONE ||
		  (epoch->reason == REASON_NO_VALIDITY && epochs->vouched)))
		epochs->anchor = *epoch;
}

bool epochs_close(struct epochs *epochs, const struct notice *notice,
		  struct epoch *epoch)
{
	if (!epochs_heed(epochs, notice) ||
	    draft_continues(&epochs->draft, notice) ||
	    !epochs_peek(epochs, epoch))
		return false;
	epochs_carry(epochs, epoch);
	epochs->past_kinds[1] = epochs->past_kinds[0];
	epochs->past_kinds[0] = epochs->draft.kinds;
	epochs->draft = (struct draft){ 0 };
	for (unsigned i = 0; i < ALARM_COUNT; i++)
		if (epochs->alarms[i])
			epochs->alarms[i]--;
	if (epochs->doubt_left && --epochs->doubt_left == 0)
		epochs->doubters = 0;
	return true;
}
