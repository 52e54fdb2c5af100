/* ctpc status: the node in ten lines. */
#include "tools/ctpc/views.h"

#include <inttypes.h>
#include <string.h>

#define LABEL 11

#define LINE(label, ...) text_wrap(screen, LABEL, label, __VA_ARGS__)

static void state_show(const struct screen *screen, const Status__Node *node)
{
	fprintf(screen->out, "%-*s", LABEL, "State");
	text_paint(screen, text_tone(node->state), 0, node->state);
	if (*node->reason)
		fprintf(screen->out, ": %s", node->reason);
	else if (node->leap)
		fprintf(screen->out, "; a leap second is %s at midnight UTC",
			node->leap > 0 ? "inserted" : "deleted");
	fputc('\n', screen->out);
}

static void time_show(const struct screen *screen, const Status__Node *node)
{
	bool ranged = node->has_offset_min && node->has_offset_max;

	if (node->has_offset)
		LINE("Offset", "%s (%s minus the system clock), noise %s",
		     text_offset(node->offset).text,
		     strcmp(node->state, "island") ? "UTC" : "island time",
		     text_span(node->noise).text);
	else
		LINE("Offset", "unknown");
	if (ranged)
		LINE("Bounds", "%s to %s (+/- %s)",
		     text_offset(node->offset_min).text,
		     text_offset(node->offset_max).text,
		     text_span((node->offset_max - node->offset_min) / 2).text);
	else
		LINE("Bounds", "unknown");
	if (node->has_frequency)
		LINE("Frequency", "%+.3f ppm +/- %.3f ppm",
		     node->frequency * 1e6, node->frequency_error * 1e6);
	else
		LINE("Frequency", "not learned yet");
	if (ranged && node->endurance > 0)
		LINE("Endurance", "%s within maxerror (%s) with no source",
		     text_span(node->endurance).text,
		     text_span(node->maxerror).text);
	else
		LINE("Endurance", "none: not within maxerror (%s)",
		     text_span(node->maxerror).text);
}

static void inputs_show(const struct screen *screen,
			const Status__Report *report)
{
	const Status__Node *node = report->node;
	size_t outvoted = 0, unused = 0, peers = 0;
	struct word nearest = { "" };

	for (size_t i = 0; i < report->n_sources; i++) {
		const char *state = report->sources[i]->state;

		outvoted += !strcmp(state, "outvoted");
		unused += strcmp(state, "used") != 0;
	}
	for (size_t i = 0; i < report->n_peers; i++)
		peers += !strcmp(report->peers[i]->state, "used");
	if (node->agreeing && node->hops)
		snprintf(nearest.text, sizeof nearest.text, " (%u hop%s away)",
			 node->hops, text_plural(node->hops));
	LINE("Sources", "%u in agreement%s, %zu outvoted, %zu without time",
	     node->agreeing, nearest.text, outvoted, unused - outvoted);
	if (report->n_peers)
		LINE("Peers", "%zu of %zu used", peers, report->n_peers);
	else
		LINE("Peers", "none");
}

static void outputs_show(const struct screen *screen,
			 const Status__Report *report)
{
	const Status__Node *node = report->node;
	uint64_t dropped = dropped_total(node->dropped, node->n_dropped);
	uint64_t taken = 0;
	size_t faults = 0;

#define ADD_DROPPED(list)                                                      \
	for (size_t i = 0; i < report->n_##list; i++)                          \
	dropped += dropped_total(report->list[i]->dropped,                     \
				 report->list[i]->n_dropped)
	ADD_DROPPED(sources);
	ADD_DROPPED(peers);
	ADD_DROPPED(outputs);
	for (size_t i = 0; i < report->n_outputs; i++) {
		taken += report->outputs[i]->taken;
		faults += *report->outputs[i]->reason != '\0';
	}
	LINE("Samples", "%" PRIu64 " sent, %" PRIu64 " taken%s%s",
	     node->samples, taken, node->feeding ? "" : "; stopped",
	     faults ? "; an output fails: see `ctpc doctor`" : "");
	LINE("Dropped", "%" PRIu64 "%s", dropped,
	     dropped && !screen->verbose
		     ? " (for the reasons, add -v to status, sources or peers)"
		     : "");
}

static void details_show(const struct screen *screen,
			 const Status__Report *report)
{
	const Status__Node *node = report->node;
	char lead[128];

	fprintf(screen->out, "\nThis node\n");
	snprintf(lead, sizeof lead, "engine restarted %" PRIu64 " time%s, ",
		 node->restarts, text_plural(node->restarts));
	text_counts(screen, lead, node->dropped, node->n_dropped);
	for (size_t i = 0; i < report->n_outputs; i++) {
		const Status__Output *output = report->outputs[i];

		fprintf(screen->out, "%s\n", output->name);
		if (*output->reason)
			text_wrap(screen, 4, "", "%s", output->reason);
		if (output->has_maxerror)
			text_wrap(screen, 4, "",
				  "refid %s, maxerror %s, %s, %" PRIu64
				  " withheld",
				  output->refid,
				  text_span(output->maxerror).text,
				  output->feeding ? "sending" : "not sending",
				  output->withheld);
		snprintf(lead, sizeof lead,
			 "%" PRIu64 " written, %" PRIu64 " taken, ",
			 output->written, output->taken);
		text_counts(screen, lead, output->dropped, output->n_dropped);
	}
}

void status_show(const struct screen *screen, const Status__Report *report)
{
	const Status__Node *node = report->node;

	LINE("Node", "%s (ctpd %s, up %s)", node->name, node->version,
	     text_span(node->uptime).text);
	state_show(screen, node);
	time_show(screen, node);
	inputs_show(screen, report);
	outputs_show(screen, report);
	if (screen->verbose)
		details_show(screen, report);
}
