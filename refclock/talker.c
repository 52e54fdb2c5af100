#include "refclock/talker.h"

#include <stdlib.h>
#include <string.h>

#include "refclock/epoch.h"

/* Talkers whose times arrive closer together than this are level. */
#define LEVEL (NANOS_PER_SECOND / 2)

/* A repeater gives the time of the second before, at worst. */
#define REPEATER_LAG (2 * NANOS_PER_SECOND)

/* After this many epochs behind another, a talker is never used alone. */
#define REPEATER_PROOF 2

/* A stall of the other makes it seem level, so that must last to clear it. */
#define REPEATER_MEMORY 8

/* A lateness that lasts is no stall, so this much is forgotten each epoch. */
#define LATE_FADES (20 * NANOS_PER_MILLI)

static struct talker *talkers_find(struct talkers *talkers, const char *id)
{
	struct talker *oldest = talkers->of;

	for (struct talker *each = oldest; each < talkers->of + TALKERS;
	     each++) {
		if (!memcmp(each->id, id, TALKER_SIZE))
			return each;
		if (each->heard < oldest->heard)
			oldest = each;
	}
	*oldest = (struct talker){ 0 };
	memcpy(oldest->id, id, TALKER_SIZE);
	return oldest;
}

/* An instrument may repeat a receiver, but not the other way round. */
static bool talker_outranks(const struct talker *talker,
			    const struct talker *other)
{
	return talker_is_gnss(talker->id) && talker->has_dates &&
	       !talker_is_gnss(other->id);
}

/* The talker to compare `talker` with: the last that was believed, if any. */
static const struct talker *talkers_leader(const struct talkers *talkers,
					   const struct talker *talker,
					   nanos now)
{
	const struct talker *leader = NULL;

	for (const struct talker *each = talkers->of;
	     each < talkers->of + TALKERS; each++)
		if (each != talker && each->advancing && each->good &&
		    !each->trails && now - each->named < LIVELY &&
		    (!leader || talker_outranks(each, leader) ||
		     (each->named > leader->named &&
		      !talker_outranks(leader, each))))
			leader = each;
	return leader;
}

static void talker_compare(struct talker *talker, const struct talker *leader,
			   nanos last_named)
{
	nanos older = within_day(leader->time - talker->time);
	nanos lag = older + talker->named - leader->named;
	bool above = talker_outranks(talker, leader);
	bool below = talker_outranks(leader, talker);

	if (above)
		talker->trails = 0;
	else if (lag <= LEVEL && !(below && older < -EPOCH_SLACK))
		talker->trails -= talker->trails > 0;
	/* A stall of its own does not make it a repeater. */
	else if ((!talker->trails || leader->named > last_named) &&
		 (below || lag - talker->late > LEVEL))
		talker->trails += talker->trails < REPEATER_MEMORY;
	/*
	 * An instrument is in dispute by being ahead, and any other by lagging.
	 */
	if (below)
		talker->disputes = -lag > NANOS_PER_SECOND &&
				   -older > REPEATER_LAG - EPOCH_SLACK;
	else
		talker->disputes =
			!above && older > EPOCH_SLACK && lag > REPEATER_LAG;
	talker->disputes &= talker->advancing && talker->good;
}

static void talker_follow(struct talker *talker, const struct talker *leader,
			  nanos time, nanos now)
{
	nanos advance = within_day(time - talker->time);
	nanos last_named = talker->named;

	if (last_named && llabs(advance) <= EPOCH_SLACK)
		return;
	talker->advancing = last_named && advance > 0;
	talker->late += now - last_named - advance - LATE_FADES;
	if (!last_named || talker->late < 0 || talker->late > 2 * REPEATER_LAG)
		talker->late = 0;
	talker->time = time;
	talker->named = now;
	talker->disputes = false;
	if (leader)
		talker_compare(talker, leader, last_named);
	else if (talker->trails < REPEATER_PROOF)
		talker->trails = 0;
}

static enum talker_fault talker_judge(const struct talker *talker,
				      const struct talker *leader,
				      const struct notice *notice, nanos now)
{
	nanos ahead;
	bool same;

	if (!leader || talker_outranks(talker, leader))
		return talker->trails >= REPEATER_PROOF ? TALKER_BEHIND
							: TALKER_SOUND;
	ahead = within_day(notice->time.since_midnight - leader->time);
	same = notice->time.resolution && ahead <= EPOCH_SLACK &&
	       -ahead <= EPOCH_SLACK + notice->time.resolution / 100 * 99;
	/* One receiver may use several talkers, and any of them may deny. */
	if (notice->opinion > OPINION_GOOD)
		return talker_is_gnss(talker->id) &&
				       (!notice->time.resolution ||
					llabs(ahead - (now - leader->named)) <
						LEVEL)
			       ? TALKER_SOUND
			       : TALKER_NO_FIX;
	if (same || !notice->time.resolution)
		return TALKER_SOUND;
	if (now - talker->named > LEVEL &&
	    (!talker->advancing || now - talker->named > LIVELY))
		return TALKER_FROZEN;
	if (talker->trails || ahead < 0)
		return ahead < 0 || !talker_outranks(leader, talker)
			       ? TALKER_BEHIND
			       : TALKER_AHEAD;
	/*
	 * A newcomer is not followed far into the future until it has advanced.
	 */
	return !talker->advancing && ahead > now - leader->named + REPEATER_LAG
		       ? TALKER_AHEAD
		       : TALKER_SOUND;
}

bool talkers_admit(struct talkers *talkers, const struct notice *notice,
		   nanos now)
{
	bool nmea = notice->protocol == PROTOCOL_NMEA;
	const struct talker *leader;
	struct talker *talker;

	talker = talkers_find(talkers, nmea ? notice->talker : TALKER_BINARY);
	talkers->found_out = false;
	if (!nmea && !notice->time.resolution)
		return talker->fault == TALKER_SOUND ||
		       notice->opinion > OPINION_GOOD;
	leader = talkers_leader(talkers, talker, now);
	talker->heard = now;
	if (nmea && *talkers->only &&
	    memcmp(notice->talker, talkers->only, TALKER_SIZE) != 0) {
		talker->fault = TALKER_UNWANTED;
		return false;
	}
	talker->has_dates |= notice->dated;
	if (notice->opinion != OPINION_NONE) {
		talker->has_opinions = true;
		talker->good = notice->opinion == OPINION_GOOD;
	}
	/* Beside other sentences, ZDA may name another second. */
	if (notice->time.resolution &&
	    (notice->opinion != OPINION_NONE || !talker->has_opinions))
		talker_follow(talker, leader, notice->time.since_midnight, now);
	talker->fault = talker_judge(talker, leader, notice, now);
	/* One epoch that came out of turn does not discredit those before. */
	talkers->found_out = talker->believed &&
			     talker->fault != TALKER_SOUND && leader &&
			     (talker->fault != TALKER_BEHIND || talker->trails);
	if (!leader || talkers->found_out)
		talker->believed = !leader;
	if (talker->fault == TALKER_SOUND && !talker->trails && talker->good)
		memcpy(talkers->used, talker->id, TALKER_SIZE);
	/* A binary protocol is the receiver's own, and so is its bad news. */
	return talker->fault == TALKER_SOUND ||
	       (!nmea && talker->fault == TALKER_NO_FIX);
}

bool talkers_disagree(const struct talkers *talkers, nanos now)
{
	for (unsigned i = 0; i < TALKERS; i++)
		if (talkers->of[i].disputes &&
		    now - talkers->of[i].named < LIVELY)
			return true;
	return false;
}

void talkers_report(const struct talkers *talkers, nanos now,
		    struct receiver_status *status)
{
	memcpy(status->talker, talkers->used, TALKER_SIZE);
	memset(status->other_talker, 0, TALKER_SIZE);
	status->other_fault = TALKER_SOUND;
	for (const struct talker *each = talkers->of;
	     each < talkers->of + TALKERS; each++) {
		if (each->fault == TALKER_SOUND || now - each->heard >= LIVELY)
			continue;
		memcpy(status->other_talker, each->id, TALKER_SIZE);
		status->other_fault = each->fault;
	}
}
