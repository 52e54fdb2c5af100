#include "sync/source/receiver_slot.h"

#define READING_AGE_LIMIT (10 * NANOS_PER_SECOND)

/* Some receivers take in a leap second minutes late. */
static bool reading_missed_leap(const struct prior *prior,
				const struct band *band)
{
	const struct leap *leap = prior->leap;
	struct range mended = range_shift(
		band->range, -leap->event.change * NANOS_PER_SECOND);

	return leap->event.change != 0 && !leap_uncertain(leap) &&
	       band->at + band->range.high > leap_instant(leap) &&
	       !prior_expects(prior, band->range, band->at) &&
	       prior_expects(prior, mended, band->at);
}

enum cause receiver_slot_read(struct receiver_slot *slot,
			      const struct reading *reading,
			      const struct prior *prior, nanos now)
{
	struct band band = { .at = reading->raw };
	nanos offset;

	if (!nanos_valid(reading->raw) || !nanos_valid(reading->utc) ||
	    !half_width_valid(reading->below) ||
	    !half_width_valid(reading->above))
		return CAUSE_MALFORMED;
	if (reading->raw > now || now - reading->raw > READING_AGE_LIMIT ||
	    reading->raw < prior->started - NANOS_PER_SECOND)
		return CAUSE_STALE;
	offset = leap_to_scale(prior->leap, reading->utc) - reading->raw;
	band.range.low = offset - nanos_from_seconds(reading->below);
	band.range.high = offset + nanos_from_seconds(reading->above);
	if (leap_near(prior->leap, reading->utc) ||
	    reading->raw < prior->void_before ||
	    reading_missed_leap(prior, &band))
		return CAUSE_LEAP;
	return receiver_read(&slot->receiver, reading->pulse, offset, &band,
			     prior->ageing, now);
}

void receiver_slot_withdraw(struct receiver_slot *slot, enum cause cause)
{
	slot->receiver.live = false;
	slot->counters.last = cause;
}
