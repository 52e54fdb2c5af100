/* Writes a scenario file. */
#include "tools/ctpsim/run/scenario.h"

static void ends_write(const struct scenario *scenario, unsigned link,
		       FILE *out)
{
	for (unsigned i = 0; i < 2; i++)
		fprintf(out, " %s",
			scenario->nodes[scenario->links[link].ends[i]].name);
}

static void node_write(const struct scenario_node *node, FILE *out)
{
	fprintf(out, "node %s offset %.17g skew %.17g wander %.17g", node->name,
		node->offset, node->skew, node->wander);
	if (node->crystal)
		fprintf(out, " crystal %s from %.17g", node->crystal->path,
			node->crystal_from);
	if (node->has_receiver)
		fprintf(out, " receiver %.17g late %.17g", node->receiver_noise,
			node->late);
	if (node->has_receiver && node->above > 0)
		fprintf(out, " range %.17g %.17g", node->below, node->above);
	if (node->pulse)
		fprintf(out, " pulse %s", node->pulse->path);
	fputs(node->has_receiver && node->serial ? " serial\n" : "\n", out);
}

static void path_write(const struct scenario_link *link, FILE *out)
{
	fprintf(out, " floor %.17g %.17g queue %.17g %.17g shape %u loss %.17g",
		link->floor[0], link->floor[1], link->queue[0], link->queue[1],
		link->shape, link->loss);
	if (link->burst_period > 0)
		fprintf(out, " burst %.17g %.17g %.17g", link->burst_period,
			link->burst_on, link->burst_mean);
	if (link->trace)
		fprintf(out, " trace %s from %u", link->trace->path,
			link->trace_from + 1);
	fputc('\n', out);
}

void scenario_write(const struct scenario *scenario, FILE *out)
{
	fprintf(out, "duration %u\nsettle %u\n", scenario->duration,
		scenario->settle);
	if (scenario->interval > 0)
		fprintf(out, "interval %.17g\n", scenario->interval);
	for (unsigned i = 0; i < scenario->node_count; i++)
		node_write(&scenario->nodes[i], out);
	for (unsigned i = 0; i < scenario->link_count; i++) {
		fputs("link", out);
		ends_write(scenario, i, out);
		path_write(&scenario->links[i], out);
	}
	for (unsigned i = 0; i < scenario->server_count; i++) {
		const struct scenario_server *server = &scenario->servers[i];

		fprintf(out,
			"server %s offset %.17g distance %.17g interval %u%s",
			scenario->nodes[server->node].name, server->offset,
			server->distance, server->interval,
			server->trust ? " trust" : "");
		path_write(&server->path, out);
	}
	for (unsigned i = 0; i < scenario->fault_count; i++) {
		const struct scenario_fault *fault = &scenario->faults[i];

		fprintf(out, "fault %s", fault_syntax[fault->kind].name);
		if (fault_on_link(fault->kind))
			ends_write(scenario, fault->target, out);
		else
			fprintf(out, " %s",
				scenario->nodes[fault->target].name);
		fprintf(out, " at %.0f for %.0f", fault->start, fault->length);
		if (fault_syntax[fault->kind].sized)
			fprintf(out, " by %.17g", fault->size);
		if (fault->both)
			fputs(" both", out);
		fputc('\n', out);
	}
}
