/*
 * A message that names an epoch can have been held up only by bytes that kept
 * the line busy until it came. So the search goes back from it, for as long as
 * the bytes explain the time. A satellite list found there is the receiver's,
 * and moves the start. Another device's messages never do. Any other bytes may
 * or may not be the receiver's, and make the start uncertain.
 */
#include "refclock/burst.h"

#include <math.h>

#define BITS_PER_BYTE 10.0
#define SLOWEST_USUAL_BAUD 4800

#define SAME_LUMP (2 * NANOS_PER_MILLI)

/* USB adapters hold bytes back for up to 16 ms. */
#define IDLE_GAP 0.02

/* A receiver may stop for this long within a burst. */
#define PAUSE 0.1

/* A gap is clearly longer than a pause if by this factor. */
#define CLEARLY 1.5

/* No more than this many bytes of other devices come between two of its own. */
#define INTERLEAVED 160

/* Some senders pass a sentence on first, and then wait for its length. */
#define SENTENCE 82

/*
 * A peak rate is measured over at least so many bytes, with this allowance for
 * jitter. It disproves a rate that it exceeds by the margin. The rate that a
 * tty is set to needs the larger one: it is wrong only on USB and on a pty.
 */
#define PEAK_BYTES 64
#define PEAK_JITTER 0.004
#define PEAK_MARGIN 1.5
#define PEAK_MARGIN_TTY 4.0
#define MEAN_MARGIN 1.05

/*
 * A full line has no idle gap for FULL_SPAN seconds, and its rate is steady at
 * the capacity. If that is a guess, a rate may be near it by chance, so the
 * epochs must have fallen behind as well.
 */
#define FULL_SPAN 1.9
#define FULL_WITHIN 0.02
#define FULL_WITHIN_TTY 0.06
#define FULL_LAG 0.35
#define FULL_PEAK 1.2
#define FULL_PEAK_TTY 2.0
#define HEADROOM 1.25

/* The lump that is `back` places before the newest. */
static const struct lump *past(const struct burst *burst, unsigned back)
{
	return &burst->lumps[(burst->count - 1 - back) % BURST_LUMPS];
}

static unsigned burst_size(const struct burst *burst)
{
	return burst->count < BURST_LUMPS ? (unsigned)burst->count
					  : BURST_LUMPS;
}

/* How far back the byte at `offset` is; the oldest lump if it is older. */
static unsigned burst_locate(const struct burst *burst, uint64_t offset)
{
	unsigned back = 0;

	while (back + 1 < burst_size(burst) &&
	       past(burst, back + 1)->end > offset)
		back++;
	return back;
}

static double between(const struct lump *older, const struct lump *newer)
{
	return nanos_to_seconds(newer->at - older->at);
}

static void burst_measure(struct burst *burst)
{
	const struct lump *newest = past(burst, 0);
	double span = nanos_to_seconds(newest->at - burst->window);

	for (unsigned back = 1; back <= 16 && back < burst_size(burst);
	     back *= 4) {
		const struct lump *from = past(burst, back);
		double bytes = (double)(newest->end - from->end);
		double rate = bytes / (between(from, newest) + PEAK_JITTER);

		if (bytes >= PEAK_BYTES && rate > burst->peaks[0])
			burst->peaks[0] = rate;
	}
	if (burst->window && span < 1)
		return;
	if (burst->window) {
		burst->mean =
			(double)(newest->end - burst->window_offset) / span;
		burst->peaks[2] = burst->peaks[1];
		burst->peaks[1] = burst->peaks[0];
		burst->peaks[0] = 0;
	}
	burst->window = newest->at;
	burst->window_offset = newest->end;
}

static bool burst_disproves(const struct burst *burst, double rate,
			    double margin)
{
	/* A peak that does not recur is the end of a stall. */
	return burst->mean > rate * MEAN_MARGIN ||
	       (burst->peaks[1] > rate * margin &&
		burst->peaks[2] > rate * margin);
}

/* The line's own rate if it is credible, or else the slowest that is. */
static double burst_capacity(struct burst *burst, struct line_setting line)
{
	double rate = line.baud / (BITS_PER_BYTE + (line.parity > PARITY_NONE));

	burst->nominal =
		line.baud && !burst_disproves(burst, rate, PEAK_MARGIN_TTY);
	if (burst->nominal)
		return rate;
	for (rate = SLOWEST_USUAL_BAUD / BITS_PER_BYTE;
	     burst_disproves(burst, rate, PEAK_MARGIN);)
		rate *= rate == 3840 ? 1.5 : 2; /* 38400 is followed by 57600 */
	return rate;
}

/*
 * The part of the time between two lumps that their bytes do not explain. Only
 * `size` bytes of the newer count.
 */
static double burst_idle(const struct burst *burst, const struct lump *older,
			 const struct lump *newer, double size, bool sentences)
{
	if (sentences)
		size = fmax(size, fmin(older->size, SENTENCE));
	return between(older, newer) - size / burst->capacity;
}

static double burst_idle_last(const struct burst *burst)
{
	return burst_idle(burst, past(burst, 1), past(burst, 0),
			  past(burst, 0)->size, true);
}

/* Call when the newest lump is whole. */
static void burst_close_lump(struct burst *burst, struct line_setting line)
{
	const struct lump *newest = past(burst, 0);

	burst_measure(burst);
	if (burst->window == newest->at)
		burst->capacity = burst_capacity(burst, line);
	burst->busy_lumps++;
	burst->busy_foreign += newest->foreign;
	if (burst->count > 1 && burst_idle_last(burst) <= IDLE_GAP)
		return;
	burst->busy_since = newest->at;
	burst->busy_offset = newest->end;
	burst->busy_foreign = 0;
	burst->behind = burst->skipping = false;
	burst->busy_lumps = burst->busy_epochs = 0;
	burst->first_utc = burst->latest_utc = 0;
}

void burst_read(struct burst *burst, size_t count, nanos now,
		struct line_setting line)
{
	struct lump *lump = &burst->lumps[(burst->count - 1) % BURST_LUMPS];

	if (!burst->count || now - burst->opened >= SAME_LUMP) {
		uint64_t end = lump->end;

		if (burst->count)
			burst_close_lump(burst, line);
		else
			burst->capacity = burst_capacity(burst, line);
		lump = &burst->lumps[burst->count++ % BURST_LUMPS];
		*lump = (struct lump){ .end = end };
		burst->opened = now;
	}
	lump->at = burst->last = now;
	lump->end += count;
	lump->size += (uint32_t)count;
}

void burst_mark(struct burst *burst, uint64_t begin, uint64_t end,
		enum sender sender)
{
	if (sender == SENDER_RIVAL)
		burst->rival = burst->last;
	for (unsigned back = 0;
	     sender != SENDER_UNKNOWN && back < burst_size(burst); back++) {
		struct lump *lump =
			&burst->lumps[(burst->count - 1 - back) % BURST_LUMPS];
		uint64_t from = lump->end - lump->size;

		if (lump->end <= begin)
			return;
		if (from >= end)
			continue;
		lump->list |= sender == SENDER_RECEIVER;
		if (sender != SENDER_RECEIVER)
			lump->foreign +=
				(uint32_t)((end < lump->end ? end : lump->end) -
					   (begin > from ? begin : from));
	}
}

/* A line end, which is no part of its sentence, does not count. */
static bool lump_foreign(const struct lump *lump)
{
	return !lump->list && lump->foreign &&
	       lump->size <= lump->foreign + lump->foreign / 6 + 2;
}

/* The next lump further back that may be the receiver's, or `oldest`. */
static unsigned burst_before(const struct burst *burst, unsigned back,
			     unsigned oldest)
{
	while (++back < oldest && lump_foreign(past(burst, back)))
		continue;
	return back;
}

/* Whether a burst can have stopped for this long before that lump. */
static bool burst_may_pause(const struct burst *burst, unsigned back,
			    double pause)
{
	double slowest = fmax(SLOWEST_USUAL_BAUD / BITS_PER_BYTE, burst->mean);

	return pause <= PAUSE + past(burst, back)->size / slowest;
}

/* When the run began that leads up to `back` and stands clear of the rest. */
static nanos burst_run(const struct burst *burst, unsigned back,
		       unsigned oldest)
{
	unsigned first = back;
	double longest = 0;

	for (unsigned older; back < oldest; back = older) {
		double gap;

		older = burst_before(burst, back, oldest);
		gap = between(past(burst, older), past(burst, back));
		if (gap > CLEARLY * longest)
			first = back;
		if (!burst_may_pause(burst, back, gap))
			break;
		longest = fmax(longest, gap);
	}
	return past(burst, first)->at;
}

/*
 * Whether a satellite list may belong to the burst that resumes at `back` after
 * a pause. It does not unless a clearly longer gap lies further back.
 */
static bool burst_paused(const struct burst *burst, unsigned back,
			 unsigned oldest)
{
	unsigned list = burst_before(burst, back, oldest);
	double pause = between(past(burst, list), past(burst, back));

	if (!past(burst, list)->list || !burst_may_pause(burst, back, pause))
		return false;
	for (unsigned at = list, older; at < oldest; at = older) {
		older = burst_before(burst, at, oldest);
		if (between(past(burst, older), past(burst, at)) >
		    CLEARLY * pause)
			return true;
	}
	return false;
}

/*
 * Between two epochs' messages, the lists before the longest gap end the one
 * burst, and those after it begin the other. Returns the first lump after it.
 */
static unsigned burst_divide(const struct burst *burst, unsigned back,
			     unsigned oldest)
{
	unsigned divide = back, newer = back;
	double longest = 0;

	while (++back <= oldest) {
		double gap = between(past(burst, back), past(burst, newer));

		if (back < oldest && !past(burst, back)->list)
			continue;
		if (gap > longest) {
			longest = gap;
			divide = newer;
		}
		newer = back;
	}
	return divide;
}

/* A first lump that is larger than those after it is the end of a stall. */
static nanos burst_earliest(const struct burst *burst, unsigned first,
			    const struct lump *named)
{
	const struct lump *lump = past(burst, first);
	double held;

	if (lump == named)
		return lump->at;
	held = (double)(lump->size - lump->foreign) -
	       fmax(past(burst, first - 1)->size, SENTENCE / 4.0);
	return lump->at - nanos_from_seconds(fmax(held, 0) / burst->capacity);
}

struct burst_start burst_find(const struct burst *burst, uint64_t begin,
			      uint64_t barrier)
{
	unsigned back = burst_locate(burst, begin), reached = back, lists = 0;
	unsigned oldest = burst_locate(burst, barrier ? barrier - 1 : 0);
	unsigned divide = burst_divide(burst, back, oldest);
	const struct lump *named = past(burst, back), *list = named;
	bool rival = burst->rival && named->at - burst->rival < LIVELY;
	bool unbroken = true, follows;
	double idle = 0;

	while (back < oldest) {
		const struct lump *lump = past(burst, back + 1);
		const struct lump *next = past(burst, back);
		double size = next->size;

		/* What came after the message did not hold it up, though a
		 * buffer that passes on lumps of that size may have. */
		if (next == named)
			size = fmin(size,
				    size - (double)(next->end - begin) +
					    fmax(2 * SENTENCE, lump->size));
		idle = fmax(idle, -IDLE_GAP) +
		       burst_idle(burst, lump, next, size, lump->list);
		if (idle <= IDLE_GAP &&
		    (!lump_foreign(lump) ||
		     burst_idle(burst, lump, past(burst, reached),
				past(burst, reached)->size + INTERLEAVED,
				false) <= PAUSE)) {
			back++;
		} else if (burst_paused(burst, reached, oldest)) {
			back = burst_before(burst, reached, oldest);
			lump = past(burst, back);
			unbroken = false;
		} else {
			break;
		}
		/* A read that ends one epoch alone does not begin the next. */
		if (barrier && back == oldest && past(burst, reached) == named)
			break;
		if (!lump_foreign(lump))
			reached = back;
		if (lump->list)
			idle = 0;
		unbroken &= !lump->list || back <= divide;
		if (lump->list && unbroken) {
			list = lump;
			lists++;
		}
	}
	/*
	 * A list may also be the end of the last burst, or of a rival's. One
	 * that came in a single read does not show that it kept the line busy.
	 */
	follows = barrier && back >= oldest;
	if (!barrier || follows || rival ||
	    (lists < 2 && between(list, named) > IDLE_GAP))
		list = named;
	return (struct burst_start){
		.early = burst_earliest(burst, reached, named),
		.late = list->at,
		/* The port may have been opened in the middle of the first. */
		.loose = barrier ? burst_run(burst, reached, oldest) : 0,
		.lead = named->at - list->at,
		.follows = follows,
	};
}

void burst_epoch(struct burst *burst, nanos utc)
{
	nanos advance = utc - burst->latest_utc;

	burst->busy_epochs++;
	burst->latest_utc = utc;
	burst->latest_offset = past(burst, 0)->end;
	if (!burst->first_utc || utc <= burst->first_utc) {
		burst->first_utc = utc;
		burst->first_at = burst->last;
		burst->first_offset = burst->latest_offset;
		burst->least_advance = NANOS_LIMIT;
		return;
	}
	if (advance > 0 && advance < burst->least_advance)
		burst->least_advance = advance;
	burst->skipping |= advance / 3 * 2 > burst->least_advance;
	burst->behind = nanos_to_seconds(burst->last - burst->first_at -
					 (utc - burst->first_utc)) > FULL_LAG;
}

nanos burst_end(const struct burst *burst)
{
	return burst->last +
	       nanos_from_seconds(2 * IDLE_GAP + SENTENCE / burst->capacity);
}

bool burst_full(const struct burst *burst, bool working)
{
	double span = nanos_to_seconds(burst->last - burst->busy_since);
	double bytes = (double)(past(burst, 0)->end - burst->busy_offset);
	double peak = fmin(burst->peaks[1], burst->peaks[2]) / burst->capacity;
	bool behind = burst->behind || burst->skipping;
	bool own = 2 * (double)burst->busy_foreign < bytes;
	double shortfall;

	/* An epoch to a read is no sign of it, however many bytes there are. */
	if (span < FULL_SPAN || burst->busy_epochs < 2 ||
	    burst->busy_lumps < 2 * burst->busy_epochs ||
	    burst_idle_last(burst) > PAUSE)
		return false;
	shortfall = fabs(1 - bytes / span / burst->capacity);
	if (burst->nominal)
		return (behind || (own && !working)) &&
		       shortfall < FULL_WITHIN_TTY && peak < FULL_PEAK_TTY;
	return behind && shortfall < FULL_WITHIN && peak < FULL_PEAK && own;
}

unsigned burst_baud_needed(const struct burst *burst)
{
	double span = nanos_to_seconds(burst->latest_utc - burst->first_utc);
	double bytes = (double)(burst->latest_offset - burst->first_offset);
	double wanted = fmax(span > 0 ? bytes / span : 0, burst->mean);
	unsigned i = 0;

	while (baud_standard(i) &&
	       baud_standard(i) < wanted * BITS_PER_BYTE * HEADROOM)
		i++;
	return baud_standard(i);
}
