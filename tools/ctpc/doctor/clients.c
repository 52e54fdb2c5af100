/* The clients that this host serves, and those that it refuses. */
#include "tools/ctpc/doctor/examine.h"

#include <inttypes.h>
#include <string.h>

/* Seconds in which even the slowest client has asked twice. */
#define RECENT 130

/* A refused client is told nothing, so only its host can say why. */
static const struct {
	const char *cause, *problem, *cure;
} refusals[] = {
	{ "not_allowed", "no allow line covers its address",
	  "If it should be served, add an allow line for its subnet and send ctpd SIGHUP." },
	{ "unknown_key", "its key is not in the key file, nor is a master key",
	  "Add the master line of the other hosts, or the client's own line, to the key file and send ctpd SIGHUP." },
	{ "wrong_key", "its key does not match this host's",
	  "Make its key file again with `ctpc keygen ID --from /etc/ctpd/keys`, and check that all hosts have the same master line." },
	{ "revoked", "its key is revoked",
	  "If it should be served, give it a key with a new ID." },
	{ "table_full", "the table of clients is full",
	  "Move some clients to another host. If `ctpc clients` shows one key many times, revoke it." },
	{ "version", "it uses another version of the protocol",
	  "Upgrade the older of the two nodes." },
	{ "too_fast", "it sends faster than any peer line allows",
	  "If it is not a ctpd, revoke its key." },
	{ "bad_message", "its messages are not valid",
	  "Run the same release on both nodes, and report the fault." },
};

static void refusal_examine(struct chain *chain, const Status__Refusal *refusal)
{
	for (size_t i = 0; i < sizeof(refusals) / sizeof(*refusals); i++) {
		if (strcmp(refusals[i].cause, refusal->cause) != 0)
			continue;
		chain->subject = refusal->address;
		if (refusal->has_key)
			chain_add(chain, LEVEL_WARNING, "clients",
				  refusal->cause, "refused, with key %u: %s",
				  refusal->key, refusals[i].problem);
		else
			chain_add(chain, LEVEL_WARNING, "clients",
				  refusal->cause, "refused: %s",
				  refusals[i].problem);
		chain_cure(chain, "%s", refusals[i].cure);
	}
}

/* Over one datagram lost for each hundred requests answered. */
static void overflow_examine(struct chain *chain,
			     const Status__Serving *serving)
{
	for (size_t i = 0; i < serving->n_dropped; i++) {
		const Status__Counter *lost = serving->dropped[i];

		if (strcmp(lost->name, "overflow") != 0 ||
		    lost->value <= serving->requests / 100)
			continue;
		chain_add(chain, LEVEL_WARNING, "clients", "overflow",
			  "%" PRIu64 " datagrams were lost in a full queue",
			  lost->value);
		chain_cure(
			chain,
			"Run `sysctl net.core.rmem_max=4194304` and restart ctpd. If `ctpc clients` counts much junk, filter it in the firewall.");
	}
}

void examine_clients(struct chain *chain)
{
	const Status__Serving *serving = chain->report->serving;

	if (!serving)
		return;
	chain->subject = "";
	if (serving->listening) {
		chain_ok(chain, "clients", "%u served, of at most %u",
			 serving->served, serving->limit);
	} else {
		chain_add(chain, LEVEL_BROKEN, "clients", "no_socket",
			  "ctpd could not open its socket for clients");
		chain_cure(
			chain,
			"See why with `journalctl -u ctpd`, then restart it.");
	}
	if (serving->has_send_errno && serving->send_errno_age < RECENT) {
		chain_add(chain, LEVEL_WARNING, "clients", "send_failed",
			  "some replies cannot be sent: %s",
			  strerror((int)serving->send_errno));
		chain_cure(
			chain,
			"Check the route and the firewall. With over 1000 clients on one link, raise net.ipv4.neigh.default.gc_thresh3 and its IPv6 twin.");
	}
	overflow_examine(chain, serving);
	for (size_t i = 0; i < serving->n_refusals; i++)
		if (serving->refusals[i]->age < RECENT)
			refusal_examine(chain, serving->refusals[i]);
}
