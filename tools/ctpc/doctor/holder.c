/*
 * Who else has a receiver's port. ctpd looks only when it opens the port, and
 * its systemd unit hides other processes from it, so the doctor looks too.
 */
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpc/doctor/host.h"

#include <string.h>

void holder_advise(struct chain *chain, const char *holder)
{
	if (*holder)
		chain_cure(chain, "Stop %s, which has the port.", holder);
	else
		chain_cure(
			chain,
			"Stop the program that has the port; as root, `ctpc doctor` names it.");
	if (!*holder || !strncmp(holder, "gpsd", 4))
		chain_cure(
			chain,
			"To let gpsd keep it, write `receiver gpsd://localhost` instead.");
}

struct word holder_name(const struct chain *chain,
			const Status__Receiver *receiver)
{
	struct word found = { "" };

	if (chain->report && *receiver->device == '/')
		found = host_holder(receiver->device, chain->report->node->pid);
	if (!*found.text && *receiver->holder && !host_gone(receiver->holder))
		snprintf(found.text, sizeof found.text, "%s", receiver->holder);
	return found;
}

bool examine_holder(struct chain *chain, const Status__Receiver *receiver)
{
	struct word holder = holder_name(chain, receiver);
	/* Another holder matters only if it seems to be taking the bytes. */
	bool starved = !strcmp(receiver->cause, "no_bytes") ||
		       !strcmp(receiver->cause, "no_protocol") ||
		       !strcmp(receiver->cause, "no_time");

	if (!*holder.text)
		return false;
	chain_add(chain, starved ? LEVEL_BROKEN : LEVEL_WARNING, "port",
		  "shared", "%s: %s has it open too, and may take its bytes",
		  receiver->device, holder.text);
	holder_advise(chain, holder.text);
	return true;
}
