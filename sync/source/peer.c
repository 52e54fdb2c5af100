#include "sync/source/peer.h"

#include <math.h>

#include "sync/link/bounds.h"

#define SILENT_PERIODS 5

/* A message whose time of sending is less certain than this proves nothing. */
#define TIMING_LIMIT 8.0

/* A message later than this may be from a clock that stood still. */
#define QUEUE_LIMIT 0.2

/* In seconds: how far off the link's line a restarted peer may be found. */
#define RESTART_SLACK 0.01

/* By then a new link is as well measured as an old one. */
#define HINT_PERIODS 1000

static void peer_reset_link(struct peer *peer)
{
	peer->timed = false;
	peer->hint_until = NEVER;
	stamps_reset(&peer->stamps, peer->interval);
}

void peer_reset(struct peer *peer)
{
	peer->heard = peer->restarting = false;
	peer->routes.count = 0;
	peer_reset_link(peer);
}

double peer_period(const struct peer *peer)
{
	return fmax(fmax(peer->interval, peer->last.interval_ms / 1e3), 1);
}

static bool peer_recent(const struct peer *peer, nanos when, nanos now)
{
	return nanos_to_seconds(now - when) <=
	       SILENT_PERIODS * peer_period(peer);
}

bool peer_heard(const struct peer *peer, nanos now)
{
	return peer->heard && peer_recent(peer, peer->heard_at, now);
}

bool peer_live(const struct peer *peer, nanos now)
{
	return peer_heard(peer, now) && peer->timed &&
	       peer_recent(peer, peer->stamps.answered_at, now);
}

bool peer_routing(const struct peer *peer, nanos now)
{
	return peer_live(peer, now) ||
	       (peer->restarting && peer_heard(peer, now));
}

bool peer_steady(const struct peer *peer)
{
	double flight = nanos_to_seconds(peer->heard_at - peer->when.high);

	return peer->timed &&
	       stamps_link(&peer->stamps)->in.count > STAMPS_RING &&
	       flight < QUEUE_LIMIT;
}

static struct noisy_line link_at(const struct link *link, nanos now)
{
	return (struct noisy_line){ line_move(&link->offset, now),
				    sqrt(link->variance),
				    sqrt(link->slope_variance) };
}

struct noisy_line peer_offset(const struct peer *peer, nanos now)
{
	struct noisy_line own = link_at(stamps_link(&peer->stamps), now);
	const struct link_hint *hint = &peer->last.hint;
	struct noisy_line told = { { peer->last.sent + hint->offset,
				     -hint->offset,
				     -hint->slope / (1 + hint->slope) },
				   fabs(hint->noise),
				   fabs(hint->slope_noise) };

	if (!hint->present || !peer->timed ||
	    range_clamp(peer->when, told.line.at) != told.line.at)
		return own;
	told.noise += told.slope_noise * nanos_to_seconds(now - peer->heard_at);
	told.line = line_move(&told.line, now);
	return line_prefer(own, told, peer_period(peer));
}

void peer_compose(struct peer *peer, nanos now, struct message *message)
{
	const struct link *link = stamps_link(&peer->stamps);

	if (now < peer->hint_until && link->measured) {
		struct noisy_line offset = link_at(link, now);

		message->hint = (struct link_hint){
			true, offset.line.offset,
			real_clamp(offset.line.slope, -SKEW_LIMIT, SKEW_LIMIT),
			offset.noise, fmin(offset.slope_noise, SKEW_LIMIT)
		};
	}
	message->interval_ms = (uint32_t)(peer->interval * 1e3);
	message->addressee_run = peer->last.run;
	stamps_compose(&peer->stamps, now, message);
}

static enum link_proof peer_time_message(struct peer *peer, nanos stamp,
					 double maxdrift)
{
	const struct link *link = stamps_link(&peer->stamps);
	struct range offset;
	enum link_proof proof = link_bounds(link, stamp, maxdrift, &offset);
	struct ageing skew;
	double flight;

	peer->timed = false;
	if (proof != LINK_BOUNDED)
		return proof;
	/*
	 * The bounds are for its arrival, and the clocks ran apart in flight.
	 */
	flight = nanos_to_seconds(stamp - (peer->last.sent - offset.high));
	if (flight > TIMING_LIMIT || flight < -1)
		return LINK_UNKNOWN;
	skew = link_ageing(link, stamp, maxdrift);
	offset = range_widen(offset, fabs(flight * skew.frequency) +
					     ageing_spread(skew, flight));
	peer->when = (struct range){ peer->last.sent - offset.high,
				     peer->last.sent - offset.low };
	peer->timed = true;
	return proof;
}

/* Whole intervals since the last message, with `grace` of one added. */
static unsigned peer_missed(const struct peer *peer, nanos now, double grace)
{
	double interval = fmax(peer->last.interval_ms / 1e3, PEER_INTERVAL_MIN);

	return (unsigned)real_clamp(
		nanos_to_seconds(now - peer->heard_at) / interval + grace, 0,
		8);
}

uint8_t peer_reach(const struct peer *peer, nanos now)
{
	return (uint8_t)((unsigned)peer->reach << peer_missed(peer, now, -0.5));
}

/*
 * A program that restarts finds its timebase as it left it, unless it rebooted.
 */
static void peer_restart(struct peer *peer, const struct message *message,
			 nanos stamp)
{
	const struct link *link = stamps_link(&peer->stamps);
	double delay = nanos_to_seconds(stamp - message->sent +
					line_at(&link->offset, stamp));

	peer->restarting = true;
	if (!link->measured || message->node != peer->last.node ||
	    fabs(delay - link->round_trip / 2) >
		    link->round_trip + RESTART_SLACK) {
		peer_reset_link(peer);
		return;
	}
	stamps_restart(&peer->stamps);
	peer->hint_until =
		stamp + nanos_from_seconds(HINT_PERIODS * peer_period(peer));
}

static enum cause peer_take_stamps(struct peer *peer,
				   const struct message *message, nanos stamp,
				   const struct addressee *own, bool has_time)
{
	const struct link *link;
	bool overtaken = message->sent <= peer->last.sent;

	/* After a silence, even a timebase that went back is taken afresh. */
	if (peer->heard && message->run != peer->last.run)
		peer_restart(peer, message, stamp);
	else if (!peer->heard || (overtaken && !peer_heard(peer, stamp)))
		peer_reset(peer);
	else if (overtaken)
		return CAUSE_STALE;
	peer->last = *message;
	peer->heard = true;
	peer->reach = (uint8_t)((unsigned)peer->reach
					<< peer_missed(peer, stamp, 0.5) |
				1);
	peer->heard_at = stamp;
	stamps_take(&peer->stamps, message, stamp, own->run, peer_period(peer));
	if (peer_time_message(peer, stamp, own->maxdrift) != LINK_BROKEN)
		return CAUSE_NONE;
	link = stamps_link(&peer->stamps);
	if (has_time && link->measured &&
	    message->sent - stamp > line_at(&link->offset, stamp))
		peer->leapt_at = stamp;
	peer_reset(peer);
	return CAUSE_JUMPED;
}

static struct route peer_route(const struct peer *peer,
			       const struct claim *claim)
{
	nanos utc = peer->utc;
	struct route route = { .info = claim->info,
			       .neighbour_tag = node_tag(peer->last.node) };
	struct route_info *info = &route.info;
	unsigned period = (unsigned)ceil(peer_period(peer));
	struct range range = { utc + claim->low - peer->when.high,
			       utc + claim->low + claim->width -
				       peer->when.low };

	route.band.at = range_middle(peer->when);
	route.band.range =
		range_widen(range, range_width(peer->when) * DRIFT_UNLEARNED);
	route.born = peer->when.low - (nanos)claim->age_ms * 1000000;
	if (info->origin == peer->last.node)
		info->path.count = info->hops = 0;
	else
		path_append(&info->path, route.neighbour_tag);
	info->hops++;
	if (info->period < period)
		info->period = period;
	return route;
}

static void peer_take_claims(struct peer *peer, const struct addressee *own)
{
	struct route routes[MESSAGE_CLAIMS];
	unsigned count = 0;

	for (unsigned i = 0; peer->timed && i < peer->last.claim_count; i++) {
		if (peer->last.claims[i].info.origin == own->id)
			continue;
		routes[count] = peer_route(peer, &peer->last.claims[i]);
		routes[count++].neighbour = own->slot;
	}
	peer->restarting &= count == 0;
	if (!peer->restarting)
		routes_replace(&peer->routes, routes, count, peer->heard_at);
}

static nanos message_time(const struct leap *leap,
			  const struct message *message)
{
	/* POSIX time repeats in a leap second, but the sender knows which. */
	if (message->leap.midnight == leap->event.midnight &&
	    message->leap.change == leap->event.change)
		return message->utc + leap_shift(leap, message->leap_passed);
	return leap_to_scale(leap, message->utc);
}

enum cause peer_receive(struct peer *peer, const struct message *message,
			nanos stamp, const struct addressee *own,
			const struct prior *prior)
{
	enum cause cause;

	if (!nanos_valid(stamp) || !message_valid(message))
		return CAUSE_MALFORMED;
	if (message->node == own->id)
		return CAUSE_SAME_ID;
	if (stamp < prior->started)
		return CAUSE_STALE;
	cause = peer_take_stamps(peer, message, stamp, own, prior->has_range);
	if (cause)
		return cause;
	peer->utc = message_time(prior->leap, message);
	peer_take_claims(peer, own);
	if (message->name[0] && message->name_of == message->node)
		name_copy(peer->name, message->name);
	return CAUSE_NONE;
}

struct line peer_clock(const struct peer *peer, double frequency, nanos now)
{
	struct line link = peer_offset(peer, now).line;
	nanos offset = link.offset;
	double elapsed = nanos_to_seconds(now + offset - peer->last.sent);
	struct line line = { now, peer->utc - peer->last.sent + offset,
			     frequency + link.slope * (1 + frequency) };

	line.offset += nanos_from_seconds(frequency * elapsed);
	return line;
}
