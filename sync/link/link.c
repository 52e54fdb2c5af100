#include "sync/link/link.h"

#include <math.h>
#include <string.h>

/* While the filter is young, it is reviewed whenever it is this much older. */
#define REVIEW_RATIO 1.3

/* A straight line replaces the filter's if its entropy is this much lower. */
#define REVIEW_MARGIN 0.1

/* One direction's points wait for the other's, but no more than this many. */
#define WAITING_MOST 3

/* The imbalance is measured once in this many packets of each direction. */
#define IMBALANCE_PERIOD 8
#define IMBALANCE_GAIN 0.5
#define IMBALANCE_EASE 0.5
#define IMBALANCE_AGEING 1.002

/* The quantile that stands for a direction's least delay. */
#define FLOOR_SHARE 0.005

/*
 * Packets for which a new route may not move the imbalance by more than so many
 * variances. The offset did not jump, the other direction
 * needs time to notice, and a longer route may only be a queue that stands.
 */
#define SETTLING_VARIANCES 9.0
#define SETTLING_SHORTER (4 * DELAYS_RECENT)
#define SETTLING_LONGER (4 * DELAYS_KEPT)

/* At short intervals, only models of this weight see provisional points. */
#define PREVIEW_LEAST 0.04

#define VARIANCE_LEAST 1e-18

void link_init(struct link *link, double interval)
{
	memset(link, 0, sizeof *link);
	link->unit = fmax(interval, 1);
	link->skew_error = SKEW_LIMIT;
}

void link_bound_out(struct link *link, nanos sent, nanos received)
{
	struct point point = { sent, received - sent, sent / NANOS_PER_SECOND };

	series_add(&link->out, point, link->offset.slope);
	link->fresh = true;
}

void link_bound_in(struct link *link, nanos sent, nanos received)
{
	struct point point = { received, received - sent,
			       sent / NANOS_PER_SECOND };

	series_add(&link->in, point, -link->offset.slope);
	link->fresh = true;
}

void link_add_out(struct link *link, nanos sent, nanos received)
{
	struct point point = { sent, received - sent, received / INBOX_SLOT };

	inbox_add(&link->inboxes[WAY_OUT], point, link->offset.slope);
	link_bound_out(link, sent, received);
}

void link_add_in(struct link *link, nanos sent, nanos received)
{
	struct point point = { received, received - sent,
			       received / INBOX_SLOT };

	inbox_add(&link->inboxes[WAY_IN], point, -link->offset.slope);
	link_bound_in(link, sent, received);
}

static void link_record(struct link *link, enum way way,
			const struct point *point)
{
	struct backlog *backlog = &link->backlog[way];
	nanos offset = line_at(&link->guide, point->at);

	backlog->samples[backlog->count++] = (struct sample){
		(float)nanos_to_seconds(point->at - link->guide.at),
		(float)nanos_to_seconds(point->delay - way_sign(way) * offset)
	};
}

/* Fits a straight line to the backlog, and gives each packet's delay by it. */
static struct line link_fit(struct link *link, struct slopes slopes,
			    double delays[WAYS][BACKLOG_PACKETS])
{
	struct line line = link->guide;
	struct fit fit =
		skew_fit(&link->backlog[WAY_OUT], &link->backlog[WAY_IN],
			 (struct slopes){ slopes.least - line.slope,
					  slopes.most - line.slope });

	for (enum way way = 0; way < WAYS; way++)
		for (unsigned i = 0; i < link->backlog[way].count; i++) {
			struct sample sample = link->backlog[way].samples[i];

			delays[way][i] =
				sample.delay -
				way_sign(way) *
					(fit.offset + fit.slope * sample.at);
		}
	line.offset += nanos_from_seconds(fit.offset);
	line.slope += fit.slope;
	link->round_trip = fmax(fit.round_trip, 0);
	return line;
}

/* The doubt at the end of a line that was fitted over `span` seconds. */
static struct doubt doubt_of_fit(double variance, double span)
{
	return (struct doubt){ variance, 3 * variance / (span * span),
			       1.5 * variance / span, 0 };
}

/* Until the delays have a shape, the estimate is a line under the last few. */
static void link_begin(struct link *link, struct slopes slopes)
{
	const struct point *newest = link->inboxes[WAY_OUT].points;
	double delays[WAYS][BACKLOG_PACKETS];
	double queue = 0, span = INFINITY, count = INBOX_POINTS, variance;

	link->guide = link->measured
			      ? line_move(&link->offset, newest->at)
			      : (struct line){ newest->at, newest->delay, 0 };
	for (enum way way = 0; way < WAYS; way++) {
		struct backlog *backlog = &link->backlog[way];
		struct inbox *inbox = &link->inboxes[way];

		backlog->count = 0;
		backlog->queue = 1;
		while (inbox->waiting > 1)
			inbox_take(inbox);
		for (unsigned age = inbox->count; age-- > 0;)
			link_record(link, way, &inbox->points[age]);
		span = fmin(span, backlog->samples[backlog->count - 1].at -
					  backlog->samples[0].at);
	}
	link->latest = link_fit(link, slopes, delays);

	/*
	 * The newest points may yet be lowered, so they say nothing of queues.
	 */
	for (enum way way = 0; way < WAYS; way++) {
		unsigned settled = --link->backlog[way].count;
		double mean = 0;

		for (unsigned i = 0; i < settled; i++)
			mean += (delays[way][i] - link->round_trip / 2) /
				settled;
		queue += mean * mean / WAYS;
		count = fmin(count, settled);
	}
	/*
	 * Two packets each way fit a line exactly: all the delay may be queue.
	 */
	variance = (3 * queue + real_square(link->round_trip / 2) *
					pow(0.1, fmax(count - 1, 0))) /
			   (count + 1) +
		   VARIANCE_LEAST;
	link->doubt = doubt_of_fit(variance, fmax(span, 1e-3));
	if (link->doubt.slope > real_square(slopes.most - slopes.least) / 12) {
		link->doubt.slope =
			real_square(slopes.most - slopes.least) / 12;
		link->doubt.both = 0;
	}
	link->imbalance = link->imbalance_variance = link->imbalance_lag = 0;
	if (count < DELAYS_LEAST)
		return;
	for (enum way way = 0; way < WAYS; way++)
		delays_start(&link->delays[way], delays[way],
			     link->backlog[way].count);
	filter_start(&link->filter, link->delays, link->latest, link->doubt);
	link->running = true;
	link->review = DELAYS_LEAST;
	link->settling = 0;
}

/*
 * The share of `lag` to take. A measurement counts less if it is poorer than
 * the last, as after a route change. If it is much poorer than the filter's own
 * offset, to follow it within its own noise would only add that noise.
 */
static double link_balance_gain(const struct link *link, double lag,
				double variance)
{
	double beyond_noise = fmax(lag * lag / variance - 1, 0);

	if (link->settling &&
	    lag * lag >
		    SETTLING_VARIANCES * (variance + link->imbalance_variance))
		return 0;
	return IMBALANCE_GAIN * fmin(link->imbalance_variance / variance, 1) *
	       fmin(IMBALANCE_EASE * link->doubt.offset / variance +
			    beyond_noise,
		    1);
}

static void link_balance(struct link *link, bool afresh)
{
	const struct delays *out = &link->delays[WAY_OUT];
	const struct delays *in = &link->delays[WAY_IN];
	double variance;
	double lag = delays_imbalance(out, in, &variance) - link->imbalance;
	double gain = afresh ? 1 : link_balance_gain(link, lag, variance);

	link->round_trip = fmax(delays_quantile(out, FLOOR_SHARE) +
					delays_quantile(in, FLOOR_SHARE),
				0);
	if (gain == 0)
		return;
	link->imbalance += gain * lag;
	link->imbalance_lag = (1 - gain) * lag;
	link->imbalance_variance +=
		gain * (variance - link->imbalance_variance);
	link->imbalance_variance *= IMBALANCE_AGEING;
}

/*
 * A young filter's errors smear the distributions, which then excuse them. So
 * it starts again from a line under all its packets, if that explains them
 * better.
 */
static void link_review(struct link *link)
{
	double values[WAYS][BACKLOG_PACKETS], gain = 0, weight = 0, span;
	struct delays delays[WAYS];
	struct line line;

	link->review = link->review == BACKLOG_PACKETS
			       ? 0
			       : (unsigned)fmin(link->review * REVIEW_RATIO,
						BACKLOG_PACKETS);
	for (enum way way = 0; way < WAYS; way++)
		link->backlog[way].queue = link->delays[way].width;
	line = link_fit(link, (struct slopes){ -SKEW_LIMIT, SKEW_LIMIT },
			values);
	for (enum way way = 0; way < WAYS; way++) {
		const float *sorted = delays[way].sorted;

		delays_start(&delays[way], values[way],
			     link->backlog[way].count);
		gain += delays_entropy(&link->delays[way]) -
			delays_entropy(&delays[way]);
		/* The line rests on the lowest few, and is as good as they
		 * agree. */
		weight +=
			1 / (real_square(sorted[DELAYS_LEAST / 2] - sorted[0]) +
			     VARIANCE_LEAST);
	}
	if (!(gain > REVIEW_MARGIN))
		return;
	line = line_move(&line, link->filter.line.at);
	span = nanos_to_seconds(line.at - link->guide.at) -
	       link->backlog[WAY_OUT].samples[0].at;
	memcpy(link->delays, delays, sizeof delays);
	filter_start(&link->filter, delays, line,
		     doubt_of_fit(1.5 / weight, span));
}

static void link_take(struct link *link, enum way way)
{
	struct point point = inbox_take(&link->inboxes[way]);
	double delay = filter_take(&link->filter, link->delays, way, point.at,
				   point.delay, 0);
	/*
	 * A rise that stays within the usual delays is load, and no new route.
	 */
	double usual = link->delays[way].median + link->delays[way].spread;

	/*
	 * It is lost if by its offset packets keep arriving before they left.
	 */
	link->running =
		link->delays[way].run < INBOX_POINTS
			? !isnan(delay)
			: delay > way_sign(way) * link->imbalance - STAMP_ERROR;
	if (!link->running)
		return;
	link->settling -= link->settling > 0;
	if (delays_learn(&link->delays[way], delay)) {
		link->imbalance_variance += link->doubt.offset;
		link->review = 0;
		link->settling = link->delays[way].median > usual
					 ? SETTLING_LONGER
					 : SETTLING_SHORTER;
	}
	if (link->review) {
		link_record(link, way, &point);
		if (link->backlog[way].count >= link->review)
			link_review(link);
		link_balance(link, true);
	} else if (link->delays[way].taken % IMBALANCE_PERIOD == 0) {
		link_balance(link, false);
	}
}

/* The direction of the earliest point that waits. */
static enum way inboxes_earliest(const struct inbox inboxes[WAYS])
{
	const struct inbox *out = &inboxes[WAY_OUT], *in = &inboxes[WAY_IN];

	if (!out->waiting || !in->waiting)
		return out->waiting ? WAY_OUT : WAY_IN;
	return inbox_peek(in).at < inbox_peek(out).at ? WAY_IN : WAY_OUT;
}

/*
 * The points that wait are the newest, and too valuable to leave out. A
 * copy of the filter takes them, the newest lowered as such points usually are.
 */
static void link_preview(struct link *link)
{
	struct inbox inboxes[WAYS] = { link->inboxes[WAY_OUT],
				       link->inboxes[WAY_IN] };
	struct filter filter = link->filter;

	if (link->unit <= 1)
		filter.negligible = PREVIEW_LEAST;

	while (inboxes[WAY_OUT].waiting || inboxes[WAY_IN].waiting) {
		enum way way = inboxes_earliest(inboxes);
		struct inbox *inbox = &inboxes[way];
		struct point point = inbox_peek(inbox);
		double blur = 0;

		if (--inbox->waiting == 0) {
			point.delay -= nanos_from_seconds(
				real_clamp(inbox->revision, 0, 1));
			blur = inbox->revision_variance;
		}
		if (isnan(filter_take(&filter, link->delays, way, point.at,
				      point.delay, blur)))
			return;
	}
	link->latest = filter.line;
	link->doubt = filter_doubt(&filter);
}

/* Takes the final points, in order of time. */
static void link_follow(struct link *link)
{
	while (link->running) {
		enum way way = inboxes_earliest(link->inboxes);

		if (link->inboxes[way].waiting < 2) {
			way = way == WAY_OUT ? WAY_IN : WAY_OUT;
			if (link->inboxes[way].waiting <= WAITING_MOST)
				break;
		}
		link_take(link, way);
	}
	if (!link->running)
		return;
	link->latest = link->filter.line;
	link->doubt = filter_doubt(&link->filter);

	link_preview(link);
}

void link_update(struct link *link, nanos now)
{
	struct doubt doubt;

	if (!link->inboxes[WAY_OUT].count || !link->inboxes[WAY_IN].count)
		return;
	if (link->fresh) {
		struct slopes slopes =
			skew_bound(&link->out, &link->in, link->offset.slope);

		link->skew = (slopes.least + slopes.most) / 2;
		link->skew_error = (slopes.most - slopes.least) / 2;
		link_follow(link);
		if (!link->running)
			link_begin(link, slopes);
	}
	link->fresh = false;
	link->measured = true;
	link->offset = line_move(&link->latest, now);
	link->offset.offset +=
		nanos_from_seconds(real_clamp(link->imbalance, -1e3, 1e3));
	doubt = doubt_after(link->doubt,
			    nanos_to_seconds(now - link->latest.at));
	link->variance = doubt.offset + link->imbalance_variance +
			 real_square(link->imbalance_lag);
	for (enum way way = 0; link->running && way < WAYS; way++)
		link->variance +=
			real_square(delays_shortfall(&link->delays[way]));
	link->slope_variance = doubt.slope;
}
