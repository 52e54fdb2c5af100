/* What the doctor makes of chronyc's and ntpq's tables. */
#include "plugin/engine/report/fields.h"
#include "tests/unit/unit.h"
#include "tools/ctpc/doctor/examine.h"

#include <stdlib.h>
#include <string.h>

#define SERIAL 0.475
#define PPS 25e-6

#define REFCLOCK(mark, name, error)                                            \
	"#," mark "," name ",0,0,377,1,0,0," error "\n"
#define SERVER(mark, error) "^," mark ",192.0.2.1,2,6,377,9,0,0," error "\n"

#define PEERS                                                                  \
	"     remote  refid  st t when poll reach delay offset jitter\n"       \
	"============================================================\n"
#define NTPD_SHM(mark, name) mark "SHM(0) ." name ". 0 l 3 4 377 0.0 0.1 0.1\n"
#define NTPD_SERVER(mark) mark "192.0.2.1 192.0.2.9 2 u 3 64 377 0.2 0.1 0.1\n"

/* Whether the links, each as "level cause;", are these. */
static bool judged(double bound, const char *list, const char *more,
		   const char *expected)
{
	Status__Output coarse = STATUS__OUTPUT__INIT, fine = coarse;
	Status__Output *outputs[] = { &coarse, &fine };
	Status__Report report = STATUS__REPORT__INIT;
	Status__Node node = STATUS__NODE__INIT;
	struct chain chain = chain_begin(&report);
	char *first = strdup(list), *second = strdup(more), text[200] = "";
	struct daemon daemon;
	json_t *link;
	size_t i;

	node.offset_max = 2 * bound;
	node.maxerror = coarse.maxerror = 1;
	fine.maxerror = 0.0025;
	coarse.taken = 100;
	SET(&coarse, feeding, true);
	SET(&fine, feeding, bound < fine.maxerror && strstr(list, "CTPF"));
	SET_TEXT(&coarse, refid, "CTP");
	SET_TEXT(&fine, refid, "CTPF");
	report.node = &node;
	report.outputs = outputs;
	report.n_outputs = 2;
	if (*list == ' ')
		daemon_read_ntpd(&daemon, first, second);
	else
		daemon_read_chrony(&daemon, first, second);
	chain.daemon = &daemon;
	examine_selection(&chain);
	json_array_foreach(chain.links, i, link) snprintf(
		text + strlen(text), sizeof text - strlen(text), "%s %s;",
		json_string_value(json_object_get(link, "level")),
		json_string_value(json_object_get(link, "cause")));
	json_decref(chain.links);
	free(first);
	free(second);
	if (strcmp(text, expected) != 0)
		printf("\n    found: %s\n", text);
	return !strcmp(text, expected);
}

#define JUDGED(...) CU_ASSERT(judged(__VA_ARGS__))

TEST(doctor, chronyd_with_the_printed_lines)
{
	JUDGED(PPS,
	       REFCLOCK("-", "CTP", "1") REFCLOCK("*", "CTPF", "0.0025")
		       SERVER("-", "0.015"),
	       "", "ok ;");
	JUDGED(SERIAL,
	       REFCLOCK("-", "CTP", "1") REFCLOCK("?", "CTPF", "0.0025")
		       SERVER("*", "0.015"),
	       "", "ok ;");
	JUDGED(PPS, REFCLOCK("+", "CTPF", "0.0025") SERVER("*", "0.001"), "",
	       "ok ;");
	JUDGED(PPS,
	       REFCLOCK("-", "CTP", "1") REFCLOCK("x", "CTPF", "0.0025")
		       SERVER("*", "0.015"),
	       "", "broken falseticker;");
}

TEST(doctor, chronyd_with_a_line_that_misstates_the_bound)
{
	JUDGED(SERIAL, REFCLOCK("*", "CTP", "1e-7") SERVER("x", "0.0015"), "",
	       "ok ;broken overpromise;");
	JUDGED(SERIAL, REFCLOCK("x", "CTP", "1e-7") SERVER("x", "0.015"), "",
	       "broken falseticker;warning overpromise;");
	JUDGED(SERIAL, REFCLOCK("*", "GPS", "1e-7"), "",
	       "ok ;warning overpromise;");
	JUDGED(PPS, REFCLOCK("*", "CTP", "1"), "", "ok ;warning underrated;");
	JUDGED(PPS, REFCLOCK("-", "CTP", "1") SERVER("*", "0.015"), "",
	       "warning underrated;");
}

TEST(doctor, chronyd_that_does_not_use_ctpd)
{
	JUDGED(PPS, REFCLOCK("-", "CTP", "0.001") SERVER("*", "0.015"),
	       "P,CTP,N\n", "broken not_preferred;");
	JUDGED(PPS, REFCLOCK("-", "CTP", "0.001") SERVER("*", "0.015"), "",
	       "warning passed_over;");
	JUDGED(PPS, REFCLOCK("?", "CTP", "0.001"), "N,CTP,N\n",
	       "warning not_selected;");
	JUDGED(PPS, SERVER("*", "0.015"), "", "warning not_listed;");
}

TEST(doctor, ntpd)
{
	const char *system = "rootdelay=20.0, rootdisp=5.0\n";

	JUDGED(PPS, PEERS NTPD_SHM("*", "CTPF") NTPD_SERVER("+"), system,
	       "ok ;");
	JUDGED(SERIAL, PEERS NTPD_SHM("+", "CTP") NTPD_SERVER("*"), system,
	       "ok ;");
	JUDGED(PPS, PEERS NTPD_SHM("+", "CTPF") NTPD_SERVER("*"), system,
	       "warning passed_over;");
	JUDGED(SERIAL, PEERS NTPD_SHM("*", "CTP"), system,
	       "ok ;warning overpromise;");
	JUDGED(SERIAL, PEERS NTPD_SHM("+", "CTP"), system,
	       "broken not_selected;");
	JUDGED(PPS, PEERS NTPD_SHM("x", "CTP") NTPD_SERVER("*"), system,
	       "broken falseticker;");
}
