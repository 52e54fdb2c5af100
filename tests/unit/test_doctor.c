/*
 * Faults of a receiver's messages and pulse, played to the reader's own code in
 * simulated time and followed through to the doctor. Those of ports, peers and
 * outputs are in tests/system/test_doctor.py.
 */
#include "plugin/engine/report/describe_receiver.h"
#include "proto/traffic.h"
#include "refclock/receiver.h"
#include "sync/report.h"
#include "tests/unit/unit.h"
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpsim/receiver/compose.h"

#include <string.h>

#define SECOND NANOS_PER_SECOND
#define MILLI (SECOND / 1000)
#define DAY INT64_C(86400)

/* 2027-03-01 10:00:00 UTC */
#define START INT64_C(1803895200)

struct play {
	int seconds;
	struct belief belief;
	const char *sentences[2]; /* in place of the belief; hhmmss is added */
	const char *bytes;	  /* or these, with hhmmss for an @ */
	bool trickle;		  /* a byte a millisecond, not all at once */
	int step;	/* seconds by which its time jumps after 10 s */
	int width;	/* of the pulse, in ms; 0 for none */
	int period;	/* of the pulse, in ms */
	int pulse_from; /* the second in which it begins */
	int wander;	/* ms a second, from 15 s on */
	bool one_edge;
	bool disowned;
	double node_ahead; /* the node's estimate against this receiver */
	struct receiver_settings settings;
	struct receiver_setup setup;
};

static struct play play_default(void)
{
	return (struct play){ .seconds = 20,
			      .period = 1000,
			      .belief.gps_utc = 18,
			      .settings = receiver_settings_default(),
			      .setup.notbefore = START - 100 * DAY };
}

static void burst_compose(struct composition *out, const struct play *play,
			  int second)
{
	struct belief belief = play->belief;
	char time[16];

	out->length = 0;
	snprintf(time, sizeof time, "10%02d%02d", second / 60, second % 60);
	belief.utc = (START + second + (second > 10 ? play->step : 0)) * SECOND;
	for (int i = 0; i < 2 && play->sentences[i]; i++) {
		const char *at = strchr(play->sentences[i], ',');

		compose_nmea(out, "%.5s,%s%s", play->sentences[i], time, at);
	}
	if (play->bytes) {
		const char *at = strchrnul(play->bytes, '@');

		compose_bytes(out, play->bytes, (size_t)(at - play->bytes));
		if (*at) {
			compose_bytes(out, time, 6);
			compose_bytes(out, at + 1, strlen(at + 1));
		}
	} else if (!play->sentences[0]) {
		compose_epoch(out, &belief);
	}
	if (play->disowned) /* 8F-AC, with "PPS not generated" */
		compose_tsip(out, (uint8_t[69]){ 0x8f, 0xac, 7, [11] = 0x10 },
			     69);
}

static void edges_play(struct receiver *receiver, const struct play *play,
		       int ms, nanos now)
{
	int late = ms > 15000 ? (ms / 1000 - 15) * play->wander : 0;
	int phase = (ms - late) % play->period;

	if (ms < play->pulse_from * 1000)
		return;
	if (play->width && phase == 0)
		receiver_edge(receiver, EDGE_ASSERT, now);
	if (play->width && phase == play->width && !play->one_edge)
		receiver_edge(receiver, EDGE_CLEAR, now);
}

/* Bursts start 100 ms into the second, unless the last is still going. */
static void receiver_play(struct channel *channel, struct play *play)
{
	static struct receiver receiver;
	static struct composition burst;
	size_t sent = burst.length = 0;
	struct receiver_output output;
	int second = 0;

	play->setup.settings = &play->settings;
	if (play->width)
		play->setup.capture = CAPTURE_KERNEL;
	receiver_init(&receiver, &play->setup, SECOND);
	for (int ms = 0; ms < play->seconds * 1000; ms++) {
		nanos now = SECOND + ms * MILLI;
		struct estimate node = {
			.state = NODE_SYNCHRONISED,
			.valid = play->node_ahead != 0,
			.raw = now,
			.utc = START * SECOND + ms * MILLI +
			       nanos_from_seconds(play->node_ahead),
		};

		receiver_inform(&receiver, &node);
		edges_play(&receiver, play, ms, now);
		if (sent == burst.length && ms >= second * 1000 + 100) {
			burst_compose(&burst, play, second++);
			sent = 0;
		}
		if (sent < burst.length) {
			size_t count = play->trickle ? 1 : burst.length;

			receiver_bytes(&receiver, burst.bytes + sent, count,
				       now);
			sent += count;
		}
		if (receiver_poll(&receiver, now, &output))
			channel->status = output.status;
	}
	channel->heard = true;
}

/* The worst finding, as "level link cause: cure"; or "healthy". */
static const char *diagnose(struct play play)
{
	static struct tally tally;
	static char text[1024];
	struct channel channel = { 0 };
	struct snapshot_receiver view = { .settings = &play.settings,
					  .channel = &channel };
	struct chain chain = { .links = json_array() };
	Status__Source source = STATUS__SOURCE__INIT;
	const char *level, *link, *cause, *cure;
	struct receiver_description room;
	json_t *all;

	receiver_play(&channel, &play);
	describe_receiver(&source, &tally, &room, &view, 0);
	examine_receiver(&chain, &source);
	all = chain_to_json(&chain);
	if (json_unpack(all, "{s[{ssssssss}]}", "findings", "level", &level,
			"link", &link, "cause", &cause, "cure", &cure) < 0)
		strcpy(text, "healthy");
	else
		snprintf(text, sizeof text, "%s %s %s: %s", level, link, cause,
			 cure);
	json_decref(all);
	json_decref(chain.links);
	return text;
}

static bool finds(struct play play, const char *finding, const char *cure)
{
	const char *text = diagnose(play);
	bool found = !strncmp(text, finding, strlen(finding)) &&
		     strstr(text, cure) && !strstr(text, "See the log");

	if (!found)
		printf("\n    found: %s\n", text);
	return found;
}

/* Checks the finding after `change` has been made to a sound `play`. */
#define FINDS(change, finding, cure)                                           \
	do {                                                                   \
		struct play play = play_default();                             \
		change;                                                        \
		CU_ASSERT(finds(play, finding, cure));                         \
	} while (0)

#define RMC "GPRMC,A,4807.0,N,01131.0,E,0.0,0.0,010327,,"

TEST(doctor, a_sound_receiver)
{
	FINDS(play.width = 100, "healthy", "");
	FINDS(play.settings.pps = PPS_NONE, "healthy", "");
	FINDS(play.seconds = 1, "waiting bytes starting", "");
}

TEST(doctor, bytes_and_protocol)
{
	FINDS(play.bytes = "", "broken bytes no_bytes", "TX wire");
	FINDS(play.bytes = "\xfe\x80\xf8\x06", "broken protocol no_protocol",
	      "baud");
	FINDS(play.sentences[0] = "GPTXT,hello", "broken protocol no_time",
	      "RMC");
	FINDS(play.sentences[0] = "GPGGA,4807.0,N,01131.0,E,1,08,0.9,5,M,4,M,,",
	      "broken protocol no_date", "ZDA");
	FINDS(play.bytes = "$GPRMC,@,A,4807.0,N,01131.0,E,0.0,0.0,010327,,\r\n",
	      "broken protocol no_checksum", "`unchecked trust`");
	FINDS(play.belief.dialect = DIALECT_ZDA, "broken protocol no_validity",
	      "`unchecked trust`");
	FINDS((play.trickle = true, play.belief.padding = 1200,
	       play.settings.baud = 9600),
	      "broken protocol overloaded", "needs 19200 baud");
}

TEST(doctor, fix)
{
	const struct leap_list leaps = {
		.table = { .events = { { 1483228800, 1 } },
			   .count = 1,
			   .expires = START + 200 * DAY },
		.gps_utc = 18,
	};
	const struct belief ubx = { .dialect = DIALECT_UBX, .gps_utc = 18 };

	FINDS(play.belief.no_fix = true, "broken fix no_fix", "antenna");
	FINDS((play.belief = ubx, play.belief.jamming = true),
	      "broken fix jamming", "`jamming ignore`");
	FINDS((play.belief = ubx, play.belief.spoofing = true),
	      "broken fix spoofing", "peer");
	FINDS((play.belief = ubx, play.belief.guessed_count = true),
	      "broken fix no_utc", "12.5 minutes");
	FINDS((play.belief = ubx, play.belief.gps_utc = 16,
	       play.setup.leaps = leaps),
	      "broken fix leap_count", "tzdata");
	FINDS((play.belief = ubx, play.setup.leaps = leaps,
	       play.belief.coming = (struct leap_event){ 1814400000, 1 }),
	      "warning fix leap_disputed", "tzdata");
	FINDS((play.sentences[0] = RMC,
	       play.sentences[1] =
		       "GNRMC,A,4807.0,N,01131.0,E,0.0,0.0,090327,,"),
	      "broken fix dates_disagree", "Cold-start");
	FINDS(play.setup.notbefore = START + 30 * DAY,
	      "broken fix date_doubtful", "notbefore");
	FINDS((play.step = 3600, play.seconds = 13), "broken fix jump",
	      "cold-start");
}

TEST(doctor, pulse)
{
	FINDS((void)0, "warning pulse off", "DCD");
	FINDS((play.width = 100, play.pulse_from = 18),
	      "waiting pulse acquiring", "");
	FINDS(play.setup.capture = CAPTURE_KERNEL, "warning pulse absent",
	      "`pps none`");
	FINDS((play.setup.capture = CAPTURE_KERNEL,
	       strcpy(play.settings.pps_path, "/dev/pps0")),
	      "broken pulse absent", "ppstest");
	FINDS((play.width = 100, play.period = 700), "broken pulse irregular",
	      "1 Hz");
	FINDS(play.width = 500, "broken pulse edge_unknown", "`edge assert`");
	FINDS((play.width = 100, play.one_edge = true,
	       play.settings.edge = EDGE_CLEAR),
	      "broken pulse wrong_edge", "edge option");
	FINDS((play.width = 50, play.wander = 2, play.seconds = 23),
	      "broken pulse wandering", "antenna");
	FINDS((play.width = 100, play.belief.dialect = DIALECT_TSIP,
	       play.disowned = true),
	      "broken pulse disowned", "antenna");
}

TEST(doctor, pairing)
{
	FINDS((play.width = 100, play.settings.latency_min = 0.3,
	       play.settings.latency_max = 0.5),
	      "broken pairing unpaired", "`latency ");
	FINDS((play.width = 100, play.node_ahead = 1),
	      "broken pairing disputed", "`latency 1.00 1.20`");
}

/* Whether a peer that is invalid for this cause gets a cure of its own. */
static bool has_cure(const char *cause, const char *wire_cure)
{
	Status__Report report = STATUS__REPORT__INIT;
	Status__Node node = STATUS__NODE__INIT;
	Status__Traffic traffic = STATUS__TRAFFIC__INIT;
	Status__Peer peer = STATUS__PEER__INIT, *list = &peer;
	struct chain chain = { .report = &report, .links = json_array() };
	const char *cure = "";
	bool found;

	SET_TEXT(&traffic, cure, wire_cure);
	SET_TEXT(&peer, cause, cause);
	peer.traffic = &traffic;
	report.node = &node;
	report.peers = &list;
	report.n_peers = 1;
	examine_mesh(&chain);
	json_unpack(json_array_get(chain.links, 1), "{ss}", "cure", &cure);
	found = *cure && !strstr(cure, "See the log");
	json_decref(chain.links);
	return found;
}

TEST(doctor, every_cause_has_a_cure)
{
	/*
	 * Those left out are never the state of a link that is at fault.
	 */
	for (enum cause each = CAUSE_NONE + 1; each < CAUSE_COUNT; each++)
		CU_ASSERT(each == CAUSE_NO_SOURCE || each == CAUSE_STALE ||
			  each == CAUSE_CONGESTED || each == CAUSE_WITHDRAWN ||
			  each == CAUSE_NOSELECT ||
			  has_cure(cause_name(each), ""));
	for (enum wire_fault each = WIRE_OK + 1; each < WIRE_FAULT_COUNT;
	     each++)
		CU_ASSERT(
			each == WIRE_CLOCK ||
			has_cure(wire_fault_name(each), wire_fault_cure(each)));
	CU_ASSERT(!has_cure("of_a_later_ctpd", ""));
}
