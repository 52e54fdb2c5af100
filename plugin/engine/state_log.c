#include "plugin/engine/state_log.h"

#include <string.h>

#include "plugin/common/log.h"

static void tell_outvoted(const char *name, const struct source_report *source,
			  const struct estimate *estimate)
{
	if (source->ranged && estimate->valid)
		log_warn(
			"%s %s is outvoted: it is %+.6f s from the agreed time",
			source_kind_name(source->kind), name,
			nanos_to_seconds(source->utc - estimate->utc));
	else
		log_warn("%s %s is outvoted", source_kind_name(source->kind),
			 name);
}

/* The engine gives this reason, so the reader cannot log it. */
static void tell_alarm(bool *told, const struct snapshot_receiver *receiver)
{
	bool alarmed = receiver->channel->status.reason == REASON_ALARM_JUMP;

	if (alarmed && !*told)
		log_warn(
			"receiver %s: %s; it is not used until its time returns or another source confirms it",
			receiver->settings->name,
			reason_text(REASON_ALARM_JUMP));
	*told = alarmed;
}

static void tell_receivers(struct state_log *state_log,
			   const struct snapshot *snapshot,
			   const struct estimate *estimate)
{
	for (unsigned slot = 0; slot < snapshot->config->receivers; slot++) {
		const char *name = snapshot->receivers[slot].settings->name;
		bool *outvoted = &state_log->outvoted[slot];
		struct source_report source;

		tell_alarm(&state_log->alarmed[slot],
			   &snapshot->receivers[slot]);
		node_receiver_report(snapshot->node, slot, snapshot->raw,
				     &source);
		if (source.state == SOURCE_OUTVOTED && !*outvoted) {
			tell_outvoted(name, &source, estimate);
			*outvoted = true;
		} else if (source.state == SOURCE_USED && *outvoted) {
			log_info("receiver %s agrees again", name);
			*outvoted = false;
		}
	}
}

static bool is_known_liar(const struct state_log *state_log, const char *name)
{
	for (unsigned i = 0; i < state_log->liar_count; i++)
		if (strcmp(state_log->liars[i], name) == 0)
			return true;
	return false;
}

static void tell_origins(struct state_log *state_log,
			 const struct snapshot *snapshot,
			 const struct estimate *estimate)
{
	struct source_report origins[MAX_ORIGINS];
	unsigned count =
		node_origin_reports(snapshot->node, snapshot->raw, origins);

	/* Its name follows within a few messages. */
	for (unsigned i = 0; i < count; i++)
		if (origins[i].state == SOURCE_OUTVOTED && origins[i].named &&
		    !is_known_liar(state_log, origins[i].name))
			tell_outvoted(origins[i].name, &origins[i], estimate);
	state_log->liar_count = 0;
	for (unsigned i = 0; i < count; i++)
		if (origins[i].state == SOURCE_OUTVOTED && origins[i].named)
			memcpy(state_log->liars[state_log->liar_count++],
			       origins[i].name, NAME_SIZE);
}

bool state_log_tell(struct state_log *state_log,
		    const struct snapshot *snapshot,
		    const struct node_report *report)
{
	const struct estimate *estimate = &report->estimate;
	bool news = estimate->state != state_log->state;

	tell_receivers(state_log, snapshot, estimate);
	tell_origins(state_log, snapshot, estimate);
	if (!news && (estimate->state == NODE_STARTING ||
		      report->cause == state_log->cause))
		return false;
	if (estimate->state == NODE_SYNCHRONISED && estimate->feed)
		log_info("synchronised: offset %+.6f s, within -%.6f and +%.6f",
			 nanos_to_seconds(estimate->utc - snapshot->system),
			 estimate->below, estimate->above);
	else
		log_warn("%s, %s: %s", node_state_name(estimate->state),
			 estimate->feed ? "still sending samples"
					: "sending no samples",
			 cause_text(report->cause));
	state_log->state = estimate->state;
	state_log->cause = report->cause;
	return news;
}
