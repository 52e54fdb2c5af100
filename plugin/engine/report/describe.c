#include "plugin/engine/report/describe.h"

#include "plugin/engine/clients/describe_clients.h"
#include "plugin/engine/net/net.h"
#include "plugin/engine/report/describe_receiver.h"

#include <stdio.h>

struct walk {
	const struct snapshot *snapshot;
	describe_sink *sink;
	void *context;
	struct tally tally;
	char address[ADDRESS_TEXT_SIZE];
};

static const struct {
	const char *name;
	const char *text;
} output_faults[OUTPUT_FAULT_COUNT] = {
	[OUTPUT_OK] = { "", "" },
	[OUTPUT_DENIED] = { "denied", "ctpd may not write to it" },
	[OUTPUT_WRONG_SIZE] = { "wrong_size",
				"the segment has the wrong size" },
	[OUTPUT_WORLD_WRITABLE] = { "world_writable",
				    "the segment is writable by anyone" },
	[OUTPUT_FOREIGN_OWNER] = { "foreign_owner",
				   "the segment belongs to another user" },
	[OUTPUT_OTHER_WRITER] = { "other_writer",
				  "another program writes to the segment" },
	[OUTPUT_NO_SOCKET] = { "no_socket", "there is no socket" },
	[OUTPUT_REFUSED] = { "refused", "no daemon has the socket open" },
	[OUTPUT_STALLED] = { "stalled", "the daemon has stopped reading" },
	[OUTPUT_FAILED] = { "failed", "it cannot be written" },
};

static const char *output_fault_name(enum output_fault fault)
{
	return output_faults[fault].name;
}

static const char *cause_word(enum cause cause)
{
	return cause == CAUSE_NONE ? "" : cause_name(cause);
}

static void part_send(struct walk *walk, const Status__Report *part)
{
	walk->sink(part, walk->context);
	walk->tally.count = 0;
}

static void estimate_describe(Status__Node *node,
			      const struct snapshot *snapshot)
{
	struct node_report report;
	const struct estimate *estimate = &report.estimate;

	node_report(snapshot->node, snapshot->raw, &report);
	SET_TEXT(node, state, node_state_name(estimate->state));
	SET_WHY(node, cause_word(report.cause), cause_text(report.cause));
	SET(node, feeding, estimate->feed);
	SET(node, agreeing, report.sources);
	SET(node, leap, estimate->valid ? estimate->leap : 0);
	if (report.sources)
		SET(node, hops, report.hops);
	if (estimate->valid) {
		SET_OFFSETS(node, estimate, snapshot->system);
		SET_REAL(node, noise, estimate->noise);
		SET_REAL(node, endurance, report.endurance);
	}
	if (report.frequency_learned) {
		SET_REAL(node, frequency, report.frequency);
		SET_REAL(node, frequency_error, report.frequency_error);
	}
}

static void strays_describe(struct walk *walk, Status__Node *node)
{
	const struct net *net = walk->snapshot->net;
	const struct stray_traffic *peers = net_strays(net, NET_PEERS);
	const struct stray_traffic *servers = net_strays(net, NET_SERVERS);

	TALLY_ARRAY(&walk->tally, peers->dropped, wire_fault_name);
	TALLY_ARRAY(&walk->tally, servers->dropped, wire_fault_name);
	SET_TEXT(node, last_stranger,
		 address_format(&peers->last_stranger, walk->address));
}

static void node_describe(struct walk *walk)
{
	const struct snapshot *snapshot = walk->snapshot;
	Status__Report part = STATUS__REPORT__INIT;
	Status__Node node = STATUS__NODE__INIT;

	estimate_describe(&node, snapshot);
	SET_TEXT(&node, name, snapshot->config->name);
	SET_TEXT(&node, version, PACKAGE_VERSION);
	SET_REAL(&node, maxerror, snapshot->config->maxerror);
	SET(&node, minsources, snapshot->config->minsources);
	SET(&node, samples, snapshot->samples);
	SET(&node, restarts, snapshot->restarts);
	SET(&node, pid, snapshot->pid);
	SET(&node, uid, snapshot->uid);
	SET(&node, system_time, nanos_to_seconds(snapshot->system));
	SET(&node, uptime, nanos_to_seconds(snapshot->raw - snapshot->started));
	if (snapshot->port)
		SET(&node, port, snapshot->port);
	if (snapshot->leap_expires)
		SET(&node, leapfile_expires, snapshot->leap_expires);
	SET(&node, reload_failed, snapshot->reload.outcome == RELOAD_FAILED);
	SET(&node, restart_needed, snapshot->reload.outcome == RELOAD_PARTIAL);
	SET_TEXT(&node, reload_reason, snapshot->reload.reason);
	SET_TEXT(&node, logdir, snapshot->log.dir);
	if (snapshot->log.error)
		SET(&node, log_errno, (unsigned)snapshot->log.error);

	tally_add(&walk->tally, "log_row", snapshot->log.dropped);
	if (snapshot->net)
		strays_describe(walk, &node);
	SET_DROPPED(&node, &walk->tally);
	SET(&part, version, STATUS_VERSION);
	part.node = &node;
	part_send(walk, &part);
}

static void output_describe(struct walk *walk,
			    const struct snapshot_output *from)
{
	Status__Report part = STATUS__REPORT__INIT;
	Status__Output output = STATUS__OUTPUT__INIT, *list = &output;
	char name[128];

	if (from->kind == OUTPUT_SHM) {
		snprintf(name, sizeof name, "SHM %u", from->unit);
		SET_TEXT(&output, kind, "shm");
		SET(&output, unit, from->unit);
		SET(&output, size, from->size);
		SET(&output, mode, from->mode);
		SET(&output, owner, from->owner);
	} else {
		snprintf(name, sizeof name, "SOCK %s", from->path);
		SET_TEXT(&output, kind, "sock");
		SET_TEXT(&output, path, from->path);
	}
	output.name = name;
	if (from->advice) {
		SET_TEXT(&output, chrony_line, from->advice->chrony);
		SET_TEXT(&output, ntpd_line, from->advice->ntpd);
		SET_TEXT(&output, refid, from->advice->refid);
		SET_REAL(&output, maxerror, from->advice->maxerror);
	}
	SET(&output, feeding, from->feeding);
	SET(&output, withheld, from->withheld);
	SET_WHY(&output, output_fault_name(from->fault),
		output_faults[from->fault].text);
	if (from->error)
		SET(&output, fault_errno, (unsigned)from->error);
	SET(&output, written, from->written);
	SET(&output, taken, from->taken);
	if (from->taken)
		SET(&output, taken_age,
		    nanos_to_seconds(walk->snapshot->raw - from->last_taken));
	TALLY_ARRAY(&walk->tally, from->dropped, output_fault_name);
	SET_DROPPED(&output, &walk->tally);
	part.n_outputs = 1;
	part.outputs = &list;
	part_send(walk, &part);
}

static Status__Source source_begin(struct walk *walk,
				   const struct source_report *report)
{
	Status__Source source = STATUS__SOURCE__INIT;

	SET_TEXT(&source, name, report->name);
	SET_TEXT(&source, kind, source_kind_name(report->kind));
	SET_TEXT(&source, state, source_state_name(report->state));
	SET_WHY(&source, cause_word(report->cause), cause_text(report->cause));
	if (report->ranged)
		SET_OFFSETS(&source, report, walk->snapshot->system);
	SET(&source, pulse, report->pulse);
	SET(&source, hops, report->hops);
	SET(&source, accepted, report->accepted);
	TALLY_ARRAY(&walk->tally, report->dropped, cause_name);
	return source;
}

static void source_send(struct walk *walk, Status__Source *source)
{
	Status__Report part = STATUS__REPORT__INIT;

	SET_DROPPED(source, &walk->tally);
	part.n_sources = 1;
	part.sources = &source;
	part_send(walk, &part);
}

static void receiver_describe(struct walk *walk, unsigned slot)
{
	const struct snapshot *snapshot = walk->snapshot;
	struct receiver_description room;
	struct source_report report;
	Status__Source source;

	node_receiver_report(snapshot->node, slot, snapshot->raw, &report);
	source = source_begin(walk, &report);
	describe_receiver(&source, &walk->tally, &room,
			  &snapshot->receivers[slot], snapshot->raw);
	source_send(walk, &source);
}

static Status__Traffic traffic_describe(struct walk *walk,
					const struct traffic *from)
{
	Status__Traffic traffic = STATUS__TRAFFIC__INIT;

	SET_TEXT(&traffic, address,
		 address_format(&from->address, walk->address));
	SET_TEXT(&traffic, cure, wire_fault_cure(from->fault));
	SET_REAL(&traffic, interval, from->interval);
	if (from->send_errno)
		SET(&traffic, send_errno, (unsigned)from->send_errno);
	if (from->key)
		SET(&traffic, key, from->key);
	if (from->their_key)
		SET(&traffic, their_key, from->their_key);
	if (from->stratum)
		SET(&traffic, stratum, from->stratum);
	if (from->packet)
		SET_TEXT(&traffic, packet, from->packet);
	if (from->stamps_out)
		SET_TEXT(&traffic, stamps_out, from->stamps_out);
	if (from->stamps_in)
		SET_TEXT(&traffic, stamps_in, from->stamps_in);
	if (from->stamps_note)
		SET_TEXT(&traffic, stamps_note, from->stamps_note);
	SET(&traffic, sent, from->sent);
	SET(&traffic, stamped, from->stamped);
	SET(&traffic, received, from->received);
	TALLY_ARRAY(&walk->tally, from->dropped, wire_fault_name);
	return traffic;
}

/* To the node, whatever the wire refuses is silence. */
static enum source_state traffic_state(const struct traffic *traffic,
				       enum source_state state)
{
	bool quiet = traffic->fault == WIRE_UNRESOLVED ||
		     traffic->fault == WIRE_SEND ||
		     traffic->fault == WIRE_NO_REPLY ||
		     traffic->fault == WIRE_UNPROVEN;

	return state == SOURCE_SILENT && !quiet ? SOURCE_INVALID : state;
}

#define SET_WIRE_FAULT(message, traffic, node_state)                           \
	(SET_TEXT(message, state,                                              \
		  source_state_name(traffic_state(traffic, node_state))),      \
	 SET_WHY(message, wire_fault_name((traffic)->fault),                   \
		 wire_fault_text((traffic)->fault)))

static void server_describe(struct walk *walk, unsigned slot)
{
	const struct snapshot *snapshot = walk->snapshot;
	const struct traffic *from =
		net_traffic(snapshot->net, NET_SERVERS, slot, snapshot->raw);
	struct source_report report;
	Status__Traffic traffic;
	Status__Source source;

	if (!from)
		return;
	node_server_report(snapshot->node, slot, snapshot->raw, &report);
	source = source_begin(walk, &report);
	SET_TEXT(&source, name, from->host);
	traffic = traffic_describe(walk, from);
	source.traffic = &traffic;
	if (from->fault != WIRE_OK)
		SET_WIRE_FAULT(&source, from, report.state);
	source_send(walk, &source);
}

static void origins_describe(struct walk *walk)
{
	struct source_report reports[MAX_ORIGINS];
	unsigned count = node_origin_reports(walk->snapshot->node,
					     walk->snapshot->raw, reports);

	for (unsigned i = 0; i < count; i++) {
		Status__Source source = source_begin(walk, &reports[i]);

		source_send(walk, &source);
	}
}

static void link_describe(Status__Peer *peer, const struct peer_report *report)
{
	SET_TEXT(peer, state, source_state_name(report->state));
	SET_WHY(peer, cause_word(report->cause), cause_text(report->cause));
	SET(peer, reach, report->reach);
	SET(peer, accepted, report->accepted);
	if (!report->measured)
		return;
	SET_REAL(peer, delay_out, report->delay_out);
	SET_REAL(peer, delay_in, report->delay_in);
	SET_REAL(peer, skew, report->skew);
	SET_REAL(peer, noise, report->noise);
	SET_REAL(peer, weight, report->weight);
	SET_REAL(peer, residual, report->residual);
}

static void peer_describe(struct walk *walk, unsigned slot)
{
	const struct snapshot *snapshot = walk->snapshot;
	const struct traffic *from =
		net_traffic(snapshot->net, NET_PEERS, slot, snapshot->raw);
	Status__Report part = STATUS__REPORT__INIT;
	Status__Peer peer = STATUS__PEER__INIT, *list = &peer;
	struct peer_report report;
	Status__Traffic traffic;

	if (!from)
		return;
	node_peer_report(snapshot->node, slot, snapshot->raw, &report);
	link_describe(&peer, &report);
	SET_TEXT(&peer, name, *report.name ? report.name : from->host);
	SET_TEXT(&peer, address, from->host);
	if (from->address.port)
		SET(&peer, port, from->address.port);
	traffic = traffic_describe(walk, from);
	peer.traffic = &traffic;
	if (from->fault != WIRE_OK)
		SET_WIRE_FAULT(&peer, from, report.state);
	TALLY_ARRAY(&walk->tally, report.dropped, cause_name);
	SET_DROPPED(&peer, &walk->tally);
	part.n_peers = 1;
	part.peers = &list;
	part_send(walk, &part);
}

void describe(const struct snapshot *snapshot, describe_sink *sink,
	      void *context)
{
	struct walk walk = { .snapshot = snapshot,
			     .sink = sink,
			     .context = context };

	node_describe(&walk);
	for (unsigned i = 0; i < snapshot->output_count; i++)
		output_describe(&walk, &snapshot->outputs[i]);
	for (unsigned i = 0; i < snapshot->config->receivers; i++)
		receiver_describe(&walk, i);
	for (unsigned i = 0; snapshot->net && i < MAX_SERVERS; i++)
		server_describe(&walk, i);
	origins_describe(&walk);
	for (unsigned i = 0; snapshot->net && i < MAX_PEERS; i++)
		peer_describe(&walk, i);
	describe_clients(snapshot->service, snapshot->raw, sink, context);
}
