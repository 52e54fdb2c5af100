#include "sync/source/cristian.h"

#include <math.h>
#include <string.h>

#define MISSED_POLLS 4

/* A probe is congested beyond this multiple of the fastest, plus a margin. */
#define CONGESTED_RATIO 3.0
#define CONGESTED_MARGIN 1e-3

/* Servers fill the bits below their precision at random. */
#define SERVER_STAMP_ERROR 10e-6

const struct probe *probes_add(struct probes *probes,
			       const struct exchange *exchange)
{
	struct probe *probe = &probes->ring[probes->count++ % CRISTIAN_PROBES];
	nanos waited = exchange->received - exchange->sent;
	nanos handling = exchange->server_sent - exchange->server_received;

	probe->at = exchange->received;
	probe->round_trip = nanos_to_seconds(waited - handling);
	probe->offset = exchange->server_sent + (waited - handling) / 2 -
			exchange->received;
	return probe;
}

const struct probe *probes_fastest(const struct probes *probes)
{
	const struct probe *best = NULL;

	for (unsigned i = 0; i < probes->count && i < CRISTIAN_PROBES; i++)
		if (!best || probes->ring[i].round_trip < best->round_trip)
			best = &probes->ring[i];
	return best;
}

void cristian_init(struct cristian *server, double interval)
{
	memset(server, 0, sizeof *server);
	server->interval = interval;
	link_init(&server->link, interval);
}

/* The reply left before it arrived, and the request arrived after it left. */
static struct range exchange_range(const struct exchange *exchange)
{
	double waited = nanos_to_seconds(exchange->received - exchange->sent);
	struct range range = { exchange->server_sent - exchange->received,
			       exchange->server_received - exchange->sent };

	return range_widen(range, exchange->root_distance + SERVER_STAMP_ERROR +
					  waited * DRIFT_UNLEARNED);
}

enum cause cristian_read(struct cristian *server,
			 const struct exchange *exchange, struct ageing ageing)
{
	struct range range = exchange_range(exchange);
	struct range held = band_at(&server->band, exchange->received, ageing);
	double round_trip;

	if (range.low > range.high)
		return CAUSE_MALFORMED;
	if (server->probes.count && exchange->received <= server->heard)
		return CAUSE_STALE;
	if (server->probes.count && range_overlaps(held, range))
		range = range_intersect(held, range);
	else
		cristian_init(server, server->interval);
	server->band = (struct band){ exchange->received, range };
	server->live = true;
	server->heard = exchange->received;

	round_trip = probes_add(&server->probes, exchange)->round_trip;
	if (round_trip >
	    CONGESTED_RATIO *
			    fabs(probes_fastest(&server->probes)->round_trip) +
		    CONGESTED_MARGIN)
		return CAUSE_CONGESTED;
	link_add_out(&server->link, exchange->sent, exchange->server_received);
	link_add_in(&server->link, exchange->server_sent, exchange->received);
	link_update(&server->link, exchange->received);
	return CAUSE_NONE;
}

bool cristian_source(const struct cristian *server, nanos now,
		     struct ageing ageing, struct source *source)
{
	const struct link *link = &server->link;

	if (!server->live || nanos_to_seconds(now - server->heard) >
				     MISSED_POLLS * (server->interval + 1))
		return false;
	source->age = nanos_to_seconds(now - server->heard);
	source->range = band_at(&server->band, now, ageing);
	source->line = (struct line){ now, range_middle(source->range),
				      ageing.frequency };
	source->variance = real_square(range_width(source->range) / 2);
	source->slope_noise = ageing.rate;
	if (!link->measured)
		return true;
	source->line = link->offset;
	/* A burst of a few seconds cannot give the slope for a long poll. */
	if (sqrt(link->slope_variance) > ageing.rate)
		source->line.slope = ageing.frequency;
	else
		source->slope_noise = sqrt(link->slope_variance);
	source->line = line_move(&source->line, now);
	source->variance = link->variance +
			   source_bias_variance(source->range) +
			   real_square(source->slope_noise * source->age);
	return true;
}
