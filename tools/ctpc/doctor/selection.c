/* What the time daemon makes of the samples that it takes. */
#include "tools/ctpc/doctor/examine.h"

#include <string.h>

/* A daemon that has had this many samples has made up its mind. */
#define SAMPLES_ENOUGH 60

/* The packaged fine output's maxerror. */
#define FINE 0.0025

/* One bound is clearly better than another if it is this much narrower. */
#define CLEARLY 2

struct selection {
	struct chain *chain;
	const struct daemon *daemon;
	const struct daemon_source *ours;     /* the best placed of ctpd's */
	const struct daemon_source *selected; /* perhaps the same, or NULL */
	double bound;			      /* ctpd's half-width */
	double promise; /* the least maxerror of the outputs being fed */
	uint64_t taken; /* the fewest samples of those that are read */
};

static const Status__Output *output_named(const Status__Report *report,
					  const char *refid)
{
	for (size_t i = 0; i < report->n_outputs; i++)
		if (!strcmp(report->outputs[i]->refid, refid))
			return report->outputs[i];
	return NULL;
}

/* By its refid, or else as the only refclock that gets samples. */
static bool is_ours(const struct selection *selection,
		    const struct daemon_source *source)
{
	const struct daemon *daemon = selection->daemon;
	const Status__Output *output =
		output_named(selection->chain->report, source->name);
	size_t rivals = 0;

	if (!source->refclock)
		return false;
	if (!strncmp(source->name, "CTP", 3))
		return !output || output->feeding;
	for (size_t i = 0; i < daemon->count; i++)
		rivals += daemon->sources[i].refclock &&
			  (daemon->sources[i].reachable ||
			   !strncmp(daemon->sources[i].name, "CTP", 3));
	return source->reachable && rivals == 1;
}

static void lines_cure(const struct selection *selection)
{
	struct chain *chain = selection->chain;

	if (selection->bound <= FINE && selection->promise > FINE)
		chain_cure(
			chain,
			"Give ctpd.conf a coarse and a fine output, such as `shm 0` and `shm 1 maxerror 0.0025`, and reload ctpd.");
	chain_cure(
		chain,
		"Replace the daemon's lines for ctpd with those of `ctpd --print %s`, and restart it.",
		selection->daemon->chrony ? "chrony" : "ntpd");
}

/* Whether believing ctpd's line costs the daemon a better source. */
static bool displaces(const struct selection *selection)
{
	const struct daemon *daemon = selection->daemon;

	for (size_t i = 0; i < daemon->count; i++) {
		const struct daemon_source *other = &daemon->sources[i];

		if (!is_ours(selection, other) && other->reachable &&
		    other->standing != STANDING_UNUSABLE &&
		    other->standing != STANDING_SELECTED && other->error > 0 &&
		    other->error * CLEARLY < selection->bound)
			return selection->ours->standing == STANDING_SELECTED;
	}
	return false;
}

static void promise_examine(const struct selection *selection,
			    const struct daemon_source *source)
{
	struct chain *chain = selection->chain;
	const struct daemon *daemon = selection->daemon;
	bool harmful = displaces(selection);

	if (!(source->error > 0 && source->error < selection->bound))
		return;
	chain_add(
		chain, harmful ? LEVEL_BROKEN : LEVEL_WARNING, "select",
		"overpromise",
		"%s takes %s to be good to %s, but ctpd's error bound is %s%s",
		daemon->name, source->name, text_span(source->error).text,
		text_span(selection->bound).text,
		harmful ? ", so it passes over better sources" : "");
	if (daemon->chrony)
		lines_cure(selection);
	else
		chain_cure(
			chain,
			"ntpd leaves a refclock's error out of the root distance that it serves. Wire up PPS or add a server; if ctpd is to stay its only source, put `tos mindist %.2g` in ntp.conf.",
			2 * selection->bound);
}

static void selected_examine(const struct selection *selection)
{
	const struct daemon_source *ours = selection->ours;
	const char *name = selection->daemon->name;
	struct chain *chain = selection->chain;

	if (ours->standing == STANDING_SELECTED)
		chain_ok(chain, "select", "%s has selected %s", name,
			 ours->name);
	else
		chain_ok(chain, "select", "%s combines %s with %s", name,
			 ours->name, selection->selected->name);
	if (!selection->daemon->chrony || selection->bound > FINE ||
	    selection->promise <= FINE || ours->error < 10 * FINE)
		return;
	chain_add(
		chain, LEVEL_WARNING, "select", "underrated",
		"%s takes %s to be good to only %s, and tells its clients so; ctpd's error bound is %s",
		name, ours->name, text_span(ours->error).text,
		text_span(selection->bound).text);
	lines_cure(selection);
}

static void passed_over_examine(const struct selection *selection)
{
	const struct daemon_source *ours = selection->ours;
	const struct daemon_source *other = selection->selected;
	const char *name = selection->daemon->name;
	struct chain *chain = selection->chain;
	bool underrated = ours->error > other->error;
	bool outranked = ours->detail == 'P';

	if (other->error <= selection->bound * CLEARLY) {
		chain_ok(
			chain, "select",
			"%s has selected %s (good to %s) and not %s (good to %s), as it should",
			name, other->name, text_span(other->error).text,
			ours->name, text_span(selection->bound).text);
		return;
	}
	chain_add(chain,
		  selection->taken < SAMPLES_ENOUGH / 4 ? LEVEL_WAITING
		  : outranked				? LEVEL_BROKEN
							: LEVEL_WARNING,
		  "select",
		  outranked    ? "not_preferred"
		  : underrated ? "underrated"
			       : "passed_over",
		  "%s passes over %s (error bound %s) for %s (%s), %s", name,
		  ours->name, text_span(selection->bound).text, other->name,
		  text_span(other->error).text,
		  outranked    ? "because that has the prefer option"
		  : underrated ? "because ctpd's line has a larger delay"
			       : "probably because that has the prefer option");
	lines_cure(selection);
	if (!selection->daemon->chrony)
		chain_cure(
			chain,
			"Of several preferred sources ntpd takes the first in ntp.conf, so put those lines above the servers, or take prefer off them.");
}

static void false_examine(const struct selection *selection)
{
	const struct daemon_source *other = selection->selected;
	struct chain *chain = selection->chain;

	chain_add(chain, LEVEL_BROKEN, "select", "falseticker",
		  "%s marks %s as false: it disagrees with %s",
		  selection->daemon->name, selection->ours->name,
		  other ? other->name : "another source, and none is selected");
	if (selection->daemon->chrony &&
	    selection->ours->error < selection->bound)
		lines_cure(selection);
	else
		chain_cure(
			chain,
			"One of them is wrong. Compare `ctpc sources` with `%s`, and check the receiver's latency and offset options.",
			selection->daemon->chrony ? "chronyc sources"
						  : "ntpq -p");
}

static const char *unused_reason(const struct selection *selection)
{
	switch (selection->ours->detail) {
	case 'N':
		return "its line has the noselect option";
	case 'd':
		return "its line's delay is above twice the daemon's maxdistance";
	case '~':
		return "its jitter is above the daemon's maxjitter";
	case 'W':
		return "fewer sources are usable than the daemon's minsources";
	case 'T':
		return "it disagrees with a source that has the trust option";
	default:
		break;
	}
	if (!selection->ours->reachable)
		return "it discards the samples";
	if (!selection->daemon->chrony && !selection->selected)
		return "fewer sources agree than its `tos minsane`";
	return "it has too few usable samples, or the line has noselect";
}

static void unused_examine(const struct selection *selection)
{
	const char *name = selection->daemon->name;
	struct chain *chain = selection->chain;
	char detail = selection->ours->detail;

	if (selection->taken < SAMPLES_ENOUGH &&
	    (!detail || !strchr("Nd", detail))) {
		chain_add(chain, LEVEL_WAITING, "select", "not_selected",
			  "%s is still measuring %s", name,
			  selection->ours->name);
		return;
	}
	chain_add(chain, detail == 'N' ? LEVEL_WARNING : LEVEL_BROKEN, "select",
		  "not_selected", "%s does not use %s: %s", name,
		  selection->ours->name, unused_reason(selection));
	chain_cure(chain, "If it has just started, wait a minute.");
	lines_cure(selection);
}

static struct selection selection_of(struct chain *chain)
{
	const Status__Report *report = chain->report;
	const Status__Node *node = report->node;
	struct selection selection = {
		.chain = chain,
		.daemon = chain->daemon,
		.bound = (node->offset_max - node->offset_min) / 2,
		.promise = node->maxerror,
		.taken = UINT64_MAX,
	};

	for (size_t i = 0; i < report->n_outputs; i++) {
		const Status__Output *output = report->outputs[i];

		if (output->feeding && output->maxerror < selection.promise)
			selection.promise = output->maxerror;
		if (output_fed(node, output) && output->taken &&
		    output->taken < selection.taken)
			selection.taken = output->taken;
	}
	for (size_t i = 0; i < selection.daemon->count; i++) {
		const struct daemon_source *each =
			&selection.daemon->sources[i];

		if (each->standing == STANDING_SELECTED)
			selection.selected = each;
		if (!is_ours(&selection, each))
			continue;
		/*
		 * A coarse output agrees with anything, and must not hide this.
		 */
		if (!selection.ours || each->standing == STANDING_FALSE ||
		    (selection.ours->standing != STANDING_FALSE &&
		     each->standing >= selection.ours->standing))
			selection.ours = each;
	}
	return selection;
}

void examine_selection(struct chain *chain)
{
	struct selection selection;
	enum standing standing;

	if (!chain->daemon)
		return;
	if (!chain->daemon->name) {
		chain_ok(chain, "select",
			 "not checked: neither chronyc nor ntpq got an answer");
		return;
	}
	selection = selection_of(chain);
	if (!selection.ours) {
		chain_add(chain, LEVEL_WARNING, "select", "not_listed",
			  "%s answers, but lists no refclock named CTP",
			  chain->daemon->name);
		lines_cure(&selection);
		return;
	}
	standing = selection.ours->standing;
	if (standing == STANDING_FALSE)
		false_examine(&selection);
	else if (standing == STANDING_UNUSABLE || !selection.selected)
		unused_examine(&selection);
	else if (standing == STANDING_SELECTED ||
		 (standing == STANDING_COMBINED && chain->daemon->chrony))
		selected_examine(&selection);
	else
		passed_over_examine(&selection);
	for (size_t i = 0; i < chain->daemon->count; i++)
		if (is_ours(&selection, &chain->daemon->sources[i]) &&
		    chain->daemon->sources[i].reachable)
			promise_examine(&selection, &chain->daemon->sources[i]);
}
