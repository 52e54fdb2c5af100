/* ctpc metrics: the report in Prometheus text format. Names are published. */
#include "sync/report.h"
#include "tools/ctpc/json.h"
#include "tools/ctpc/views.h"

#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* `field` is a member of an item's JSON, or of an object within it. */
struct metric {
	const char *field;
	const char *name;
	const char *help;
};

static const struct metric node_metrics[] = {
	{ "state", "state", "1 for the state that the node is in." },
	{ "feeding", "feeding", "Whether samples go to the time daemon." },
	{ "offset", "offset_seconds", "UTC minus the system clock." },
	{ "offset_min", "offset_min_seconds", "Lower bound of the offset." },
	{ "offset_max", "offset_max_seconds", "Upper bound of the offset." },
	{ "noise", "noise_seconds", "Standard deviation of the offset." },
	{ "maxerror", "maxerror_seconds", "The maxerror directive." },
	{ "endurance", "endurance_seconds",
	  "How long the error bound stays within maxerror with no source." },
	{ "frequency", "frequency_ratio", "Learned rate of UTC, minus 1." },
	{ "agreeing", "agreeing_sources", "Sources that agree, mesh-wide." },
	{ "hops", "hops", "Hops to the nearest source." },
	{ "leap", "leap", "1 or -1 on a day that ends in a leap second." },
	{ "leapfile_expires", "leapfile_expiry_timestamp_seconds",
	  "When the leap second list expires." },
	{ "uptime", "uptime_seconds", "How long ctpd has run." },
	{ "samples", "samples_total", "Seconds in which a sample was made." },
	{ "restarts", "engine_restarts_total", "Crashes of the engine." },
	{ "reload_failed", "reload_failed", "Whether the last reload failed." },
	{ "restart_needed", "restart_needed",
	  "Whether the last reload left changes that need a restart." },
	{ "dropped", "dropped_total", "Drops of no one source, by reason." },
};

static const struct metric source_metrics[] = {
	{ "state", "state", "1 for the state that the source is in." },
	{ "noselect", "noselect",
	  "Whether it is only measured, as configured." },
	{ "offset", "offset_seconds", "Its UTC minus the system clock." },
	{ "offset_min", "offset_min_seconds", "Lower bound of its offset." },
	{ "offset_max", "offset_max_seconds", "Upper bound of its offset." },
	{ "pulse", "pulse", "Whether its time comes from PPS." },
	{ "satellites", "satellites", "Satellites that a receiver uses." },
	{ "pulse_jitter", "pulse_jitter_seconds", "Jitter of the PPS." },
	{ "latency", "latency_seconds", "Serial latency of a receiver." },
	{ "bytes", "bytes_total", "Bytes read from a receiver." },
	{ "restarts", "restarts_total", "Crashes of a receiver's reader." },
	{ "accepted", "accepted_total", "Readings that the node took." },
	{ "dropped", "dropped_total", "Input that was dropped, by reason." },
};

static const struct metric peer_metrics[] = {
	{ "state", "state", "1 for the state that the peer is in." },
	{ "noselect", "noselect",
	  "Whether it is only measured, as configured." },
	{ "delay_out", "delay_out_seconds", "Least one-way delay to it." },
	{ "delay_in", "delay_in_seconds", "Least one-way delay from it." },
	{ "skew", "skew_ratio", "Its oscillator's rate over ours, minus 1." },
	{ "noise", "noise_seconds", "Standard deviation of the link." },
	{ "weight", "weight_ratio", "The link's share of the estimate." },
	{ "residual", "residual_seconds", "Loop residual of the link." },
	{ "sent", "sent_total", "Messages sent to it." },
	{ "accepted", "accepted_total", "Messages that the node took." },
	{ "dropped", "dropped_total", "Datagrams dropped, by reason." },
};

static const struct metric output_metrics[] = {
	{ "cause", "fault", "Whether the segment or socket has a fault." },
	{ "maxerror", "maxerror_seconds", "The error bound that it promises." },
	{ "feeding", "feeding", "Whether the time is good enough for it." },
	{ "withheld", "withheld_total",
	  "Samples that its maxerror kept back." },
	{ "written", "written_total", "Samples written." },
	{ "taken", "taken_total", "Samples that a time daemon took." },
	{ "dropped", "dropped_total", "Samples lost, by reason." },
};

static const struct metric client_metrics[] = {
	{ "served", "served", "Clients that are being served." },
	{ "limit", "limit", "How many clients can be served." },
	{ "admitted", "admitted_total", "Times that a client got a slot." },
	{ "requests", "requests_total", "Requests answered with the time." },
	{ "stamped", "stamped_total", "Answers that the kernel timestamped." },
	{ "dropped", "dropped_total", "Datagrams not served, by reason." },
};

static const struct group {
	const char *member;
	const char *prefix;
	const char *labels[2]; /* fields that tell its items apart */
	const struct metric *metrics;
	size_t count;
} groups[] = {
	{ "node", "", { NULL }, node_metrics, COUNT(node_metrics) },
	{ "sources",
	  "source_",
	  { "name", "kind" },
	  source_metrics,
	  COUNT(source_metrics) },
	{ "peers",
	  "peer_",
	  { "address", "port" },
	  peer_metrics,
	  COUNT(peer_metrics) },
	{ "serving",
	  "clients_",
	  { NULL },
	  client_metrics,
	  COUNT(client_metrics) },
	{ "outputs",
	  "output_",
	  { "name" },
	  output_metrics,
	  COUNT(output_metrics) },
};

struct series {
	FILE *out;
	char name[64];
	const struct group *group;
	json_t *item;
};

static void label_print(FILE *out, const char *before, const char *name,
			const json_t *value)
{
	fprintf(out, "%s%s=\"", before, name);
	if (json_is_integer(value))
		fprintf(out, "%" JSON_INTEGER_FORMAT,
			json_integer_value(value));
	for (const char *at = json_string_value(value); at && *at; at++) {
		if (*at == '"' || *at == '\\')
			fputc('\\', out);
		fputc(*at, out);
	}
	fputc('"', out);
}

static void sample_print(const struct series *series, const char *label,
			 const char *text, double value)
{
	const char *const *names = series->group->labels;
	json_t *twin = json_object_get(series->item, "twin");
	const char *before = "{";

	fputs(series->name, series->out);
	for (size_t i = 0; i < 2 && names[i]; i++, before = ",")
		label_print(series->out, before, names[i],
			    json_object_get(series->item, names[i]));
	if (twin)
		label_print(series->out, before, "twin", twin);
	if (label) {
		json_t *string = json_string(text);

		label_print(series->out, before, label, string);
		json_decref(string);
	}
	fprintf(series->out, "%s %.15g\n", label || names[0] ? "}" : "", value);
}

/* Every known state has a series, so that none appears out of nowhere. */
static void states_print(const struct series *series, const char *state)
{
	bool of_node = !series->group->labels[0];
	unsigned count = of_node ? NODE_UNSYNCHRONISED + 1 : SOURCE_SILENT + 1;

	sample_print(series, "state", state, 1);
	for (unsigned i = 0; i < count; i++) {
		const char *name =
			of_node ? node_state_name(i) : source_state_name(i);

		if (strcmp(name, state) != 0)
			sample_print(series, "state", name, 0);
	}
}

static json_t *field_find(json_t *item, const char *field)
{
	json_t *value = json_object_get(item, field);

	if (!value)
		value = json_object_get(json_object_get(item, "receiver"),
					field);
	if (!value)
		value = json_object_get(json_object_get(item, "traffic"),
					field);
	return value;
}

static void field_print(const struct series *series, const char *field)
{
	json_t *value = field_find(series->item, field), *count;
	const char *reason;

	if (!strcmp(field, "state"))
		states_print(series, json_string_value(value));
	else if (!strcmp(field, "noselect"))
		sample_print(series, NULL, NULL,
			     !strcmp(json_string_value(
					     field_find(series->item, "cause")),
				     field));
	else if (json_is_string(value))
		sample_print(series, NULL, NULL, json_string_length(value) > 0);
	else if (json_is_boolean(value))
		sample_print(series, NULL, NULL, json_is_true(value));
	else if (json_is_number(value))
		sample_print(series, NULL, NULL, json_number_value(value));
	json_object_foreach(value, reason, count) sample_print(
		series, "reason", reason, json_number_value(count));
}

static bool labels_equal(const struct group *group, json_t *a, json_t *b)
{
	for (size_t i = 0; i < 2 && group->labels[i]; i++)
		if (!json_equal(json_object_get(a, group->labels[i]),
				json_object_get(b, group->labels[i])))
			return false;
	return true;
}

/*
 * Peers choose the names of origins, and one repeated series spoils a scrape.
 */
static void twins_number(const struct group *group, json_t *items)
{
	for (size_t i = 1; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i);
		json_int_t twins = 0;

		for (size_t k = 0; k < i; k++)
			twins += labels_equal(group, item,
					      json_array_get(items, k));
		if (twins)
			json_object_set_new(item, "twin", json_integer(twins));
	}
}

static void header_print(FILE *out, const char *name, const char *help)
{
	fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
		strstr(name, "_total") ? "counter" : "gauge");
}

static void group_print(FILE *out, const struct group *group, json_t *member)
{
	json_t *items = json_pack(json_is_array(member) ? "O" : "[O]", member);
	struct series series = { .out = out, .group = group };
	size_t index;

	if (json_is_null(member))
		json_array_clear(items);
	twins_number(group, items);
	for (size_t i = 0; i < group->count && json_array_size(items); i++) {
		snprintf(series.name, sizeof series.name, "ctpd_%s%s",
			 group->prefix, group->metrics[i].name);
		header_print(out, series.name, group->metrics[i].help);
		json_array_foreach(items, index, series.item)
			field_print(&series, group->metrics[i].field);
	}
	json_decref(items);
}

void metrics_show(const struct screen *screen, const Status__Report *report)
{
	json_t *all, *node;

	header_print(screen->out, "ctpd_up", "Whether ctpd answered.");
	fprintf(screen->out, "ctpd_up %d\n", report != NULL);
	if (!report)
		return;
	all = report_to_json(report);
	node = json_object_get(all, "node");
	header_print(screen->out, "ctpd_info", "The node's name and version.");
	label_print(screen->out, "ctpd_info{", "name",
		    json_object_get(node, "name"));
	label_print(screen->out, ",", "version",
		    json_object_get(node, "version"));
	fputs("} 1\n", screen->out);
	for (size_t i = 0; i < COUNT(groups); i++)
		group_print(screen->out, &groups[i],
			    json_object_get(all, groups[i].member));
	json_decref(all);
}
