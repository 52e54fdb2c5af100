/* What the receiver and the other devices on a line say, and when. */
#include <stdlib.h>
#include <string.h>

#include "refclock/calendar.h"
#include "tests/lines/lines.h"

#define GPS_UTC 18

void *grow(void *items, size_t *room, size_t count, size_t size)
{
	if (count <= *room)
		return items;
	*room = 2 * count;
	items = realloc(items, *room * size);
	if (!items) {
		perror("lines");
		exit(EXIT_FAILURE);
	}
	return items;
}

static void traffic_offer(struct traffic *traffic, double at, double stall,
			  const uint8_t *bytes, size_t length)
{
	traffic->offers = grow(traffic->offers, &traffic->room,
			       traffic->count + 1, sizeof *traffic->offers);
	traffic->bytes = grow(traffic->bytes, &traffic->byte_room,
			      traffic->length + length, 1);
	memcpy(traffic->bytes + traffic->length, bytes, length);
	traffic->offers[traffic->count] =
		(struct offer){ at, stall, traffic->length, length,
				(unsigned)traffic->count };
	traffic->count++;
	traffic->length += length;
}

/* Of the well-formed message that `bytes` starts with. */
static size_t message_length(const uint8_t *bytes)
{
	size_t at = 1;

	if (bytes[0] == 0xb5)
		return 8 + bytes[4] + 256 * (size_t)bytes[5];
	if (bytes[0] == '$') {
		while (bytes[at++] != '\n')
			continue;
		return at;
	}
	while (bytes[at] != 0x10 || bytes[at + 1] != 0x03)
		at += bytes[at] == 0x10 ? 2 : 1;
	return at + 2;
}

static uint32_t time_of_week(double when)
{
	int64_t start = (LINE_START + GPS_UTC - GPS_EPOCH) % SECONDS_PER_WEEK;

	return (uint32_t)(start * 1000 + llround(when * 1000));
}

static void put_little(uint8_t *at, unsigned size, uint64_t value)
{
	for (unsigned i = 0; i < size; i++)
		at[i] = (uint8_t)(value >> 8 * i);
}

static void compose_filler(struct composition *out, const struct plan *plan,
			   size_t size, double named)
{
	static struct composition sentences[2];
	static uint8_t payload[OUTPUT_SIZE / 2];
	double seconds = time_of_week(named) / 1000.0;
	uint64_t bits;

	if (!sentences[0].length) {
		compose_nmea(&sentences[0], "GPGSV,3,1,12,03,61,288,44,11,24,"
					    "051,39,19,47,122,46,28,15,203,35");
		compose_nmea(&sentences[1], "PSTMTS,1,12,21562134.125,1234.50,"
					    "1,44,127340,1,15012345.25,20.5");
	}
	if (size < 24)
		return;
	if (plan->filler == FILLER_RAW) {
		memcpy(&bits, &seconds, sizeof bits);
		put_little(payload, 8, bits);
		compose_ubx(out, 0x02, 0x15, payload, size - 8);
	} else if (plan->filler == FILLER_SATELLITES &&
		   plan->dialect == DIALECT_UBX) {
		put_little(payload, 8, time_of_week(named));
		compose_ubx(out, 0x01, 0x35, payload, size - 8);
	} else {
		const struct composition *one =
			&sentences[plan->filler == FILLER_UNKNOWN];

		for (size_t i = size / one->length; i > 0; i--)
			compose_bytes(out, one->bytes, one->length);
	}
}

static double latency_at(const struct plan *plan, double when,
			 struct prng *prng)
{
	if (plan->latencies.count)
		return plan->latencies
			.values[(size_t)(when + 2) % plan->latencies.count];
	return plan->latency + plan->drift * fmax(when, 0) / plan->seconds +
	       plan->jitter * prng_uniform(prng, 0, 1);
}

static void traffic_burst(struct traffic *traffic, const struct plan *plan,
			  double at, double stall,
			  const struct composition *out)
{
	for (size_t done = 0, length; done < out->length; done += length) {
		length = message_length(out->bytes + done);
		traffic_offer(traffic, at, done ? 0 : stall, out->bytes + done,
			      length);
		at += plan->baud ? (double)length * 10 / plan->baud
				 : plan->spacing;
	}
}

static void traffic_epoch(struct traffic *traffic, const struct plan *plan,
			  double when, struct prng *prng)
{
	static struct composition out;
	double named = when + plan->names_ahead;
	double at = when + latency_at(plan, when, prng), stall = 0;
	struct belief belief = { plan->dialect, .gps_utc = GPS_UTC,
				 .utc = LINE_START * NANOS_PER_SECOND +
					llround(named * 1000) *
						NANOS_PER_MILLI };

	if (prng_uniform(prng, 0, 1) <
	    plan->stall_share * fmin(plan->period, 1))
		stall = prng_uniform(prng, 0, plan->stall);
	if (plan->reorders) {
		at += stall;
		stall = 0;
	}
	at += fmax(plan->backlog - plan->drain * when, 0);
	out.length = 0;
	compose_filler(&out, plan, plan->head, named);
	compose_epoch(&out, &belief);
	compose_filler(&out, plan, plan->tail, named);
	traffic_burst(traffic, plan, at, stall, &out);
}

static void compose_foreign(struct composition *out, enum foreign kind,
			    double when, struct prng *prng)
{
	static const char *const sentences[FOREIGN_COUNT] = {
		[FOREIGN_HEADING] = "HEHDT,274.1,T",
		[FOREIGN_WIND] = "WIMWV,214.8,R,10.4,N,A",
		[FOREIGN_AIS] = "AIVDM,1,1,,A,13u?etPv2;0n:dDPwUM1U1Cb069D,0",
		[FOREIGN_COMPASS] = "GPHDT,274.12,T",
		[FOREIGN_LIST] =
			"GLGSV,1,1,03,66,40,070,33,79,12,200,28,67,23,140,31",
		[FOREIGN_MOTION] = "PSXN,23,0.35,-0.12,274.10,0.02",
	};
	static struct composition texts[FOREIGN_COUNT];
	uint8_t payload[32] = { 0 };

	out->length = 0;
	if (sentences[kind]) {
		if (!texts[kind].length)
			compose_nmea(&texts[kind], "%s", sentences[kind]);
		compose_bytes(out, texts[kind].bytes, texts[kind].length);
		out->bytes[0] = kind == FOREIGN_AIS ? '!' : '$';
		return;
	}
	put_little(payload, 4, time_of_week(when - 0.001));
	put_little(payload + 8, 8, prng_next(prng));
	if (kind == FOREIGN_SENSOR)
		compose_ubx(out, 0x10, 0x02, payload, 24);
	else if (kind == FOREIGN_ATTITUDE)
		compose_ubx(out, 0x01, 0x05, payload, 32);
	else
		compose_bytes(out, payload, 28);
}

size_t traffic_foreign_size(enum foreign kind)
{
	static struct composition out;
	struct prng prng = { 0 };

	compose_foreign(&out, kind, 0, &prng);
	return out.length;
}

static void traffic_stream(struct traffic *traffic, const struct plan *plan,
			   const struct foreign_stream *stream,
			   struct prng *prng)
{
	static struct composition out;

	for (double at = stream->phase - 1; at < plan->seconds;) {
		compose_foreign(&out, stream->kind, at, prng);
		traffic_offer(traffic, at, 0, out.bytes, out.length);
		at += stream->random ? prng_exponential(prng, 1 / stream->rate)
				     : 1 / stream->rate;
	}
}

static void traffic_rival(struct traffic *traffic, const struct plan *plan,
			  int second)
{
	static struct composition out;
	int64_t named = LINE_START - plan->rival_age +
			(plan->rival == RIVAL_FROZEN ? 0 : second);
	struct date date = calendar_date(named / SECONDS_PER_DAY);
	int time = (int)(named % SECONDS_PER_DAY);
	char clock[16], status = plan->rival == RIVAL_VOID ? 'V' : 'A';

	snprintf(clock, sizeof clock, "%02d%02d%02d.00", time / 3600 % 24,
		 time / 60 % 60, time % 60);
	out.length = 0;
	if (plan->rival_type == RIVAL_RMC)
		compose_nmea(
			&out,
			"%sRMC,%s,%c,5128.67,N,00000.09,W,0.0,0.0,%02d%02d%02d,,",
			plan->rival_talker, clock, status, date.day, date.month,
			date.year % 100);
	else if (plan->rival_type == RIVAL_GLL)
		compose_nmea(&out, "%sGLL,5128.67,N,00000.09,W,%s,%c",
			     plan->rival_talker, clock, status);
	else
		compose_nmea(&out, "%sZDA,%s,%02d,%02d,%d,00,00",
			     plan->rival_talker, clock, date.day, date.month,
			     date.year);
	while (out.length + 70 < plan->rival_list)
		compose_nmea(
			&out,
			"GLGSV,3,1,10,66,40,070,33,79,12,200,28,67,23,140,31,68,51,310,40");
	traffic_burst(traffic, plan, second + plan->rival_phase, 0, &out);
}

static int offer_compare(const void *first, const void *second)
{
	const struct offer *a = first, *b = second;

	if (a->at != b->at)
		return a->at < b->at ? -1 : 1;
	return a->order < b->order ? -1 : 1;
}

/* It starts before time 0, so that the port is opened in mid-burst. */
void traffic_make(struct traffic *traffic, const struct plan *plan,
		  struct prng *prng)
{
	traffic->count = traffic->length = 0;
	for (int i = (int)floor(-2 / plan->period);
	     i * plan->period < plan->seconds; i++)
		traffic_epoch(traffic, plan, i * plan->period + plan->fraction,
			      prng);
	for (unsigned i = 0; i < PLAN_STREAMS; i++)
		if (plan->streams[i].rate > 0)
			traffic_stream(traffic, plan, &plan->streams[i], prng);
	for (int i = -1; plan->rival && i < (int)plan->seconds; i++)
		traffic_rival(traffic, plan, i);
	qsort(traffic->offers, traffic->count, sizeof *traffic->offers,
	      offer_compare);
}
