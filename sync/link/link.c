#include "sync/link/link.h"

#include <math.h>
#include <string.h>

/* A window is refitted when it has moved by this share of its span. */
#define REFIT_SHARE (1.0 / 40)

/* A window is not scored until the history covers this share of it. */
#define WINDOW_FILLED 0.4

#define STEP_WINDOW 128

/* Seconds over which a score forgets, for the short windows. */
#define SCORE_MEMORY 1000.0
#define SCORE_CHECKS_ENOUGH 4
#define SCORE_LEAST 1e-18

/* A young score may be luck, so it borrows checks from the window before. */
#define SCORE_BORROWED 12

/*
 * Hindsight comes from the windows, and so flatters them: the two filters count
 * equally when the floor filter's score is this many times theirs.
 */
#define FLOOR_HANDICAP 1.5

/* The floor filter starts over if it is this many deviations from the windows.
 */
#define FLOOR_ASTRAY 10.0

/* One-way congestion, in updates: past chance, and too long to be congestion.
 */
#define LOPSIDED_LEAST 10
#define LOPSIDED_MOST 1000

/* A longer window would tighten the skew's bound by less than it may wander. */
#define SKEW_ERROR_ENOUGH 0.3e-6

void link_init(struct link *link, double interval)
{
	memset(link, 0, sizeof *link);
	link->unit = fmax(interval, 1);
	link->skew_error = SKEW_LIMIT;
}

void link_add_out(struct link *link, nanos sent, nanos received)
{
	struct point point = { sent, received - sent, sent / NANOS_PER_SECOND };

	series_add(&link->out, point, link->offset.slope);
}

void link_add_in(struct link *link, nanos sent, nanos received)
{
	struct point point = { received, received - sent,
			       sent / NANOS_PER_SECOND };

	series_add(&link->in, point, -link->offset.slope);
}

/* Checks forecasts against `hindsight` when they are `lag` seconds old. */
static void score_update(struct score *score, const struct line *forecast,
			 const struct line *hindsight, double lag, double unit)
{
	double step = fmax(lag / SCORE_FORECASTS, unit);
	double memory = fmax(SCORE_MEMORY * unit, 8 * lag) / step;
	nanos due = forecast->at - nanos_from_seconds(lag - unit / 2);
	unsigned last = (score->made - 1) % SCORE_FORECASTS;

	while (score->checked < score->made) {
		unsigned i = score->checked % SCORE_FORECASTS;
		double change;

		if (score->forecasts[i].at > due)
			break;
		change = nanos_to_seconds(
			line_at(hindsight, score->forecasts[i].at) -
			score->forecasts[i].offset);
		score->checked++;
		score->mean_square += (change * change - score->mean_square) /
				      fmin(score->checked, memory);
	}
	if (score->made - score->checked == SCORE_FORECASTS ||
	    (score->made &&
	     nanos_to_seconds(forecast->at - score->forecasts[last].at) <
		     step - unit / 2))
		return;
	last = score->made++ % SCORE_FORECASTS;
	score->forecasts[last].at = forecast->at;
	score->forecasts[last].offset = forecast->offset;
}

static struct line link_guide(const struct link *link, nanos now)
{
	if (link->measured)
		return line_move(&link->offset, now);
	return (struct line){ now, link->out.points[link->out.count - 1].delay,
			      0 };
}

static double window_length(const struct link *link, unsigned index)
{
	static const double units[LINK_WINDOWS] = { 8,	 13,  20,  32,
						    51,	 80,  128, 202,
						    320, 510, 810, 1280 };

	return units[index] * link->unit;
}

/* A long window hardly changes in a second, so it is refitted less often. */
static unsigned windows_due(const struct link *link, nanos now)
{
	unsigned due = LINK_WINDOWS;

	while (due > 1 &&
	       nanos_to_seconds(now - link->windows[due - 1].line.at) <
		       link->windows[due - 1].span * REFIT_SHARE)
		due--;
	return due;
}

static void link_forget_scores(struct link *link)
{
	for (unsigned i = 0; i < LINK_WINDOWS; i++)
		link->windows[i].score = (struct score){ 0 };
	link->floor.running = false;
}

static void link_refit(struct link *link, nanos now)
{
	unsigned due = link->measured ? windows_due(link, now) : LINK_WINDOWS;
	struct fit fit = { 0 };
	struct sweep sweep;

	sweep_start(&sweep, &link->out, &link->in, link_guide(link, now));
	for (unsigned i = 0; i < due; i++) {
		struct window *window = &link->windows[i];
		double length = window_length(link, i);
		bool grew =
			sweep_extend(&sweep, now - nanos_from_seconds(length));

		window->line = sweep.guide;
		window->fitted = sweep.out.count && sweep.in.count;
		if (window->fitted && grew)
			fit = sweep_fit(&sweep,
					sqrt(window->score.mean_square));
		if (fit.round_trip < -STAMP_ERROR) {
			nanos since = now - nanos_from_seconds(length / 2);

			series_trim(&link->out, since);
			series_trim(&link->in, since);
			/* No wander bends a window this short: it was a step.
			 */
			if (length <= STEP_WINDOW * link->unit)
				link_forget_scores(link);
			while (i < LINK_WINDOWS)
				link->windows[i++].fitted = false;
			return;
		}
		window->line.offset += nanos_from_seconds(fit.offset);
		window->line.slope += fit.slope;
		window->round_trip = fmax(fit.round_trip, 0);
		window->span = fit.span;
		window->skew = sweep.guide.slope +
			       (fit.least_slope + fit.most_slope) / 2;
		window->skew_error = (fit.most_slope - fit.least_slope) / 2;
	}
}

/* Takes the round trip from the longest window, and the skew from the best. */
static void link_note(struct link *link, const struct window *window, nanos now)
{
	link->measured = true;
	link->offset = line_move(&window->line, now);
	link->round_trip = window->round_trip;
	if (link->skew_error < SKEW_ERROR_ENOUGH ||
	    window->skew_error >= link->skew_error)
		return;
	link->skew = window->skew;
	link->skew_error = window->skew_error;
}

/* The windows' blended answer. */
struct bank {
	struct blend blend;
	double last_score;
	double score; /* these two are weighted as the answers are */
	double length;
};

static void bank_add(struct bank *bank, const struct score *score,
		     struct line line, double length)
{
	double borrowed = bank->blend.weight > 0 ? SCORE_BORROWED : 0;
	double weight;

	if (score->checked < SCORE_CHECKS_ENOUGH)
		return;
	bank->last_score = (score->mean_square * score->checked +
			    bank->last_score * borrowed) /
				   (score->checked + borrowed) +
			   SCORE_LEAST;
	weight = 1 / (bank->last_score * real_square(bank->last_score));
	blend_add(&bank->blend, line, weight);
	bank->score += weight * bank->last_score;
	bank->length += weight * length;
}

static bool floor_astray(const struct link *link)
{
	const struct floor *floor = &link->floor;
	double gap = nanos_to_seconds(floor->line.offset - link->offset.offset);

	if (floor->lopsided)
		return floor->lopsided > LOPSIDED_MOST;
	return gap * gap > real_square(FLOOR_ASTRAY) * link->variance;
}

static void link_consult_floor(struct link *link, double lag)
{
	struct score *theirs = &link->floor_score, *ours = &link->bank_score;
	struct floor *floor = &link->floor;
	struct blend blend = { 0 };
	double merit = FLOOR_HANDICAP;

	if (floor->running)
		floor_update(floor, &link->out, &link->in, link->offset.at);
	if (!floor->running || floor_astray(link)) {
		floor_start(floor, &link->out, &link->in, link->offset,
			    link->round_trip);
		*theirs = *ours = (struct score){ 0 };
		return;
	}
	if (floor->lopsided < LOPSIDED_LEAST) {
		score_update(theirs, &floor->line, &link->offset, lag,
			     link->unit);
		score_update(ours, &link->offset, &link->offset, lag,
			     link->unit);
	} else {
		/* The windows need both directions, so they are no judge now.
		 */
		theirs->made = theirs->checked;
		ours->made = ours->checked;
		merit *= 2;
	}
	if (theirs->checked < SCORE_CHECKS_ENOUGH)
		return;
	merit *= (ours->mean_square + SCORE_LEAST) /
		 (theirs->mean_square + SCORE_LEAST);
	blend_add(&blend, link->offset, 1);
	blend_add(&blend, floor->line, real_square(merit * merit));
	link->offset = blend_mean(&blend);
}

void link_update(struct link *link, nanos now)
{
	struct bank bank = { 0 };

	if (link->out.count == 0 || link->in.count == 0)
		return;
	link_refit(link, now);
	link->measured = false;
	link->skew = 0;
	link->skew_error = SKEW_LIMIT;
	for (unsigned i = 0; i < LINK_WINDOWS; i++) {
		struct window *window = &link->windows[i];
		double length = window_length(link, i);

		if (!window->fitted)
			continue;
		link_note(link, window, now);
		if (window->span < length * WINDOW_FILLED)
			continue;
		score_update(&window->score, &link->offset, &link->offset,
			     length / 2, link->unit);
		bank_add(&bank, &window->score, link->offset, length);
	}
	link->variance = real_square(link->round_trip / 2) +
			 real_square(link->skew_error * 2 * link->unit);
	if (bank.blend.weight == 0)
		return;
	link->offset = blend_mean(&bank.blend);
	link->variance = bank.score / bank.blend.weight;
	link_consult_floor(link, bank.length / bank.blend.weight / 2);
}
