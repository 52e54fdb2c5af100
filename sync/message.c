#include "sync/message.h"

#include <math.h>

#include "sync/island/island.h"

/* 63 years of uptime: leaves room to add offsets without overflow. */
#define RAW_LIMIT INT64_C(2000000000000000000)

#define FREQUENCY_LIMIT (4 * DRIFT_UNLEARNED)
#define SECONDS_LIMIT 1e6
#define WIDTH_LIMIT (1000000 * NANOS_PER_SECOND)
#define COUNT_LIMIT 1000000

static bool raw_valid(nanos raw)
{
	return raw >= 0 && raw < RAW_LIMIT;
}

/* False for NaN too. */
static bool within(double value, double limit)
{
	return fabs(value) <= limit;
}

bool claim_valid(const struct claim *claim, nanos utc)
{
	const struct route_info *info = &claim->info;

	return info->origin != 0 && info->verdict <= VERDICT_OUTVOTED &&
	       info->sources >= 1 && info->sources <= MAX_RECEIVERS &&
	       info->grade <= UINT8_MAX && info->hops <= UINT8_MAX &&
	       info->period <= PEER_INTERVAL_MAX &&
	       info->path.count <= PATH_TAGS && claim->low >= -utc &&
	       claim->low < NANOS_LIMIT - utc && claim->width >= 0 &&
	       claim->width <= WIDTH_LIMIT;
}

static bool solution_valid(const struct solution *solution)
{
	return solution->hops <= UINT8_MAX &&
	       within(solution->frequency, FREQUENCY_LIMIT) &&
	       within(solution->frequency_noise, FREQUENCY_LIMIT) &&
	       within(solution->noise, SECONDS_LIMIT) &&
	       within(solution->correction, SECONDS_LIMIT) &&
	       within(solution->link_residual, SECONDS_LIMIT) &&
	       within(solution->link_noise, SECONDS_LIMIT) &&
	       within(solution->link_asymmetry, SECONDS_LIMIT);
}

static bool island_valid(const struct island_news *island)
{
	const struct clock_poll *tally = &island->tally;

	if (island->mode > ISLAND_AVERAGE || island->standing > STANDING_HEIR ||
	    island->hops > UINT8_MAX ||
	    !within(island->frequency, FREQUENCY_LIMIT) ||
	    tally->count > ISLAND_READINGS || tally->nodes > COUNT_LIMIT ||
	    tally->count > tally->nodes)
		return false;
	for (unsigned i = 0; i < tally->count; i++)
		if (!within(tally->offsets[i], nanos_to_seconds(NANOS_LIMIT)) ||
		    !within(tally->rates[i], 2 * FREQUENCY_LIMIT))
			return false;
	return true;
}

static bool report_valid(const struct lane_report *report, nanos sent)
{
	if (report->minimum_count > MESSAGE_MINIMA)
		return false;
	for (unsigned i = 0; i < report->minimum_count; i++)
		if (!raw_valid(report->minima[i].sent) ||
		    !raw_valid(report->minima[i].received) ||
		    report->minima[i].received > sent)
			return false;
	return true;
}

static bool hint_valid(const struct link_hint *hint)
{
	return hint->offset > -RAW_LIMIT && hint->offset < RAW_LIMIT &&
	       within(hint->slope, FREQUENCY_LIMIT) &&
	       within(hint->slope_noise, FREQUENCY_LIMIT) &&
	       within(hint->noise, SECONDS_LIMIT);
}

bool message_valid(const struct message *message)
{
	if (message->node == 0 || !raw_valid(message->sent) ||
	    !nanos_valid(message->utc) ||
	    message->interval_ms > PEER_INTERVAL_MAX * 1000 ||
	    message->lane >= LANE_COUNT || !raw_valid(message->probe_arrival) ||
	    !raw_valid(message->nic_arrival) ||
	    message->claim_count > MESSAGE_CLAIMS ||
	    message->leap.change < -1 || message->leap.change > 1)
		return false;
	for (enum lane lane = 0; lane < LANE_COUNT; lane++)
		if (!report_valid(&message->lanes[lane], message->sent))
			return false;
	for (unsigned i = 0; i < message->claim_count; i++)
		if (!claim_valid(&message->claims[i], message->utc))
			return false;
	return solution_valid(&message->solution) &&
	       hint_valid(&message->hint) && island_valid(&message->island);
}

void name_copy(char to[NAME_SIZE], const char *from)
{
	unsigned i = 0;

	for (; i + 1 < NAME_SIZE && from[i]; i++)
		to[i] = (char)(from[i] >= ' ' && from[i] <= '~' ? from[i]
								: '?');
	for (; i < NAME_SIZE; i++)
		to[i] = '\0';
}
