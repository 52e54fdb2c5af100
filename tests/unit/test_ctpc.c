#include "plugin/engine/report/fields.h"
#include "tests/unit/unit.h"
#include "tools/ctpc/bar.h"
#include "tools/ctpc/client.h"
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpc/views.h"
#include "tools/ctpsim/prng.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define HOSTILE "a\033[2J\"\\\n\r\x9b\xff,=b"

/* A node at +0.25 s with two receivers, of which one is a second out. */
struct example {
	Status__Report report;
	Status__Node node;
	Status__Source sources[2], *source_list[2];
	Status__Peer peer, *peer_list;
};

#define RANGE(message, middle, half)                                           \
	(SET(message, offset, middle),                                         \
	 SET(message, offset_min, (middle) - (half)),                          \
	 SET(message, offset_max, (middle) + (half)))

static void example_init(struct example *e)
{
	status__report__init(&e->report);
	status__node__init(&e->node);
	status__peer__init(&e->peer);
	SET(&e->report, version, STATUS_VERSION);
	SET(&e->node, feeding, true);
	RANGE(&e->node, 0.25, 20e-6);
	e->node.state = "synchronised";
	e->report.node = &e->node;
	for (int i = 0; i < 2; i++) {
		status__source__init(e->source_list[i] = &e->sources[i]);
		e->sources[i].name = i ? "liar" : "gps";
		e->sources[i].kind = "origin";
		e->sources[i].state = i ? "outvoted" : "used";
		RANGE(&e->sources[i], 0.25 + i, 30e-6);
	}
	e->report.n_sources = 2;
	e->report.sources = e->source_list;
	e->peer.state = "used";
	e->peer_list = &e->peer;
	e->report.n_peers = 1;
	e->report.peers = &e->peer_list;
}

static Status__Report *example_send(const struct example *e, const char *tail)
{
	uint8_t bytes[4096];
	size_t length = status__report__pack(&e->report, bytes);

	while (*tail)
		bytes[length++] = (uint8_t)*tail++;
	return client_parse(bytes, length);
}

/* Every view of the example, one after another. Valid until the next call. */
static const char *example_show(const struct example *e, const char *tail)
{
	static char text[65536];
	struct screen screen = { fmemopen(text, sizeof text, "w"), false,
				 true };
	Status__Report *report = example_send(e, tail);
	struct chain chain;

	CU_ASSERT_PTR_NOT_NULL_FATAL(report);
	chain = chain_begin(report);
	examine(&chain, 0);
	status_show(&screen, report);
	sources_show(&screen, report);
	peers_show(&screen, report);
	chain_show(&screen, &chain);
	metrics_show(&screen, report);
	print_json(screen.out, report_to_json(report));
	fclose(screen.out);
	json_decref(chain.links);
	client_free(report);
	return text;
}

TEST(ctpc, times_take_the_unit_that_suits)
{
	static const struct {
		double seconds;
		const char *span, *offset;
	} cases[] = {
		{ 0, "0 ns", "+0 ns" },
		{ -12.34e-6, "-12.3 us", "-12.3400 us" },
		{ 9.9996e-3, "10.0 ms", "+9.99960 ms" },
		{ 0.2500012, "250 ms", "+250.001 ms" },
		{ 0.9999999, "1.00 s", "+1.00000 s" },
		{ INFINITY, "inf y", "+inf y" },
		{ 1e6, "11.6 d", "+11.5741 d" },
		{ -1024 * 7 * 86400.0, "-19.6 y", "-19.6249 y" },
	};

	for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
		CU_ASSERT_STRING_EQUAL(text_span(cases[i].seconds).text,
				       cases[i].span);
		CU_ASSERT_STRING_EQUAL(text_offset(cases[i].seconds).text,
				       cases[i].offset);
	}
}

TEST(ctpc, a_bar_touches_the_agreed_range_only_if_its_range_does)
{
	struct prng prng = { 3 };
	struct example e;

	example_init(&e);
	for (int i = 0; i < 5000; i++) {
		double size = pow(10, prng_uniform(&prng, -7, 1));
		double middle = 0.25 + prng_uniform(&prng, -size, size);
		double half = pow(10, prng_uniform(&prng, -7, 0));
		const char *left, *right;
		struct scale scale;
		struct word bar;

		RANGE(&e.sources[1], middle, half);
		scale = scale_choose(&e.report);
		bar = bar_draw(&scale, middle - half, middle + half);
		left = strchr(bar.text, '|');
		right = strrchr(bar.text, '|');
		CU_ASSERT_EQUAL_FATAL(strlen(bar.text), BAR_WIDTH);
		CU_ASSERT_PTR_NOT_NULL_FATAL(strpbrk(bar.text, "<=>"));
		if (middle - half > e.node.offset_max)
			CU_ASSERT_FATAL(right && right[1] == ' ' &&
					strpbrk(bar.text, "=>") > right);
		if (middle + half < e.node.offset_min)
			CU_ASSERT_FATAL(left && left[-1] == ' ' &&
					!strpbrk(left, "<="));
		if (fabs(middle - 0.25) < 20e-6 - half)
			CU_ASSERT_FATAL(!strpbrk(bar.text, "<>") &&
					(left == right ||
					 (strchr(bar.text, '=') > left &&
					  strrchr(bar.text, '=') < right)));
	}
}

TEST(ctpc, names_stay_text)
{
	struct example e;
	const char *text;

	example_init(&e);
	e.node.name = e.node.reason = e.peer.name = e.peer.address = HOSTILE;
	e.sources[0].name = e.sources[1].name = HOSTILE;
	text = example_show(&e, "");
	for (const char *at = text; *at; at++)
		CU_ASSERT_FATAL(*at == '\n' || status_printable(*at) == *at);
	CU_ASSERT_PTR_NOT_NULL(strstr(text, "\na?[2J\"\\????,=b\n"));
	CU_ASSERT_PTR_NOT_NULL(
		strstr(text, "{name=\"a?[2J\\\"\\\\????,=b\",kind=\"origin\","
			     "twin=\"1\"} 1.25\n"));
}

TEST(ctpc, reads_a_newer_ctpd)
{
	struct example e;
	const char *text;

	example_init(&e);
	e.node.state = "dreaming";
	e.node.cause = "new_cause";
	e.node.reason = "a new kind of fault";
	text = example_show(&e, "\xa0\x06\x07"); /* field 100 */
	CU_ASSERT_PTR_NOT_NULL(strstr(text, "dreaming: a new kind of fault"));
	CU_ASSERT_PTR_NOT_NULL(
		strstr(text, "ctpd_state{state=\"dreaming\"} 1\n"));

	e.report.version++;
	CU_ASSERT(!example_send(&e, "") && errno == EPROTONOSUPPORT);
	e.report.version--;
	CU_ASSERT(!example_send(&e, "\xff") && errno == EBADMSG);
	e.report.node = NULL;
	CU_ASSERT(!example_send(&e, "") && errno == EBADMSG);
}

TEST(ctpc, unknown_numbers_are_null)
{
	struct example e;
	const char *text;

	example_init(&e);
	e.node.offset_min = -INFINITY;
	e.node.offset_max = NAN;
	text = example_show(&e, "");
	CU_ASSERT_PTR_NOT_NULL(strstr(text, "\"offset\": 0.25, "
					    "\"offset_min\": null, "
					    "\"offset_max\": null"));
	CU_ASSERT_PTR_NOT_NULL(strstr(text, "Bounds     unknown\n"));
	CU_ASSERT_PTR_NULL(strstr(text, "\nctpd_offset_min_seconds"));
}

TEST(ctpc, a_command_to_copy_is_never_broken)
{
	char text[256];
	struct screen screen = { .out = fmemopen(text, sizeof text, "w") };

	text_wrap(&screen, 4, "a", "%060d then `one two three four` after", 0);
	fclose(screen.out);
	CU_ASSERT_PTR_NOT_NULL(
		strstr(text, "0 then\n    `one two three four` after\n"));
}
