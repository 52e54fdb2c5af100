#include "tools/ctpsim/run/scenario.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NAME_BUCKETS (1U << 18)

const struct fault_syntax fault_syntax[FAULT_KINDS] = {
	[FAULT_CUT] = { "cut", false, 0, 0 },
	[FAULT_ROUTE] = { "route", true, -1, 1 },
	[FAULT_MANGLE] = { "mangle", true, 0, 1 },
	[FAULT_RESTART] = { "restart", false, 0, 0 },
	[FAULT_REBOOT] = { "reboot", false, 0, 0 },
	[FAULT_PAUSE] = { "pause", false, 0, 0 },
	[FAULT_BLIND] = { "blind", false, 0, 0 },
	[FAULT_JUMP] = { "jump", true, -1e9, 1e9 },
	[FAULT_PULL] = { "pull", true, -1e-3, 1e-3 },
	[FAULT_WILD] = { "wild", true, -400e-6, 400e-6 },
	[FAULT_HEAT] = { "heat", true, -400e-6, 400e-6 },
	[FAULT_LIE] = { "lie", true, -1e6, 1e6 },
};

struct parser {
	struct words words;
	struct scenario *scenario;
	unsigned *buckets; /* node numbers plus one, by a hash of the name */
	unsigned settle_line;
};

static bool is(const char *text, const char *keyword)
{
	return !strcasecmp(text, keyword);
}

static unsigned *bucket_of(struct parser *parser, const char *name)
{
	uint32_t hash = 0;

	for (const char *c = name; *c; c++)
		hash = (hash + (unsigned char)*c) * 2654435761U;
	for (hash >>= 8;; hash++) {
		unsigned *bucket = &parser->buckets[hash % NAME_BUCKETS];

		if (!*bucket ||
		    !strcmp(parser->scenario->nodes[*bucket - 1].name, name))
			return bucket;
	}
}

static unsigned node_named(struct parser *parser)
{
	const char *name = words_next(&parser->words);
	unsigned found = *bucket_of(parser, name);

	if (!found)
		words_fail(&parser->words,
			   "no node named '%.40s' comes before this line",
			   name);
	return found ? found - 1 : 0;
}

/* A relative path starts at the scenario's folder. */
static const struct trace *trace_named(struct parser *parser, const char *key,
				       enum trace_kind kind)
{
	const char *name = words_next(&parser->words),
		   *from = parser->words.name;
	const char *slash = *name == '/' ? NULL : strrchr(from, '/');
	char path[PATH_MAX], real[PATH_MAX], error[TRACE_ERROR_SIZE];
	struct trace *trace = parser->scenario->traces;

	snprintf(path, sizeof path, "%.*s%s",
		 slash ? (int)(slash + 1 - from) : 0, from, name);
	if (!*name) {
		words_fail(&parser->words, "%s needs a file", key);
		return NULL;
	}
	for (bool found = realpath(path, real); found && trace;
	     trace = trace->next)
		if (trace->kind == kind && !strcmp(trace->path, real))
			return trace;
	trace = trace_load(path, kind, error);
	if (!trace) {
		words_fail(&parser->words, "%.200s: %s", path, error);
		return NULL;
	}
	trace->next = parser->scenario->traces;
	return parser->scenario->traces = trace;
}

static bool receiver_parse_option(struct parser *parser, const char *key,
				  struct scenario_node *node)
{
	if (is(key, "receiver")) {
		node->receiver_noise =
			words_number(&parser->words, key, 0, 0.1);
	} else if (is(key, "pulse")) {
		node->pulse = trace_named(parser, key, TRACE_PULSE);
	} else if (is(key, "late")) {
		node->late = words_number(&parser->words, key, -2, 2);
	} else if (is(key, "range")) {
		node->below = words_number(&parser->words, key, 1e-9, 1);
		node->above = words_number(&parser->words, key, 1e-9, 1);
	} else if (is(key, "serial")) {
		node->serial = true;
	} else {
		return false;
	}
	return node->has_receiver = true;
}

static void node_parse(struct parser *parser)
{
	struct scenario *scenario = parser->scenario;
	struct scenario_node node = { 0 };
	const char *name = words_next(&parser->words);
	unsigned *bucket = bucket_of(parser, name);

	if (!*name || strlen(name) >= NAME_SIZE)
		words_fail(&parser->words, "node needs a name of 1 to %d bytes",
			   NAME_SIZE - 1);
	if (*bucket)
		words_fail(&parser->words, "there is already a node named '%s'",
			   name);
	if (scenario->node_count == SCENARIO_NODES_MAX)
		words_fail(&parser->words, "there can be at most %d nodes",
			   SCENARIO_NODES_MAX);
	snprintf(node.name, sizeof node.name, "%s", name);
	for (const char *key; *(key = words_next(&parser->words));) {
		if (is(key, "offset")) {
			node.offset =
				words_number(&parser->words, key, -1e6, 1e6);
		} else if (is(key, "skew")) {
			node.skew = words_number(&parser->words, key, -400e-6,
						 400e-6);
		} else if (is(key, "wander")) {
			node.wander =
				words_number(&parser->words, key, 0, 1e-6);
		} else if (is(key, "crystal")) {
			node.crystal = trace_named(parser, key, TRACE_CRYSTAL);
			if (words_accept(&parser->words, "from"))
				node.crystal_from = words_number(
					&parser->words, "from", 0, 1e9);
		} else if (!receiver_parse_option(parser, key, &node)) {
			words_fail(
				&parser->words,
				"node takes offset, skew, wander, crystal, receiver, pulse, late, range and serial, not '%.40s'",
				key);
		}
	}
	scenario->nodes = words_grow(&parser->words, scenario->nodes,
				     scenario->node_count, sizeof node);
	if (parser->words.error[0])
		return;
	scenario->nodes[scenario->node_count++] = node;
	*bucket = scenario->node_count;
}

static bool link_parse_option(struct parser *parser, const char *key,
			      struct scenario_link *link)
{
	if (is(key, "floor") || is(key, "queue")) {
		double *pair = is(key, "floor") ? link->floor : link->queue;

		pair[0] = words_number(&parser->words, key, 0, 1);
		pair[1] = words_number(&parser->words, key, 0, 1);
	} else if (is(key, "shape")) {
		link->shape = words_whole(&parser->words, key, 1, 100);
	} else if (is(key, "loss")) {
		link->loss = words_number(&parser->words, key, 0, 1);
	} else if (is(key, "burst")) {
		link->burst_period = words_number(&parser->words, key, 1,
						  SCENARIO_DURATION_MAX);
		link->burst_on = words_number(&parser->words, key, 0,
					      SCENARIO_DURATION_MAX);
		link->burst_mean = words_number(&parser->words, key, 0, 1);
	} else if (is(key, "trace")) {
		link->trace = trace_named(parser, key, TRACE_DELAY);
		if (words_accept(&parser->words, "from"))
			link->trace_from = words_whole(&parser->words, "from",
						       0, TRACE_ROWS_MAX);
		link->trace_from -= link->trace_from > 0;
	} else {
		return false;
	}
	return true;
}

static void link_parse(struct parser *parser)
{
	struct scenario *scenario = parser->scenario;
	struct scenario_link link = { .shape = 1 };

	link.ends[0] = node_named(parser);
	link.ends[1] = node_named(parser);
	if (link.ends[0] == link.ends[1])
		words_fail(&parser->words, "a link needs two different nodes");
	for (const char *key; *(key = words_next(&parser->words));)
		if (!link_parse_option(parser, key, &link))
			words_fail(
				&parser->words,
				"link takes floor, queue, shape, loss, burst and trace, not '%.40s'",
				key);
	for (unsigned i = 0; i < 2 && !parser->words.error[0]; i++)
		if (++scenario->nodes[link.ends[i]].degree > MAX_PEERS)
			words_fail(&parser->words,
				   "'%s' can have at most %d links",
				   scenario->nodes[link.ends[i]].name,
				   MAX_PEERS);
	scenario->links = words_grow(&parser->words, scenario->links,
				     scenario->link_count, sizeof link);
	if (!parser->words.error[0])
		scenario->links[scenario->link_count++] = link;
}

static void server_parse(struct parser *parser)
{
	struct scenario *scenario = parser->scenario;
	struct scenario_server server = { .path.shape = 1, .interval = 64 };

	server.node = node_named(parser);
	for (const char *key; *(key = words_next(&parser->words));) {
		if (is(key, "offset"))
			server.offset =
				words_number(&parser->words, key, -1e6, 1e6);
		else if (is(key, "distance"))
			server.distance =
				words_number(&parser->words, key, 0, 16);
		else if (is(key, "interval"))
			server.interval = words_whole(&parser->words, key,
						      SERVER_INTERVAL_MIN,
						      SERVER_INTERVAL_MAX);
		else if (is(key, "trust"))
			server.trust = true;
		else if (!link_parse_option(parser, key, &server.path))
			words_fail(
				&parser->words,
				"server takes offset, distance, interval, trust and a link's options, not '%.40s'",
				key);
	}
	if (!parser->words.error[0] &&
	    ++scenario->nodes[server.node].servers > MAX_SERVERS)
		words_fail(&parser->words, "'%s' can have at most %d servers",
			   scenario->nodes[server.node].name, MAX_SERVERS);
	scenario->servers = words_grow(&parser->words, scenario->servers,
				       scenario->server_count, sizeof server);
	if (!parser->words.error[0])
		scenario->servers[scenario->server_count++] = server;
}

static unsigned link_named(struct parser *parser)
{
	const struct scenario *scenario = parser->scenario;
	unsigned from = node_named(parser);
	unsigned to = node_named(parser);

	for (unsigned i = 0; i < scenario->link_count; i++)
		if (scenario->links[i].ends[0] == from &&
		    scenario->links[i].ends[1] == to)
			return i;
	words_fail(
		&parser->words,
		"no link with these nodes, in this order, comes before this line");
	return 0;
}

static void fault_parse(struct parser *parser)
{
	struct scenario *scenario = parser->scenario;
	struct scenario_fault fault = { .length = SCENARIO_DURATION_MAX };
	const char *key = words_next(&parser->words);
	bool sized = false;

	while (fault.kind < FAULT_KINDS &&
	       !is(key, fault_syntax[fault.kind].name))
		fault.kind++;
	if (fault.kind == FAULT_KINDS) {
		words_fail(&parser->words,
			   "there is no fault '%.40s': see ctpsim(1)", key);
		return;
	}
	fault.target = fault_on_link(fault.kind) ? link_named(parser)
						 : node_named(parser);
	while (*(key = words_next(&parser->words))) {
		if (is(key, "at")) {
			fault.start = words_whole(&parser->words, key, 0,
						  SCENARIO_DURATION_MAX);
		} else if (is(key, "for")) {
			fault.length = words_whole(&parser->words, key, 1,
						   SCENARIO_DURATION_MAX);
		} else if (is(key, "by") && fault_syntax[fault.kind].sized) {
			fault.size =
				words_number(&parser->words, key,
					     fault_syntax[fault.kind].least,
					     fault_syntax[fault.kind].most);
			sized = true;
		} else if (is(key, "both") && fault.kind == FAULT_ROUTE) {
			fault.both = true;
		} else {
			words_fail(&parser->words,
				   "this fault takes no '%.40s'", key);
		}
	}
	if (fault_syntax[fault.kind].sized && !sized)
		words_fail(&parser->words, "this fault needs 'by' and a size");
	if (scenario->fault_count == SCENARIO_FAULTS_MAX)
		words_fail(&parser->words, "there can be at most %d faults",
			   SCENARIO_FAULTS_MAX);
	scenario->faults = words_grow(&parser->words, scenario->faults,
				      scenario->fault_count, sizeof fault);
	if (!parser->words.error[0])
		scenario->faults[scenario->fault_count++] = fault;
}

static void line_parse(struct parser *parser)
{
	const char *key = words_next(&parser->words);

	if (is(key, "duration")) {
		parser->scenario->duration = words_whole(&parser->words, key, 1,
							 SCENARIO_DURATION_MAX);
	} else if (is(key, "settle")) {
		parser->scenario->settle = words_whole(&parser->words, key, 0,
						       SCENARIO_DURATION_MAX);
		parser->settle_line = parser->words.line;
	} else if (is(key, "interval")) {
		parser->scenario->interval =
			words_number(&parser->words, key, PEER_INTERVAL_MIN,
				     PEER_INTERVAL_MAX);
		if (!interval_valid(parser->scenario->interval))
			words_fail(
				&parser->words,
				"interval needs a power of two, such as 0.125 or 16");
	} else if (is(key, "node")) {
		node_parse(parser);
	} else if (is(key, "link")) {
		link_parse(parser);
	} else if (is(key, "fault")) {
		fault_parse(parser);
	} else if (is(key, "version")) {
		words_whole(&parser->words, key, 1, 1);
	} else if (is(key, "server")) {
		server_parse(parser);
	} else {
		words_fail(
			&parser->words,
			"a line starts with duration, settle, interval, node, link, server or fault, not '%.40s'",
			key);
	}
	words_end(&parser->words);
}

static void file_parse(struct parser *parser)
{
	const struct scenario *scenario = parser->scenario;

	while (words_next_line(&parser->words))
		line_parse(parser);
	if (scenario->node_count == 0)
		words_fail(&parser->words, "there is no node");
	if (scenario->duration == 0)
		words_fail(&parser->words, "there is no duration");
	parser->words.line = parser->settle_line;
	if (scenario->settle >= scenario->duration)
		words_fail(&parser->words, "settle must be less than duration");
}

int scenario_read(struct scenario *scenario, FILE *in, const char *name,
		  char error[SCENARIO_ERROR_SIZE])
{
	struct parser parser = { .words = { .in = in, .name = name },
				 .scenario = scenario };

	*scenario = (struct scenario){ 0 };
	parser.buckets = calloc(NAME_BUCKETS, sizeof *parser.buckets);
	if (parser.buckets)
		file_parse(&parser);
	else
		words_fail(&parser.words, "out of memory");
	free(parser.buckets);
	memcpy(error, parser.words.error, SCENARIO_ERROR_SIZE);
	if (!error[0])
		return 0;
	scenario_free(scenario);
	return -1;
}

void scenario_free(struct scenario *scenario)
{
	free(scenario->nodes);
	free(scenario->links);
	free(scenario->servers);
	free(scenario->faults);
	trace_free(scenario->traces);
	*scenario = (struct scenario){ 0 };
}
