/* ctpc health: the doctor's findings in one line. */
#include "tools/ctpc/doctor/examine.h"

#include <string.h>

static const char *member(const json_t *link, const char *name)
{
	return json_string_value(json_object_get(link, name));
}

static bool pulse_lost(const Status__Report *report, const char *name)
{
	for (size_t i = 0; report && i < report->n_sources; i++)
		if (report->sources[i]->receiver &&
		    !strcmp(report->sources[i]->name, name))
			return report->sources[i]->receiver->pulses > 0;
	return false;
}

/* Most warnings are advice. These say that something has stopped working. */
static bool degrades(const struct chain *chain, const json_t *finding)
{
	const char *cause = member(finding, "cause");

	if (strcmp(member(finding, "level"), "warning") != 0 ||
	    !strcmp(cause, "outvoted") || !strcmp(cause, "maxerror"))
		return true;
	return !strcmp(member(finding, "link"), "pulse") &&
	       pulse_lost(chain->report, member(finding, "subject"));
}

static bool feeds(const Status__Report *report)
{
	for (size_t i = 0; report && i < report->n_outputs; i++)
		if (output_fed(report->node, report->outputs[i]) &&
		    output_passable(report->outputs[i]))
			return true;
	return false;
}

enum health health_judge(const struct chain *chain, char line[HEALTH_LINE_SIZE])
{
	const Status__Node *node = chain->report ? chain->report->node : NULL;
	json_t *all = chain_to_json(chain), *finding, *worst = NULL;
	enum health health;
	size_t i;

	json_array_foreach(json_object_get(all, "findings"), i, finding)
	{
		if (!worst && degrades(chain, finding))
			worst = finding;
	}
	health = !feeds(chain->report) ? HEALTH_NO_TIME
		 : worst	       ? HEALTH_DEGRADED
				       : HEALTH_GOOD;
	if (worst)
		snprintf(line, HEALTH_LINE_SIZE, "%s%s%s: %s",
			 member(worst, "link"),
			 *member(worst, "subject") ? " " : "",
			 member(worst, "subject"), member(worst, "message"));
	else if (node)
		snprintf(
			line, HEALTH_LINE_SIZE, "%s, error bound %s",
			node->state,
			text_known(node->has_offset_min && node->has_offset_max,
				   (node->offset_max - node->offset_min) / 2)
				.text);
	json_decref(all);
	return health;
}
