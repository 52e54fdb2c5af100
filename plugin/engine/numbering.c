#include "plugin/engine/numbering.h"

#include "refclock/calendar.h"

/* An error bound that is wider, from end to end, numbers no PPS. */
#define WIDEST 0.4

#define REPORTS (MAX_RECEIVERS + MAX_SERVERS + MAX_ORIGINS)

static unsigned gather(const struct node *node,
		       const struct node_config *config, unsigned pulses,
		       nanos now, struct source_report reports[REPORTS])
{
	unsigned count = node_origin_reports(node, now, reports);

	for (unsigned slot = 0; slot < config->receivers; slot++)
		if (!(pulses >> slot & 1))
			node_receiver_report(node, slot, now,
					     &reports[count++]);
	for (unsigned slot = 0; slot < config->servers; slot++)
		node_server_report(node, slot, now, &reports[count++]);
	return count;
}

static bool report_admits(const struct source_report *report,
			  const struct reading *reading, nanos now)
{
	double age = nanos_to_seconds(now - reading->raw);
	double ahead = nanos_to_seconds(reading->utc - report->utc) + age;
	double drift = age * DRIFT_UNLEARNED;

	return ahead - reading->below - drift <= report->above &&
	       ahead + reading->above + drift >= -report->below;
}

enum reason numbering_apply(const struct node *node,
			    const struct node_config *config, unsigned pulses,
			    struct reading *reading, nanos now)
{
	struct source_report reports[REPORTS];
	unsigned count = gather(node, config, pulses, now, reports);
	unsigned agree = 0, differ = 0;
	const struct source_report *each, *guide = NULL;

	for (each = reports; each < reports + count; each++)
		if (each->ranged && !each->numbered &&
		    each->state == SOURCE_USED &&
		    each->below + each->above < WIDEST)
			guide = each;
	if (!guide)
		return REASON_UNNUMBERED;
	reading->utc +=
		round_to(guide->utc - (now - reading->raw) - reading->utc,
			 NANOS_PER_SECOND);
	for (each = reports; each < reports + count; each++) {
		if (!each->ranged || each->numbered ||
		    each->cause == CAUSE_NOSELECT)
			continue;
		if (report_admits(each, reading, now))
			agree++;
		else if (each->kind == KIND_SERVER)
			differ++;
		else
			return REASON_CONTESTED;
	}
	if (differ >= agree)
		return REASON_CONTESTED;
	return agree >= config->minsources ? REASON_NONE : REASON_UNNUMBERED;
}
