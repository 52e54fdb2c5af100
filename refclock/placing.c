#include "refclock/placing.h"

/* Messages with this much idle time between them are in different bursts. */
#define APART (100 * NANOS_PER_MILLI)

/* How much longer a satellite list can take than those before it. */
#define LEAD_GROWTH (100 * NANOS_PER_MILLI)

uint64_t placing_run(struct placing *placing, const struct notice *notice,
		     uint64_t end)
{
	uint64_t begin = end - notice->length;

	if (!notice->has_tow)
		return begin;
	if (notice->tow != placing->run_tow ||
	    placing->run < placing->barrier) {
		placing->run_tow = notice->tow;
		placing->run = begin;
	}
	return placing->run;
}

/*
 * What named the epoch first may have run ahead of it, if it came with the last
 * burst or by itself. The message that gives `own` does not.
 */
static void placing_review(struct placing *placing, struct burst_start own)
{
	struct burst_start first = placing->start;

	if (!first.follows && own.early - placing->heard < APART)
		return;
	placing->start = own;
	if (first.early < own.early)
		placing->start.early = first.early;
	if (first.loose < own.loose)
		placing->start.loose = first.loose;
}

void placing_add(struct placing *placing, const struct burst *burst,
		 const struct notice *notice, uint64_t begin, uint64_t end,
		 bool first)
{
	bool complete = notice->dated && notice->opinion != OPINION_NONE;

	if (first) {
		placing->start = burst_find(burst, begin, placing->barrier);
		placing->begin = begin;
	} else if (complete && !placing->complete_time) {
		placing_review(placing,
			       burst_find(burst, begin, placing->barrier));
	}
	placing->complete_time |= complete;
	if (notice->time.resolution || notice->has_tow) {
		placing->end = end;
		placing->heard = burst->last;
	}
}

/* A list that seems to have begun much earlier may be another burst's. */
nanos placing_take(struct placing *placing)
{
	nanos lead = placing->start.lead, *past = placing->leads;
	nanos usual = past[0] > past[1] ? past[0] : past[1];

	past[1] = past[0];
	past[0] = lead;
	return placing->start.late +
	       (lead > usual + LEAD_GROWTH ? lead - usual : 0);
}

void placing_close(struct placing *placing, bool counts)
{
	if (counts)
		placing->barrier = placing->end;
	placing->start = (struct burst_start){ 0 };
	placing->complete_time = false;
	placing->begin = placing->end = 0;
}
