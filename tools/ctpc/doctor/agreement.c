#include "tools/ctpc/doctor/agreement.h"

#include <math.h>
#include <string.h>

/* A source with a wider error bound cannot show a usual pulse's width. */
#define WITNESS_WIDEST 0.1

/* Since 2017. */
#define TAI_UTC 37

void next_pulse_cure(struct chain *chain, double latency)
{
	chain_cure(
		chain,
		"If its messages name the next pulse, not the last, put `latency %.2f %.2f` in its receiver line.",
		isnan(latency) ? -1 : fmax(latency - 0.25, -1),
		isnan(latency) ? -0.05 : fmin(latency + 0.25, 0));
}

static double width_of(const Status__Source *source)
{
	return source->offset_max - source->offset_min;
}

static bool has_range(const Status__Source *source)
{
	return source->has_offset_min && source->has_offset_max;
}

/* The other source with the narrowest error bound; one in use, if any is. */
static const Status__Source *find_witness(const Status__Report *report,
					  const Status__Source *source)
{
	const Status__Source *best = NULL;
	bool best_used = false;

	for (size_t i = 0; report && i < report->n_sources; i++) {
		const Status__Source *each = report->sources[i];
		bool used = !strcmp(each->state, "used");

		if (each == source || !has_range(each) ||
		    !strcmp(each->state, "silent"))
			continue;
		if (!best || used > best_used ||
		    (used == best_used && width_of(each) < width_of(best))) {
			best = each;
			best_used = used;
		}
	}
	return best;
}

/* With one edge, an inverted pulse is taken at its end, and looks sound. */
static void edge_examine(struct chain *chain, const Status__Source *source,
			 const Status__Source *witness)
{
	const char *edge = source->receiver->edge;
	double late = witness ? witness->offset_min - source->offset_max : 0;

	if (witness && late > 0 && late < 0.9) {
		chain_add(chain, LEVEL_BROKEN, "pulse", "trailing_edge",
			  "only its %s edge is seen, and that is %s late by %s",
			  edge, text_known(true, late).text, witness->name);
		chain_cure(
			chain,
			"The PPS is probably inverted. Capture its other edge: on a Raspberry Pi, add or remove `assert_falling_edge` on the pps-gpio line of config.txt.");
	} else if (witness && width_of(witness) < WITNESS_WIDEST && late <= 0 &&
		   source->offset_min <= witness->offset_max) {
		chain_ok(chain, "pulse",
			 "only its %s edge is seen; %s confirms it to %s", edge,
			 witness->name,
			 text_known(true, width_of(witness)).text);
	} else {
		chain_ok(
			chain, "pulse",
			"only its %s edge is seen; no other source shows that it is the leading one",
			edge);
	}
}

/* With no other source, the system clock is the only witness. */
static void scale_examine(struct chain *chain, const Status__Source *source,
			  const Status__Source *witness)
{
	double ahead = source->offset - (witness ? witness->offset : 0);

	if (fabs(fabs(ahead) - TAI_UTC) > 1)
		return;
	chain_add(
		chain, LEVEL_BROKEN, "fix", "wrong_scale",
		"it is %d s %s %s, which is the difference between TAI and UTC",
		TAI_UTC, ahead > 0 ? "ahead of" : "behind",
		witness ? witness->name : "the system clock");
	chain_cure(chain, "Put `scale %s` in its phc line.",
		   ahead > 0 ? "tai" : "utc");
}

void examine_agreement(struct chain *chain, const Status__Source *source)
{
	const Status__Receiver *receiver = source->receiver;
	const Status__Source *witness = find_witness(chain->report, source);

	/* A disputed pulse has had its advice. */
	if (!has_range(source) || !strcmp(receiver->pulse_state, "disputed"))
		return;
	if (!strcmp(receiver->capture, "phc")) {
		scale_examine(chain, source, witness);
		return;
	}
	if (!strcmp(receiver->pulse_state, "paired") && *receiver->edge &&
	    !receiver->has_pulse_width)
		edge_examine(chain, source, witness);
	if (witness && strcmp(source->state, "used") != 0 &&
	    source->offset_min > witness->offset_max &&
	    source->offset_min - 1 <= witness->offset_max &&
	    source->offset_max - 1 >= witness->offset_min) {
		chain_add(chain, LEVEL_BROKEN, "pairing", "second_ahead",
			  "its time is one second ahead of that of %s",
			  witness->name);
		next_pulse_cure(chain, NAN);
	}
}
