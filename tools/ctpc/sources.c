/* ctpc sources: one row for each source, with its range as a bar. */
#include "tools/ctpc/bar.h"
#include "tools/ctpc/views.h"

#include <inttypes.h>
#include <string.h>

#define NAME_WIDTH 13
#define BAR_COLUMN (TEXT_WIDTH - BAR_WIDTH)

static void range_show(const struct screen *screen, const struct scale *scale,
		       enum tone tone, double best, double low, double high)
{
	struct word bar = bar_draw(scale, low, high);

	for (size_t end = BAR_WIDTH; end && bar.text[end - 1] == ' '; end--)
		bar.text[end - 1] = '\0';
	fprintf(screen->out, " %11s %8s  ", text_offset(best).text,
		text_span((high - low) / 2).text);
	text_paint(screen, tone, 0, bar.text);
}

static void receiver_show(const struct screen *screen,
			  const Status__Receiver *receiver)
{
	struct word line = { "" }, sky = { "" };

	if (receiver->has_baud)
		snprintf(line.text, sizeof line.text, " at %u baud, parity %s",
			 receiver->baud, receiver->parity);
	if (receiver->has_satellites)
		snprintf(sky.text, sizeof sky.text, ", %u satellites",
			 receiver->satellites);
	text_wrap(screen, 4, "",
		  "%s: %s%s%s, %" PRIu64 " bytes, %" PRIu64
		  " messages, %" PRIu64 " restart%s",
		  receiver->device,
		  *receiver->protocols ? receiver->protocols : "no protocol",
		  line.text, sky.text, receiver->bytes, receiver->messages,
		  receiver->restarts, text_plural(receiver->restarts));
	if (receiver->pulses)
		text_wrap(screen, 4, "",
			  "%s: capture %s, edge %s, width %s, jitter %s",
			  receiver->pulse_reason, receiver->capture,
			  *receiver->edge ? receiver->edge : "not chosen",
			  text_known(receiver->has_pulse_width,
				     receiver->pulse_width)
				  .text,
			  text_known(receiver->has_pulse_jitter,
				     receiver->pulse_jitter)
				  .text);
	if (receiver->has_latency_min)
		text_wrap(screen, 4, "", "serial latency learned as %s to %s",
			  text_span(receiver->latency_min).text,
			  text_span(receiver->latency_max).text);
}

static void details_show(const struct screen *screen,
			 const Status__Source *source)
{
	const Status__Traffic *traffic = source->traffic;
	char lead[64], stratum[24] = "";

	if (source->receiver)
		receiver_show(screen, source->receiver);
	if (traffic && traffic->stratum)
		snprintf(stratum, sizeof stratum, ", stratum %u",
			 traffic->stratum);
	if (traffic)
		text_wrap(screen, 4, "", "%s%s, every %s, %" PRIu64 " sent",
			  *traffic->address ? traffic->address : "no address",
			  stratum, text_span(traffic->interval).text,
			  traffic->sent);
	if (source->hops)
		text_wrap(screen, 4, "", "%u hop%s away", source->hops,
			  text_plural(source->hops));
	snprintf(lead, sizeof lead, "%" PRIu64 " accepted, ", source->accepted);
	text_counts(screen, lead, source->dropped, source->n_dropped);
}

static void source_show(const struct screen *screen, const struct scale *scale,
			const Status__Source *source)
{
	enum tone tone = text_tone(source->state);
	bool ranged = source->has_offset_min && source->has_offset_max;

	text_name(screen, NAME_WIDTH, source->name);
	fprintf(screen->out, "%-8s ", source->kind);
	text_paint(screen, tone, ranged ? 8 : 0, source->state);
	if (ranged)
		range_show(screen, scale, tone, source->offset,
			   source->offset_min, source->offset_max);
	fputc('\n', screen->out);
	if (*source->reason)
		text_wrap(screen, 4, "", "%s", source->reason);
	if (screen->verbose)
		details_show(screen, source);
}

static void scale_show(const struct screen *screen, const struct scale *scale,
		       const Status__Node *node)
{
	struct word low = text_offset(scale->low);

	if (scale->agreed) {
		fprintf(screen->out, "%-*s", NAME_WIDTH + 17, "Agreed");
		range_show(screen, scale, TONE_HEADING, node->offset,
			   node->offset_min, node->offset_max);
		fputc('\n', screen->out);
	} else {
		text_wrap(screen, 0, "", "No agreed time%s%s",
			  *node->reason ? ": " : "", node->reason);
	}
	if (scale->known)
		fprintf(screen->out, "%*s%s%*s\n", BAR_COLUMN, "", low.text,
			BAR_WIDTH - (int)strlen(low.text),
			text_offset(scale->high).text);
}

void sources_show(const struct screen *screen, const Status__Report *report)
{
	struct scale scale = scale_choose(report);

	text_paint(
		screen, TONE_HEADING, 0,
		"Source       Kind     State         Offset      +/-  Error bound");
	fputc('\n', screen->out);
	for (size_t i = 0; i < report->n_sources; i++)
		source_show(screen, &scale, report->sources[i]);
	scale_show(screen, &scale, report->node);
}
