/* What the doctor makes of a receiver beside another source. */
#include <string.h>

#include "tests/unit/unit.h"
#include "tools/ctpc/doctor/agreement.h"

/* Whether the doctor says `words` of a PPS with one edge that is this fast. */
static bool says(double fast, bool alone, enum level level, const char *words)
{
	Status__Receiver receiver = STATUS__RECEIVER__INIT;
	Status__Source ours = STATUS__SOURCE__INIT, server = ours;
	Status__Source *sources[] = { &ours, &server };
	Status__Report report = STATUS__REPORT__INIT;
	struct chain chain = { &report, .subject = "gps",
			       .links = json_array() };
	char paired[] = "paired", edge[] = "assert", name[] = "ntp1";
	char *text;
	bool found;

	receiver.pulse_state = paired;
	receiver.edge = edge;
	ours.receiver = &receiver;
	ours.has_offset_min = ours.has_offset_max = true;
	ours.offset_min = fast;
	ours.offset_max = fast + 50e-6;
	server.name = name;
	server.has_offset_min = server.has_offset_max = true;
	server.offset_min = -0.004;
	server.offset_max = 0.004;
	report.sources = sources;
	report.n_sources = alone ? 1 : 2;
	examine_agreement(&chain, &ours);
	text = json_dumps(chain.links, 0);
	found = strstr(text, words) &&
		(chain.counts[LEVEL_BROKEN] > 0) == (level == LEVEL_BROKEN);
	free(text);
	json_decref(chain.links);
	return found;
}

TEST(agreement, a_single_edge_is_named_and_checked)
{
	CU_ASSERT(
		says(-0.1, true, LEVEL_OK, "only its assert edge is seen; no"));
	CU_ASSERT(says(0, false, LEVEL_OK, "ntp1 confirms"));
	CU_ASSERT(says(-0.1, false, LEVEL_BROKEN, "assert_falling_edge"));
}

TEST(agreement, a_second_ahead_suggests_the_latency_option)
{
	CU_ASSERT(says(1, false, LEVEL_BROKEN, "latency -1.00 -0.05"));
	CU_ASSERT_FALSE(says(2, false, LEVEL_BROKEN, "latency"));
}
