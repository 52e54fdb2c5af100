/* From SHM or SOCK to the system clock. */
#include "refclock/settings.h"
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpc/doctor/host.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* The supervisor and the engine are attached to each segment. */
#define OWN_ATTACHMENTS 2

/* A daemon that has taken nothing for this many seconds is not reading. */
#define TAKEN_PATIENCE 10

/* The system clock may be this far out, beyond the noise, and still follow. */
#define FOLLOW_SLACK 1e-3

/* Beyond this, ntpd gives up unless it was started with -g. */
#define NTPD_PANIC 1000

static bool is_shm(const Status__Output *output)
{
	return output->has_unit && output->unit < SHM_UNITS;
}

bool output_fed(const Status__Node *node, const Status__Output *output)
{
	return output->has_feeding ? output->feeding : node->feeding;
}

static bool is_unsafe(const Status__Output *output)
{
	return !strcmp(output->cause, "world_writable") ||
	       !strcmp(output->cause, "foreign_owner");
}

bool output_passable(const Status__Output *output)
{
	return !*output->cause || is_unsafe(output) ||
	       !strcmp(output->cause, "other_writer");
}

/* Whether a daemon takes samples from an output with another maxerror. */
static bool sibling_taken(const Status__Report *report,
			  const Status__Output *output)
{
	for (size_t i = 0; i < report->n_outputs; i++)
		if (report->outputs[i]->maxerror != output->maxerror &&
		    report->outputs[i]->has_taken_age &&
		    report->outputs[i]->taken_age <= 2)
			return true;
	return false;
}

static void lines_cure(struct chain *chain, const Status__Output *output)
{
	chain_cure(
		chain,
		"Run `ctpd --print chrony >/etc/chrony/conf.d/ctpd.conf` and restart chronyd. This output's line is `%s`",
		output->chrony_line);
	if (*output->ntpd_line)
		chain_cure(chain, "For ntpd, `ctpd --print ntpd` gives `%s`",
			   output->ntpd_line);
}

static void segment_cure(struct chain *chain, const Status__Output *output)
{
	if (!strcmp(output->cause, "denied")) {
		chain_cure(
			chain,
			"Start ctpd as root, or give it CAP_IPC_OWNER as its systemd unit does.");
		return;
	}
	if (!strcmp(output->cause, "other_writer")) {
		chain_cure(
			chain,
			"Stop the gpsd or second ctpd that does, or give this ctpd and its time daemon another unit. gpsd takes units 0 to 7.");
		return;
	}
	if (output->size)
		chain_cure(chain, "It has %u bytes, mode %04o and owner %s.",
			   output->size, output->mode,
			   host_user(output->owner).text);
	chain_cure(
		chain,
		"Stop the daemon and run `ipcrm -M 0x%x`; ctpd then makes a new one.",
		SHM_KEY + output->unit);
	lines_cure(chain, output);
}

static void socket_cure(struct chain *chain, const Status__Output *output)
{
	if (!strcmp(output->cause, "denied"))
		chain_cure(
			chain,
			"Start ctpd as root, or after each start of the daemon run `chown %s %s`.",
			host_user(chain->report->node->uid).text, output->path);
	else if (!strcmp(output->cause, "refused"))
		chain_cure(chain, "Start it: `systemctl start chrony`.");
	else if (!strcmp(output->cause, "stalled"))
		chain_cure(chain, "Restart it: `systemctl restart chrony`.");
	else
		lines_cure(chain, output);
}

/* Serial time alone never reaches a fine output, and that is no fault. */
static void withheld_examine(struct chain *chain, const Status__Output *output)
{
	const Status__Report *report = chain->report;
	const Status__Node *node = report->node;
	enum level level = LEVEL_BROKEN;

	for (size_t i = 0; i < report->n_outputs; i++)
		if (report->outputs[i]->feeding)
			level = output->written ? LEVEL_WARNING : LEVEL_OK;
	chain_add(chain, level, "output", level ? "maxerror" : "",
		  "%s: it needs an error bound within %s, and ctpd's is %s",
		  output->written ? "samples have stopped"
				  : "no samples are sent",
		  text_span(output->maxerror).text,
		  text_known(node->has_offset_min && node->has_offset_max,
			     (node->offset_max - node->offset_min) / 2)
			  .text);
	if (level == LEVEL_WARNING)
		chain_cure(
			chain,
			"Restore the PPS or the peers that it had. It resumes within a minute.");
	if (level == LEVEL_BROKEN)
		chain_cure(
			chain,
			"Wire up PPS, raise its maxerror, or add an output without one.");
}

/* Returns whether samples get through. */
static bool output_examine(struct chain *chain, const Status__Output *output)
{
	bool unsafe = is_unsafe(output);
	bool vague = !strcmp(output->cause, "failed");

	if (!*output->cause && chain->report->node->feeding &&
	    !output_fed(chain->report->node, output)) {
		withheld_examine(chain, output);
		return false;
	}
	if (!*output->cause) {
		chain_ok(chain, "output", "%" PRIu64 " sample%s written",
			 output->written, text_plural(output->written));
		return true;
	}
	chain_add(chain, LEVEL_BROKEN, "output", output->cause, "%s%s%s%s",
		  output->reason, unsafe ? ", who can forge samples" : "",
		  vague ? ": " : "",
		  vague ? strerror((int)output->fault_errno) : "");
	if (is_shm(output))
		segment_cure(chain, output);
	else
		socket_cure(chain, output);
	return unsafe;
}

/*
 * A unit that something is attached to, and that is not ours or gpsd's; or -1.
 */
static int stray_unit(const Status__Report *report, const int *attachments)
{
	unsigned first = 0;

	for (size_t i = 0; i < report->n_sources; i++)
		if (report->sources[i]->receiver &&
		    strstr(report->sources[i]->receiver->device, "gpsd://"))
			first = GPSD_UNITS;
	for (unsigned unit = first; unit < SHM_UNITS; unit++) {
		bool fed = false;

		for (size_t i = 0; i < report->n_outputs; i++)
			fed |= is_shm(report->outputs[i]) &&
			       report->outputs[i]->unit == unit;
		if (attachments[unit] > 0 && !fed)
			return (int)unit;
	}
	return -1;
}

/* Whether the daemon has the line for this output, and gets nothing from it. */
static bool daemon_waits(const struct chain *chain,
			 const Status__Output *output)
{
	for (size_t i = 0; chain->daemon && i < chain->daemon->count; i++)
		if (chain->daemon->sources[i].refclock &&
		    !chain->daemon->sources[i].reachable &&
		    !strcmp(chain->daemon->sources[i].name, output->refid))
			return true;
	return false;
}

static void walled_add(struct chain *chain, const char *daemon,
		       const Status__Output *output)
{
	struct word option = { "" };

	if (output->has_maxerror &&
	    output->maxerror < chain->report->node->maxerror)
		snprintf(option.text, sizeof option.text, " maxerror %g",
			 output->maxerror);
	chain_add(
		chain, LEVEL_BROKEN, "daemon", "other_namespace",
		"%s is in another IPC namespace than ctpd, where it cannot see this segment",
		daemon);
	if (!strncmp(daemon, "ntpd", 4))
		chain_cure(
			chain,
			"ntpd reads only SHM: take PrivateIPC= out of both units, or give a container --ipc=host.");
	else
		chain_cure(
			chain,
			"Use SOCK, on a path that both can reach. In ctpd.conf, replace `shm %u` with `sock /run/chrony.ctpd%u.sock%s` and reload ctpd; then give chronyd the lines of `ctpd --print chrony`.",
			output->unit, output->unit, option.text);
}

static void unattached_examine(struct chain *chain,
			       const Status__Output *output,
			       const int *attachments)
{
	struct word walled = host_walled_daemon(chain->report->node->pid);
	int unit = stray_unit(chain->report, attachments);

	if (sibling_taken(chain->report, output)) {
		chain_add(
			chain, LEVEL_WARNING, "daemon", "not_read",
			"the daemon reads ctpd's other output, but not this one");
	} else if (*walled.text || (unit < 0 && daemon_waits(chain, output))) {
		walled_add(chain,
			   *walled.text ? walled.text : chain->daemon->name,
			   output);
		return;
	} else if (unit >= 0) {
		chain_add(
			chain, LEVEL_BROKEN, "daemon", "wrong_unit",
			"nothing reads it, but a program is attached to SHM %d",
			unit);
		chain_cure(
			chain,
			"If that is the daemon, `shm %d` in ctpd.conf corrects it. Or correct the daemon's line.",
			unit);
	} else {
		chain_add(chain, LEVEL_BROKEN, "daemon", "not_read",
			  "no time daemon reads it");
	}
	lines_cure(chain, output);
}

/* Returns whether a daemon takes the samples. */
static bool daemon_examine(struct chain *chain, const Status__Output *output)
{
	bool feeding = chain->report->node->feeding;
	int attachments[SHM_UNITS], attached;

	host_attachments(attachments);
	attached = is_shm(output) ? attachments[output->unit] : -1;
	if (feeding && output->has_taken_age &&
	    output->taken_age <=
		    (attached == OWN_ATTACHMENTS ? 2 : TAKEN_PATIENCE)) {
		chain_ok(chain, "daemon", "%" PRIu64 " sample%s taken",
			 output->taken, text_plural(output->taken));
		return true;
	}
	if (attached == OWN_ATTACHMENTS) {
		unattached_examine(chain, output, attachments);
	} else if (!feeding || output->written <= TAKEN_PATIENCE) {
		chain_add(chain, LEVEL_WAITING, "daemon", "no_samples", "%s",
			  feeding ? "no sample has been taken yet"
				  : "there are no samples to take");
	} else if (attached < 0 && is_shm(output) &&
		   daemon_waits(chain, output)) {
		walled_add(chain, chain->daemon->name, output);
	} else {
		chain_add(chain, LEVEL_BROKEN, "daemon", "not_taken",
			  "the samples are not taken");
		chain_cure(
			chain,
			"If the daemon hangs, restart it; if the attached program is gpsd, stop that or choose another unit.");
		lines_cure(chain, output);
	}
	return false;
}

static void step_cure(struct chain *chain, double distance)
{
	chain_cure(
		chain,
		"Step it with `chronyc makestep`, and put `makestep 1 3` in chrony.conf for the next start.");
	if (distance > NTPD_PANIC)
		chain_cure(chain, "For ntpd, restart it with -g.");
	chain_cure(
		chain,
		"If it comes back, see that `chronyc sources` or `ntpq -p` marks CTP or CTPF with *, and that chronyd runs without -x.");
}

static void clock_examine(struct chain *chain, const Status__Node *node)
{
	double distance = fabs(node->offset);
	const char *side = node->offset > 0 ? "behind" : "ahead";
	bool possible = node->has_offset_min && node->has_offset_max &&
			node->offset_min <= FOLLOW_SLACK &&
			node->offset_max >= -FOLLOW_SLACK;

	if (possible && distance > FOLLOW_SLACK + 5 * node->noise) {
		chain_add(
			chain, LEVEL_WARNING, "clock", "other_source",
			"the system clock is within the error bound, but %s %s by the best estimate",
			text_span(distance).text, side);
		chain_cure(
			chain,
			"If `chronyc sources` or `ntpq -p` marks a better source with *, all is well; else give the daemon a few minutes.");
	} else if (possible || distance <= FOLLOW_SLACK) {
		chain_ok(chain, "clock", "the system clock is within %s",
			 text_span(distance).text);
	} else {
		chain_add(chain, LEVEL_BROKEN, "clock", "not_following",
			  "the system clock is %s %s", text_span(distance).text,
			  side);
		step_cure(chain, distance);
	}
}

void examine_outputs(struct chain *chain)
{
	const Status__Report *report = chain->report;
	bool taken = false;

	for (size_t i = 0; i < report->n_outputs; i++) {
		chain->subject = report->outputs[i]->name;
		if (output_examine(chain, report->outputs[i]))
			taken |= daemon_examine(chain, report->outputs[i]);
	}
	chain->subject = "";
	if (!taken)
		return;
	examine_selection(chain);
	clock_examine(chain, report->node);
}
