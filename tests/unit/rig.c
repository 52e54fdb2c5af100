#include "tests/unit/rig.h"

#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"

#define RAW_START (1000 * NANOS_PER_SECOND)
#define CRYSTAL 37e-6
#define FIFO 8

/* A receiver whose line is this far behind skips an epoch. */
#define BACKLOG (NANOS_PER_SECOND * 7 / 2)

struct rig *rig_init(const char *date, const char *time)
{
	static struct rig rig;

	memset(&rig, 0, sizeof rig);
	rig.settings = receiver_settings_default();
	rig.setup.settings = &rig.settings;
	calendar_parse("2026-01-01", &rig.setup.notbefore);
	rig.compose = compose_epoch;
	rig.latency = 0.1;
	rig.rate = 1;
	rig.clock = rig.start = instant(date, time);
	rig.midnight = calendar_month_end(rig.clock / NANOS_PER_SECOND);
	rig.raw = RAW_START;
	return &rig;
}

struct rig *rig_init_pulsed(void)
{
	struct rig *rig = rig_init("2027-03-04", "05:06:07");

	rig->setup.capture = CAPTURE_KERNEL;
	rig->width = 0.1;
	rig->pulse_error = 12e-6;
	rig->pulse_jitter = 1e-6;
	return rig;
}

void rig_replug(struct rig *rig)
{
	rig->setup.latency = rig->status.latency;
	rig->plugged = false;
}

void rig_forget(struct rig *rig)
{
	rig->tally = (struct rig_tally){ 0 };
}

static nanos rig_raw(const struct rig *rig, double into)
{
	double elapsed = nanos_to_seconds(rig->clock - rig->start) + into;

	return RAW_START + nanos_from_seconds(elapsed * (1 + CRYSTAL));
}

static nanos rig_truth(const struct rig *rig, nanos raw)
{
	double elapsed = nanos_to_seconds(raw - RAW_START) / (1 + CRYSTAL);
	struct belief truth;

	belief_set_time(&truth, rig->start + nanos_from_seconds(elapsed),
			rig->leap, rig->midnight);
	return truth.utc;
}

static void rig_schedule(struct rig *rig, struct rig_event event)
{
	unsigned at = rig->event_count++;

	if (at == RIG_EVENTS)
		abort();
	for (; at > 0 && rig->events[at - 1].raw > event.raw; at--)
		rig->events[at] = rig->events[at - 1];
	rig->events[at] = event;
}

void rig_edge(struct rig *rig, enum edge edge, double into)
{
	rig_schedule(rig, (struct rig_event){ rig_raw(rig, into), edge, 0 });
}

static void rig_pulse(struct rig *rig)
{
	double late = rig->pulse_error;

	if (rig->pulse_jitter > 0)
		late += prng_exponential(&rig->prng, rig->pulse_jitter);
	rig_edge(rig, rig->inverted ? EDGE_CLEAR : EDGE_ASSERT, late);
	if (!rig->leading_only)
		rig_edge(rig, rig->inverted ? EDGE_ASSERT : EDGE_CLEAR,
			 late + rig->width);
}

static void rig_burst(struct rig *rig, double into)
{
	double jitter = fmin(fmax(prng_normal(&rig->prng, 1), -2), 2);
	nanos raw = rig_raw(rig, into + rig->latency + jitter * rig->jitter);
	struct belief belief = rig->belief;
	struct composition out;

	if (rig->line_free > raw + BACKLOG)
		return;
	belief_set_time(&belief, rig->clock + nanos_from_seconds(into),
			rig->leap, rig->midnight);
	belief.utc += rig->fast * NANOS_PER_SECOND;
	belief.gps_utc += rig->count_error;
	out.length = 0;
	rig->compose(&out, &belief);
	if (rig->line_free < raw)
		rig->line_free = raw;
	for (size_t at = 0, count; at < out.length; at += count) {
		count = out.length - at;
		if (rig->line.baud) {
			count = count < FIFO ? count : FIFO;
			rig->line_free += (nanos)count * 10 * NANOS_PER_SECOND /
					  rig->line.baud;
		}
		rig_schedule(rig, (struct rig_event){ rig->line_free, EDGE_AUTO,
						      count });
	}
	for (size_t i = 0; i < out.length; i++)
		rig->queue[rig->tail++ % sizeof rig->queue] = out.bytes[i];
}

static void rig_judge(struct rig *rig, const struct reading *reading)
{
	struct rig_tally *tally = &rig->tally;
	nanos truth = rig_truth(rig, reading->raw);
	double error = nanos_to_seconds(truth - reading->utc);

	/* The node sits out the leap second itself. */
	if (rig->leap != LEAP_STYLE_NONE &&
	    llabs(truth - rig->midnight * NANOS_PER_SECOND) <= NANOS_PER_SECOND)
		return;
	rig->reading = *reading;
	tally->serial += !reading->pulse;
	tally->pulsed += reading->pulse;
	tally->violations += error < -reading->below || error > reading->above;
	tally->worst = fmax(tally->worst, fabs(error));
	tally->mean += (error - tally->mean) / (tally->serial + tally->pulsed);
}

static void rig_poll(struct rig *rig)
{
	struct receiver_output output;

	if (!receiver_poll(&rig->receiver, rig->raw, &output))
		return;
	rig->tally.withdrawals += output.status.reason != REASON_NONE;
	rig->status = output.status;
	for (unsigned i = 0; i < RECEIVER_DROP_COUNT; i++)
		rig->tally.dropped[i] += output.status.counts.dropped[i];
	if (output.leap.midnight)
		rig->tally.leap = output.leap;
	if (output.reading.raw)
		rig_judge(rig, &output.reading);
}

static void rig_pass(struct rig *rig, nanos until)
{
	while (receiver_deadline(&rig->receiver) < until) {
		if (receiver_deadline(&rig->receiver) > rig->raw)
			rig->raw = receiver_deadline(&rig->receiver);
		rig->tally.timeouts++;
		rig_poll(rig);
	}
	if (until > rig->raw)
		rig->raw = until;
}

static void rig_deliver(struct rig *rig, const struct rig_event *event)
{
	bool garbled = rig->line.baud && rig->status.baud &&
		       (rig->line.baud != rig->status.baud ||
			(rig->line.parity != PARITY_AUTO &&
			 rig->line.parity != rig->status.parity));
	uint8_t bytes[OUTPUT_SIZE];

	rig_pass(rig, event->raw);
	for (size_t i = 0; i < event->count; i++) {
		bytes[i] = rig->queue[rig->head++ % sizeof rig->queue];
		if (garbled)
			bytes[i] = (uint8_t)prng_next(&rig->prng);
	}
	if (event->edge != EDGE_AUTO)
		receiver_edge(&rig->receiver, event->edge, event->raw);
	else
		receiver_bytes(&rig->receiver, bytes, event->count, rig->raw);
	rig_poll(rig);
}

static void rig_teach(struct rig *rig)
{
	struct estimate estimate = {
		.state = NODE_SYNCHRONISED,
		.valid = true,
		.by_servers = rig->by_servers,
		.raw = rig->raw,
		.utc = rig_truth(rig, rig->raw),
		.below = rig->teacher,
		.above = rig->teacher,
		.frequency = -CRYSTAL,
		.drift = 1e-6,
	};

	receiver_inform(&rig->receiver, &estimate);
}

static void rig_second(struct rig *rig)
{
	nanos end = rig_raw(rig, 1);
	unsigned done = 0;

	if (rig->teacher > 0)
		rig_teach(rig);
	if (rig->width > 0)
		rig_pulse(rig);
	for (unsigned i = 0; i < rig->rate && !rig->silent; i++)
		rig_burst(rig, rig->fraction + (double)i / rig->rate);
	while (done < rig->event_count && rig->events[done].raw < end)
		rig_deliver(rig, &rig->events[done++]);
	rig->event_count -= done;
	memmove(rig->events, rig->events + done,
		rig->event_count * sizeof *rig->events);
	rig_pass(rig, end);
	rig->clock += NANOS_PER_SECOND;
}

void rig_run(struct rig *rig, unsigned seconds)
{
	if (!rig->plugged) {
		receiver_init(&rig->receiver, &rig->setup, rig->raw);
		rig_poll(rig);
		rig->plugged = true;
	}
	while (seconds--)
		rig_second(rig);
}

bool rig_gave(const struct rig *rig, unsigned serial, unsigned pulsed)
{
	return rig->tally.serial >= serial && rig->tally.pulsed >= pulsed &&
	       rig->tally.violations == 0;
}

bool rig_withheld(const struct rig *rig, enum reason reason)
{
	return rig->tally.serial + rig->tally.pulsed == 0 &&
	       rig->status.reason == reason;
}

bool rig_explains(const struct rig *rig, const char *words)
{
	char text[RECEIVER_EXPLAIN_SIZE];

	receiver_explain(&rig->status, text);
	return strstr(text, words) != NULL;
}

struct rig *rig_settle(struct rig *rig)
{
	rig_run(rig, 80);
	CU_ASSERT(rig_gave(rig, 0, 70));
	rig_forget(rig);
	return rig;
}
