#include "tools/ctpc/doctor/examine.h"

#include "tools/ctpc/client.h"
#include "tools/ctpc/doctor/host.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

static void absence_examine(struct chain *chain, int error)
{
	const char *cause = error == ENOENT || error == ECONNREFUSED
				    ? "not_running"
			    : error == EACCES ? "denied"
					      : "no_answer";

	if (chain->failure) {
		chain_add(chain, LEVEL_BROKEN, "ctpd", "start_failed",
			  "failed to start %s ago: %s",
			  text_span(chain->failure->age).text,
			  chain->failure->reason);
		chain_cure(
			chain,
			"Correct that, test it with `ctpd --check`, then `systemctl restart ctpd`.");
		return;
	}
	chain_add(chain, LEVEL_BROKEN, "ctpd", cause, "%s",
		  client_problem(error));
	chain_cure(chain, "%s", client_cure(error));
}

static void reload_examine(struct chain *chain, const Status__Node *node)
{
	if (node->reload_failed) {
		chain_add(
			chain, LEVEL_BROKEN, "ctpd", "reload_failed",
			"the last reload failed, so the old configuration is still in use: %s",
			node->reload_reason);
		chain_cure(
			chain,
			"Correct that, test it with `ctpd --check`, then `systemctl reload ctpd`.");
	} else if (node->restart_needed) {
		chain_add(chain, LEVEL_BROKEN, "ctpd", "restart_needed",
			  "the last reload was incomplete; %s",
			  node->reload_reason);
		chain_cure(chain, "Run `systemctl restart ctpd`.");
	}
}

static void ctpd_examine(struct chain *chain, const Status__Report *report)
{
	const Status__Node *node = report->node;
	uint64_t restarts = node->restarts;

	chain_ok(chain, "ctpd", "running as %s, pid %u, up %s",
		 host_user(node->uid).text, node->pid,
		 text_span(node->uptime).text);
	reload_examine(chain, node);
	for (size_t i = 0; i < report->n_sources; i++)
		if (report->sources[i]->receiver)
			restarts += report->sources[i]->receiver->restarts;
	if (restarts) {
		chain_add(chain, LEVEL_WARNING, "ctpd", "restarts",
			  "its processes have crashed %" PRIu64 " time%s",
			  restarts, text_plural(restarts));
		chain_cure(chain,
			   "See why with `journalctl -u ctpd`, and report it.");
	}
	if (node->log_errno) {
		chain_add(chain, LEVEL_WARNING, "ctpd", "logdir",
			  "cannot write in %s: %s", node->logdir,
			  strerror((int)node->log_errno));
		if (node->log_errno == EROFS || node->log_errno == ENOENT)
			chain_cure(
				chain,
				"Create it for the user %s. Under systemd, run `systemctl edit ctpd` and add `ReadWritePaths=%s` under [Service]. Then restart ctpd.",
				host_user(node->uid).text, node->logdir);
		else
			chain_cure(
				chain,
				"Make room, and give it and its files to %s.",
				host_user(node->uid).text);
	}
	if ((double)node->leapfile_expires < node->system_time + node->offset) {
		chain_add(chain, LEVEL_WARNING, "ctpd", "leapfile",
			  "the leap second list %s",
			  node->leapfile_expires ? "has expired"
						 : "is missing");
		chain_cure(
			chain,
			"Run `apt install tzdata`, then `systemctl restart ctpd`.");
	}
}

void examine(struct chain *chain, int error)
{
	const Status__Report *report = chain->report;

	if (!report) {
		absence_examine(chain, error);
		return;
	}
	ctpd_examine(chain, report);
	for (size_t i = 0; i < report->n_sources; i++)
		if (report->sources[i]->receiver)
			examine_receiver(chain, report->sources[i]);
	examine_mesh(chain);
	examine_clients(chain);
	examine_outputs(chain);
}
