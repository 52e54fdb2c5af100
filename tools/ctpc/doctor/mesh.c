/* Servers, the vote and peers. */
#include "tools/ctpc/doctor/examine.h"

#include <math.h>
#include <string.h>

/* No receiver's messages are later than this, in seconds. */
#define LATE_LIMIT 5

/* For each cause that can be the state of the node, a server or a peer. */
static const struct remedy remedies[] = {
	{ "no_majority", "",
	  "`ctpc sources` shows who says what. Remove the source that is wrong, or add a third to settle it. A receiver that is merely late needs a latency option." },
	{ "servers_veto", "",
	  "Either side may be wrong: compare their times in `ctpc sources`. A second receiver breaks the tie. If the servers and the path to them can be trusted, add `trust` to the server lines so that they outvote the receiver. A receiver that is only late needs a latency option." },
	{ "distrusted", "",
	  "Bring the other sources back, or mend what is left. If that is right after all, restart ctpd." },
	{ "minsources", "",
	  "Add or mend a source, or lower minsources in ctpd.conf." },
	{ "maxerror", "",
	  "Narrow the range with a pulse or a latency option, or raise maxerror in ctpd.conf." },
	{ "leap", "",
	  "Wait until midnight UTC has passed, and keep tzdata up to date." },
	{ "jumped", "",
	  "Wait a few seconds for it to measure anew, and do not pause a machine that runs ctpd. If it recurs, a receiver's latency or accuracy option may be too narrow." },
	{ "outlier", "",
	  "Wait a few seconds. If it recurs, widen the receiver's latency or accuracy option, look for what delays its port, or cold-start it." },
	{ "waiting", "", "Wait 20 seconds." },
	{ "no_source", "",
	  "Add a line such as `receiver /dev/ttyS0` to ctpd.conf." },
	{ "disagrees", "", "Run `ctpc doctor` on that node." },
	{ "malformed", "",
	  "If it is a peer, run the same release on both nodes and report the fault; if a server, choose another." },
	{ "no_data", "",
	  "Wait for its next messages. If it lasts, look for loss on the path." },
	{ "one_way", "",
	  "On that node, check the peer line for this one, the key file and the firewall." },
	{ "same_id", "",
	  "One host is a clone of the other. Stop ctpd on either, empty its statedir, and start it." },
	{ NULL, "", "See the log: `journalctl -u ctpd`." },
};

static bool is_used(const char *state)
{
	return !strcmp(state, "used");
}

static bool is_outvoted(const char *state)
{
	return !strcmp(state, "outvoted");
}

/* Nodes that share one list of peers each have a line for themselves. */
static bool is_itself(const char *cause)
{
	return !strcmp(cause, "reflected");
}

static enum level remote_level(const char *cause)
{
	if (is_itself(cause))
		return LEVEL_WARNING;
	return strcmp(cause, "waiting") ? LEVEL_BROKEN : LEVEL_WAITING;
}

static void remote_add(struct chain *chain, const char *link, const char *cause,
		       const char *reason, const Status__Traffic *traffic)
{
	int error = traffic ? (int)traffic->send_errno : 0;

	chain_add(chain, remote_level(cause), link, cause, "%s%s%s", reason,
		  error ? ": " : "", error ? strerror(error) : "");
	chain_cure(chain, "%s",
		   traffic && *traffic->cure
			   ? traffic->cure
			   : remedy_find(remedies, cause)->cure);
	if (traffic && traffic->their_key && traffic->their_key != traffic->key)
		chain_cure(chain,
			   "It signs with key %u, and this node with %u.",
			   traffic->their_key, traffic->key);
}

static void server_examine(struct chain *chain, const Status__Source *source)
{
	const Status__Traffic *traffic = source->traffic;

	chain->subject = source->name;
	if (*traffic->cure || !source->has_offset)
		remote_add(chain, "server", source->cause, source->reason,
			   traffic);
	else
		chain_ok(chain, "server", "answers, at stratum %u",
			 traffic->stratum);
}

static void outvoted_examine(struct chain *chain, const Status__Source *source)
{
	const Status__Node *node = chain->report->node;
	double error = source->offset - node->offset;
	const Status__Receiver *receiver = source->receiver;

	chain->subject = source->name;
	chain_add(chain, source->hops ? LEVEL_WARNING : LEVEL_BROKEN, "vote",
		  "outvoted", "outvoted: %s %s the majority",
		  text_span(fabs(error)).text,
		  error < 0 ? "behind" : "ahead of");
	if (source->hops)
		chain_cure(chain, "Run `ctpc doctor` on that node.");
	else if (!receiver)
		chain_cure(chain, "Tell its operator, or remove its line.");
	else if (error > -LATE_LIMIT && error < (source->pulse ? -0.5 : 0))
		chain_cure(
			chain,
			"If its messages are merely late, add %.2f to both numbers of its latency option, which is `latency 0 0.95` if not given. Otherwise cold-start it, and suspect spoofing.",
			source->pulse ? round(-error) : -error);
	else
		chain_cure(
			chain,
			"After a cold start, give it 12.5 minutes. Otherwise check its offset and latency options, and suspect spoofing.");
}

/* A reader may see nothing wrong, and yet give the node nothing it can use. */
static void unused_examine(struct chain *chain, const Status__Source *source)
{
	if (is_used(source->state) || is_outvoted(source->state) ||
	    *source->receiver->cause || !strcmp(source->cause, "waiting") ||
	    !strcmp(source->cause, "noselect"))
		return;
	chain->subject = source->name;
	chain_add(chain, LEVEL_BROKEN, "vote", "no_readings",
		  "it has no usable readings: %s", source->reason);
	chain_cure(
		chain,
		"`ctpc sources -v` shows why they are dropped. If its time keeps jumping, cold-start it; if its bursts are late, look for what delays the port.");
}

/* A link to a peer that merely has no time to offer is in order. */
static bool peer_sound(const Status__Peer *peer)
{
	return is_used(peer->state) || !*peer->cause ||
	       !strcmp(peer->cause, "no_source") ||
	       !strcmp(peer->cause, "noselect");
}

/* Having no source is a fault of its own only if nothing else explains it. */
static void sourceless_examine(struct chain *chain, const char *cause)
{
	const Status__Report *report = chain->report;
	const Status__Node *node = report->node;
	bool own = false, explained = false;

	for (size_t i = 0; i < report->n_sources; i++)
		own |= report->sources[i]->receiver ||
		       report->sources[i]->traffic;
	for (size_t i = 0; i < report->n_peers; i++)
		explained |= !peer_sound(report->peers[i]) &&
			     !is_outvoted(report->peers[i]->state) &&
			     !is_itself(report->peers[i]->cause);
	explained |= own || !strcmp(node->state, "starting");

	chain_add(chain, explained ? LEVEL_WAITING : LEVEL_BROKEN, "vote",
		  cause, "%s%s%s", node->state, *node->reason ? ": " : "",
		  node->reason);
	if (explained)
		return;
	if (report->n_peers)
		chain_cure(
			chain,
			"No peer has a source either: run `ctpc doctor` on a node that should.");
	else
		chain_cure(chain, "%s",
			   remedy_find(remedies, "no_source")->cure);
}

static void vote_examine(struct chain *chain)
{
	const Status__Node *node = chain->report->node;
	const char *cause = *node->cause ? node->cause : node->state;

	chain->subject = "";
	if (!strcmp(node->state, "synchronised") && node->feeding) {
		chain_ok(chain, "vote", "%u source%s within +/- %s",
			 node->agreeing, node->agreeing == 1 ? "," : "s agree,",
			 text_span((node->offset_max - node->offset_min) / 2)
				 .text);
	} else if (!*node->cause || !strcmp(cause, "no_source") ||
		   !strcmp(cause, "waiting")) {
		sourceless_examine(chain, cause);
	} else {
		chain_add(chain, LEVEL_BROKEN, "vote", cause, "%s: %s",
			  node->state, node->reason);
		chain_cure(chain, "%s", remedy_find(remedies, cause)->cure);
	}
}

static void peer_examine(struct chain *chain, const Status__Peer *peer)
{
	const Status__Node *node = chain->report->node;

	chain->subject = peer->name;
	if (is_outvoted(peer->state)) {
		chain_add(chain, LEVEL_WARNING, "peers", "outvoted", "%s",
			  peer->reason);
		chain_cure(chain, "%s",
			   remedy_find(remedies, peer->cause)->cure);
		return;
	}
	remote_add(chain, "peers", peer->cause, peer->reason, peer->traffic);
	if (strcmp(peer->cause, "no_reply") != 0)
		return;
	chain_cure(chain, "This node listens on UDP port %u.", node->port);
	if (*node->last_stranger)
		chain_cure(
			chain,
			"A ctpd at %s, which is not configured, is calling: if that is the one, put that address in its peer line.",
			node->last_stranger);
}

static void stamps_examine(struct chain *chain, const Status__Peer *peer)
{
	const Status__Traffic *traffic = peer->traffic;

	if (!traffic || !*traffic->stamps_note)
		return;
	chain->subject = peer->name;
	chain_add(chain, LEVEL_WARNING, "peers", "timestamps",
		  "the link uses %s timestamps: %s", traffic->stamps_out,
		  traffic->stamps_note);
	if (!strcmp(traffic->stamps_out, "user"))
		chain_cure(
			chain,
			"Wi-Fi drivers and vmxnet3 give none, which adds tens of microseconds of error. Use another interface if that matters.");
	else
		chain_cure(
			chain,
			"Both ends need a hwtimestamp line for an interface that `ethtool -T` shows with hardware-transmit and the receive filter \"all\". Restart ctpd after a change.");
}

static void stranger_examine(struct chain *chain)
{
	const char *address = chain->report->node->last_stranger;

	if (!*address)
		return;
	chain_add(
		chain, LEVEL_WARNING, "peers", "stranger",
		"a ctpd at %s is sending to this node, and is not configured here",
		address);
	chain_cure(
		chain,
		"Add a peer line for it, or an allow line if it only needs the time. Otherwise remove this node from its ctpd.conf.");
}

void examine_mesh(struct chain *chain)
{
	const Status__Report *report = chain->report;
	size_t sound = 0;

	for (size_t i = 0; i < report->n_sources; i++)
		if (report->sources[i]->traffic)
			server_examine(chain, report->sources[i]);
	for (size_t i = 0; i < report->n_sources; i++)
		if (report->sources[i]->receiver)
			unused_examine(chain, report->sources[i]);
	vote_examine(chain);
	for (size_t i = 0; i < report->n_sources; i++)
		if (is_outvoted(report->sources[i]->state) &&
		    report->node->agreeing && report->node->has_offset)
			outvoted_examine(chain, report->sources[i]);

	for (size_t i = 0; i < report->n_peers; i++)
		if (peer_sound(report->peers[i]))
			sound++;
		else
			peer_examine(chain, report->peers[i]);
	for (size_t i = 0; i < report->n_peers; i++)
		stamps_examine(chain, report->peers[i]);
	chain->subject = "";
	if (sound)
		chain_ok(chain, "peers", "%zu of %zu heard, with the right key",
			 sound, report->n_peers);
	stranger_examine(chain);
}
