/* Lines that have given a wrong second or none, each with its right result. */
#include <string.h>

#include "tests/lines/lines.h"

enum result {
	RESULT_PULSE,  /* nearly every epoch gives PPS time */
	RESULT_SERIAL, /* or serial time, and none gives PPS time */
	RESULT_ANY,    /* right, or silent */
	RESULT_NONE,
};

static struct {
	const char *only;
	bool verbose;
	unsigned run, failed;
} cases;

static bool result_met(const struct plan *plan, const struct outcome *outcome,
		       enum result result)
{
	double every = plan->framing == FRAMING_TIMER ? plan->flush : 1;
	double enough = (plan->seconds - 18) / fmax(every, 1);

	switch (result) {
	case RESULT_PULSE:
		return outcome->pulsed >= enough && outcome->unplaced <= 2;
	case RESULT_SERIAL:
		return outcome->serial >= enough * 0.7 && !outcome->pulsed;
	case RESULT_NONE:
		return !outcome->serial && !outcome->pulsed;
	default:
		return true;
	}
}

/* The port is opened at another instant in each of the runs. */
static void expect(const char *name, struct plan plan, enum result result,
		   const char *words)
{
	unsigned runs = plan.stall > 0 ? 200 : 4;

	if (!strstr(name, cases.only))
		return;
	cases.run++;
	for (plan.seed = 1; plan.seed <= runs; plan.seed++) {
		struct outcome outcome = kernel_run(&plan, cases.verbose);
		char text[RECEIVER_EXPLAIN_SIZE];

		receiver_explain(&outcome.status, text);
		if (!outcome.violations && strstr(text, words) &&
		    result_met(&plan, &outcome, result) &&
		    outcome.overloaded == !!strstr(words, "baud"))
			continue;
		printf("%s: %u PPS and %u serial readings, %u exclude UTC by up to "
		       "%.6f s; \"%s\"\n",
		       name, outcome.pulsed, outcome.serial, outcome.violations,
		       outcome.worst, text);
		plan_show(&plan);
		cases.failed++;
		return;
	}
}

static void expect_right(const char *name, struct plan plan, const char *words)
{
	expect(name, plan, RESULT_PULSE, words);
	plan.capture = CAPTURE_NONE;
	expect(name, plan, RESULT_SERIAL, words);
}

static struct plan on_tty(unsigned baud)
{
	struct plan plan = plan_default();

	plan.settings.transport = TRANSPORT_TTY;
	plan.settings.baud = plan.baud = baud;
	plan.framing = FRAMING_FIFO;
	return plan;
}

static void shared_lines(void)
{
	struct plan plan = plan_default();

	plan.latency = 0.15;
	plan.streams[0] =
		(struct foreign_stream){ FOREIGN_HEADING, 10, 0.03, false };
	plan.streams[1] =
		(struct foreign_stream){ FOREIGN_WIND, 2, 0.2, false };
	plan.streams[2] = (struct foreign_stream){ FOREIGN_AIS, 3, 0, true };
	expect_right("a boat's instruments", plan, "");
	plan.tail = 210;
	expect_right("a boat's instruments, and satellites", plan, "");

	plan.tail = 0;
	for (unsigned rate = 1; rate <= 32; rate *= 2) {
		plan.streams[1] = (struct foreign_stream){ FOREIGN_LIST, rate,
							   0.01, false };
		expect("satellite lists at a pace of their own", plan,
		       RESULT_PULSE, "");
	}

	for (unsigned kind = FOREIGN_SENSOR; kind < FOREIGN_LIST; kind++) {
		for (unsigned rate = 25; rate <= 200; rate *= 2) {
			plan = on_tty(460800);
			plan.dialect = DIALECT_UBX;
			plan.latency = 0.045;
			plan.streams[0] =
				(struct foreign_stream){ (enum foreign)kind,
							 rate, 0.003, false };
			expect_right("a sensor on a fast tty", plan, "");
			plan.settings.baud = plan.baud = 0;
			expect("a sensor on USB", plan, RESULT_PULSE, "");
		}
	}
}

static void long_bursts(void)
{
	for (unsigned i = 0; i < 6; i++) {
		struct plan plan = on_tty(9600);

		plan.latency = 0.5;
		plan.head = 560;
		plan.dialect = i % 3 ? DIALECT_UBX : DIALECT_NMEA;
		plan.filler = i % 3 == 2 ? FILLER_RAW : FILLER_SATELLITES;
		if (i >= 3) {
			plan.settings = plan_default().settings;
			plan.framing = i == 3 ? FRAMING_MESSAGE : FRAMING_FIFO;
		}
		expect_right("satellites push the time past the next pulse",
			     plan, "");
		plan.filler = FILLER_UNKNOWN;
		expect("unknown sentences do so", plan, RESULT_SERIAL,
		       "uncertain");
		plan.head = 900;
		expect("more than the line carries", plan, RESULT_NONE,
		       "19200 baud");
	}
}

static void buffers(void)
{
	struct plan plan = plan_default();

	plan.framing = FRAMING_TIMER;
	plan.flush_phase = 0.3;
	plan.spacing = 0;
	for (unsigned epochs = 2; epochs < 4; epochs++) {
		plan.flush = epochs;
		expect_right("several epochs in one write", plan, "");
	}
	plan.flush = 1;
	plan.period = 0.1;
	expect_right("ten epochs in one write", plan, "");

	plan = plan_default();
	plan.backlog = 1.5;
	plan.seconds = 150;
	for (unsigned i = 1; i <= 8; i *= 2) {
		plan.drain = 0.015 * i;
		expect("a backlog drains slowly", plan, RESULT_ANY, "");
	}

	plan = plan_default();
	plan.stall_share = 0.5;
	plan.stall = 2;
	expect("half of the bursts are late", plan, RESULT_ANY, "");
	plan.capture = CAPTURE_NONE;
	expect("half of the bursts are late", plan, RESULT_ANY, "");
}

static void talkers(void)
{
	struct plan plan = plan_default();

	plan.rival_phase = 0.6;
	for (unsigned i = 0; i < 3; i++) {
		memcpy(plan.rival_talker,
		       i == 0	? "II"
		       : i == 1 ? "GN"
				: "GP",
		       3);
		plan.rival = RIVAL_OLD;
		plan.rival_age = 1;
		expect_right("a talker is a second old", plan,
			     i < 2 ? "ignored: its time is behind" : "");
		plan.rival = RIVAL_FROZEN;
		for (int age = -600; age <= 600; age += 1200) {
			plan.rival_age = age;
			expect_right(
				"a talker is frozen", plan,
				i < 2 ? "ignored: its time does not advance"
				      : "");
		}
		plan.rival = RIVAL_OLD;
		plan.rival_age = -5;
		expect("a talker is seconds ahead", plan, RESULT_NONE,
		       "two talkers");
	}
	plan.rival_age = -1;
	for (unsigned type = RIVAL_RMC; type <= RIVAL_ZDA; type++) {
		plan.rival_type = (enum rival_type)type;
		memcpy(plan.rival_talker, "II", 3);
		expect_right("an instrument is a second ahead", plan,
			     "talker II is ignored");
		memcpy(plan.rival_talker, "GP", 3);
		if (type != RIVAL_RMC)
			expect("one sentence names the next second", plan,
			       RESULT_SERIAL, "uncertain");
	}
	memcpy(plan.rival_talker, "GN", 3);
	memcpy(plan.settings.talker, "GP", 3);
	expect_right("the talker option", plan, "talker GN");
}

static void pulses(void)
{
	static const unsigned rates[] = { 10, 5, 2, 1000 };
	static const double latencies[] = { 0.35, 0.45, 0.6, 0.2 };
	struct plan plan = plan_default();

	plan.one_edge = true;
	for (unsigned i = 0; i < 4; i++) {
		plan.pulse_rate = rates[i];
		plan.latency = latencies[i];
		expect("a fast pulse", plan, RESULT_SERIAL,
		       "more than once a second");
	}

	plan = on_tty(9600);
	plan.capture = CAPTURE_USB;
	plan.unfed = true;
	expect("a driver that does not feed kernel PPS", plan, RESULT_PULSE,
	       "");

	plan = on_tty(9600);
	plan.capture = CAPTURE_WAIT;
	for (unsigned line = MODEM_CTS; line <= MODEM_RI; line++) {
		plan.settings.modem_line = (enum modem_line)line;
		expect("a pulse on another modem line", plan, RESULT_PULSE, "");
	}
	plan.one_edge = plan.inverted = true;
	expect("only the end of a ring is seen", plan, RESULT_SERIAL,
	       "set edge");
	plan.settings.edge = EDGE_CLEAR;
	expect("and that is the leading edge", plan, RESULT_PULSE, "");

	plan = plan_default();
	plan.read_cost = 1.4e-6;
	plan.slew_change = 10e-6;
	expect("a clock that is slow to read", plan, RESULT_PULSE, "");

	plan = plan_default();
	plan.names_ahead = 1;
	plan.settings.latency_given = true;
	plan.settings.latency_min = -1;
	plan.settings.latency_max = -0.5;
	expect_right("messages that name the next pulse", plan, "");
}

unsigned cases_run(const char *only, bool verbose)
{
	cases.only = only;
	cases.verbose = verbose;
	shared_lines();
	long_bursts();
	buffers();
	talkers();
	pulses();
	printf("%u fixed cases, %u failed\n", cases.run, cases.failed);
	return cases.run ? cases.failed : 1;
}
