/*
 * Draws random lines. They keep to the assumptions in the manual, and no more:
 *
 * - At least half of the bursts begin to arrive within the `latency` range.
 * - Another talker is level with the receiver, a second old, frozen or void.
 * - Its satellite lists follow its time, and so do not pass for the receiver's.
 * - A port that sees one edge of the pulse sees the leading one.
 */
#include <string.h>

#include "tests/lines/lines.h"

#define PICK(prng, array)                                                      \
	(array)[prng_below(prng, sizeof(array) / sizeof *(array))]

/* The default `latency` ends at 0.95 s. */
#define LATEST 0.94
#define RIVAL_BYTES 66

static bool chance(struct prng *prng, double share)
{
	return prng_uniform(prng, 0, 1) < share;
}

static double log_uniform(struct prng *prng, double low, double high)
{
	return exp(prng_uniform(prng, log(low), log(high)));
}

struct plan plan_default(void)
{
	struct plan plan = { .seconds = 45,
			     .period = 1,
			     .latency = 0.1,
			     .spacing = 0.01,
			     .chunk = 8,
			     .capture = CAPTURE_KERNEL,
			     .pulse_rate = 1,
			     .width = 0.1,
			     .crystal = 37e-6,
			     .read_cost = 25e-9,
			     .settings = receiver_settings_default() };

	plan.settings.transport = TRANSPORT_TCP;
	return plan;
}

/* No more than this many bytes make up a burst. */
static double burst_bytes(const struct plan *plan)
{
	return (double)(plan->head + plan->tail) +
	       (plan->dialect == DIALECT_UBX	? 248
		: plan->dialect == DIALECT_NMEA ? 180
						: 105);
}

static double foreign_bytes(const struct plan *plan, enum foreign from)
{
	double bytes = plan->rival && !from
			       ? RIVAL_BYTES + (double)plan->rival_list
			       : 0;

	for (unsigned i = 0; i < PLAN_STREAMS; i++)
		if (plan->streams[i].kind >= from)
			bytes += plan->streams[i].rate *
				 (double)traffic_foreign_size(
					 plan->streams[i].kind);
	return bytes;
}

static double plan_load(const struct plan *plan)
{
	return plan->baud ? (burst_bytes(plan) / plan->period +
			     foreign_bytes(plan, 0)) *
				    10 / plan->baud
			  : 0;
}

static void draw_receiver(struct plan *plan, struct prng *prng)
{
	static const enum dialect dialects[] = { DIALECT_NMEA,	 DIALECT_NMEA,
						 DIALECT_NMEA,	 DIALECT_UBX,
						 DIALECT_UBX,	 DIALECT_TSIP,
						 DIALECT_TSIP_V1 };
	static const double periods[] = { 1, 1, 1, 1, 1, 1, 2, 0.5, 0.2, 0.1 };

	plan->dialect = PICK(prng, dialects);
	if (plan->dialect >= DIALECT_TSIP)
		return;
	plan->period = PICK(prng, periods);
	if (plan->period == 1 && chance(prng, 0.1))
		plan->fraction = prng_below(prng, 1000) / 1000.0;
	plan->filler = (enum filler)prng_below(prng, FILLER_COUNT);
	if (plan->filler == FILLER_RAW && plan->dialect != DIALECT_UBX)
		plan->filler = FILLER_SATELLITES;
	if (chance(prng, 0.4))
		plan->head = prng_below(prng, (unsigned)(900 * plan->period));
	if (chance(prng, 0.5))
		plan->tail = prng_below(prng, (unsigned)(900 * plan->period));
}

static void draw_others(struct plan *plan, struct prng *prng)
{
	static const char *const talkers[] = { "II", "EC", "GN", "GL" };

	for (unsigned i = 0; i < PLAN_STREAMS && chance(prng, 0.55); i++)
		plan->streams[i] = (struct foreign_stream){
			(enum foreign)prng_below(prng, FOREIGN_LIST),
			round(log_uniform(prng, 1, i ? 20 : 200)),
			prng_uniform(prng, 0, 1), chance(prng, 0.3)
		};
	if (!chance(prng, 0.2))
		return;
	plan->rival = (enum rival)(1 + prng_below(prng, RIVAL_COUNT - 1));
	memcpy(plan->rival_talker, PICK(prng, talkers), 3);
	plan->rival_type = chance(prng, 0.6)
				   ? RIVAL_RMC
				   : (enum rival_type)(1 + prng_below(prng, 2));
	plan->rival_list = chance(prng, 0.2) ? prng_below(prng, 400) : 0;
	plan->rival_age = plan->rival == RIVAL_OLD;
	if (plan->rival == RIVAL_FROZEN)
		plan->rival_age = (int)prng_below(prng, 7200) - 3600;
	if (plan->rival == RIVAL_VOID)
		plan->rival_age = 5 + (int)prng_below(prng, 3600);
}

static void draw_line(struct plan *plan, struct prng *prng)
{
	static const unsigned chunks[] = { 8, 14, 32 };
	double most = chance(prng, 0.1) ? 0.97 : 0.85;
	unsigned rate = 2;

	plan->settings.transport = (enum transport)prng_below(prng, 3);
	plan->spacing = chance(prng, 0.5) ? log_uniform(prng, 1e-4, 0.01) *
						    fmin(plan->period, 1)
					  : 0;
	plan->chunk = PICK(prng, chunks);
	if (plan->settings.transport != TRANSPORT_GPSD)
		plan->framing = (enum framing)prng_below(prng, 3);
	plan->flush = plan->settings.transport == TRANSPORT_TTY
			      ? log_uniform(prng, 1e-3, 0.016)
			      : log_uniform(prng, 0.005, 0.25);
	plan->flush_phase = prng_uniform(prng, 0, 1);
	/* USB and a pty take any rate that they are set to, and ignore it. */
	if (chance(prng, 0.3))
		return;
	rate += chance(prng, 0.5) ? prng_below(prng, 8) : 0;
	do
		plan->baud = baud_standard(rate++);
	while (plan_load(plan) > most);
	if (plan->settings.transport == TRANSPORT_TTY)
		plan->settings.baud = plan->baud;
}

/* How long the line can add to the latency of a burst's first bytes. */
static double plan_holdup(const struct plan *plan)
{
	double bytes = plan->framing == FRAMING_MESSAGE ? 80 : plan->chunk;
	double byte_time = plan->baud ? 10.0 / plan->baud : 0;
	double others = foreign_bytes(plan, 0) * byte_time;

	if (plan->framing == FRAMING_MESSAGE && plan->dialect == DIALECT_UBX)
		bytes += (double)plan->head;
	if (others > 0)
		bytes += (150 + (double)plan->rival_list) /
			 (1 - plan_load(plan));
	return bytes * byte_time +
	       (plan->framing == FRAMING_TIMER ? plan->flush : 0);
}

/* Returns false if the line is too slow for the latency's range. */
static bool draw_latency(struct plan *plan, struct prng *prng)
{
	double room = LATEST - plan_holdup(plan), end;

	if (chance(prng, 0.6))
		plan->jitter = log_uniform(prng, 1e-3, 0.3) *
			       fmin(plan->period, 1) * (1 - plan_load(plan));
	room -= plan->jitter;
	if (room <= 0.002)
		return false;
	plan->latency = chance(prng, 0.5) ? prng_uniform(prng, 0.001, room)
					  : log_uniform(prng, 0.001, room);
	end = plan->latency + prng_uniform(prng, -0.1, 0.1);
	if (chance(prng, 0.3) && end > 0.001 && end < room)
		plan->drift = end - plan->latency;
	plan->rival_phase =
		prng_uniform(prng, 0.01, LATEST - plan_holdup(plan));
	if (chance(prng, 0.2)) {
		plan->reorders = plan->period >= 1 && chance(prng, 0.3);
		plan->stall_share = chance(prng, 0.5) ? 0.5 : 0.05;
		plan->stall =
			chance(prng, 0.5) ? 2 : log_uniform(prng, 0.05, 2);
	}
	/* A bridge that passes on whole epochs, several at a time. */
	if (plan->framing == FRAMING_TIMER && plan->period <= 1 &&
	    !plan->rival && !plan->baud && plan->fraction == 0 && room > 0.5 &&
	    chance(prng, 0.3)) {
		plan->flush = 1 + prng_below(prng, 3);
		plan->drift = plan->spacing = plan->stall_share = 0;
		plan->flush_phase = prng_uniform(
			prng, plan->latency + plan->jitter, LATEST);
	}
	return true;
}

static void draw_pulse(struct plan *plan, struct prng *prng)
{
	static const enum capture captures[] = { CAPTURE_NONE,	 CAPTURE_NONE,
						 CAPTURE_KERNEL, CAPTURE_KERNEL,
						 CAPTURE_KERNEL, CAPTURE_KERNEL,
						 CAPTURE_USB,	 CAPTURE_WAIT };
	static const unsigned rates[] = { 0, 2, 4, 5, 10, 100 };

	plan->capture = PICK(prng, captures);
	if (plan->settings.transport != TRANSPORT_TTY &&
	    plan->capture > CAPTURE_KERNEL)
		plan->capture = CAPTURE_KERNEL;
	plan->unfed = plan->capture == CAPTURE_USB && chance(prng, 0.3);
	plan->pulse_rate = chance(prng, 0.15) ? PICK(prng, rates) : 1;
	plan->width =
		(chance(prng, 0.05) ? 0.5 : log_uniform(prng, 2e-5, 0.35)) /
		fmax(plan->pulse_rate, 1);
	plan->inverted = chance(prng, 0.3);
	plan->one_edge = plan->capture == CAPTURE_KERNEL && chance(prng, 0.4);
	plan->pulse_loss = chance(prng, 0.2) ? 0.05 : 0;
	if (chance(prng, 0.2)) {
		plan->gap_from = prng_uniform(prng, 0, plan->seconds);
		plan->gap_until = plan->gap_from + prng_uniform(prng, 1, 12);
	}
	plan->crystal = prng_uniform(prng, -100e-6, 100e-6);
	plan->read_cost = log_uniform(prng, 20e-9, 2e-6);
	plan->slew_change =
		chance(prng, 0.5) ? log_uniform(prng, 1e-8, 1e-5) : 0;
}

void plan_generate(struct plan *plan, uint64_t seed)
{
	struct prng prng = { seed };

	do {
		*plan = plan_default();
		plan->seed = seed;
		draw_receiver(plan, &prng);
		draw_others(plan, &prng);
		draw_line(plan, &prng);
	} while (!draw_latency(plan, &prng));
	draw_pulse(plan, &prng);
}

bool plan_ordinary(const struct plan *plan)
{
	return plan_load(plan) <= 0.85 && plan->stall_share < 0.1;
}

/* Bytes that ctpd does not know may leave the second in honest doubt. */
bool plan_needs_pulse(const struct plan *plan)
{
	return plan_ordinary(plan) && plan->capture != CAPTURE_NONE &&
	       plan->pulse_rate == 1 && plan->width < 0.4 &&
	       plan->pulse_loss == 0 && plan->gap_until == 0;
}

void plan_show(const struct plan *plan)
{
	printf("  receiver: dialect %d, every %g s from %g, latency %.3f%+.3f, "
	       "jitter %.3f, filler %d: %zu before, %zu after\n",
	       plan->dialect, plan->period, plan->fraction, plan->latency,
	       plan->drift, plan->jitter, plan->filler, plan->head, plan->tail);
	for (unsigned i = 0; i < PLAN_STREAMS && plan->streams[i].rate > 0; i++)
		printf("  foreign: kind %d, %g a second%s\n",
		       plan->streams[i].kind, plan->streams[i].rate,
		       plan->streams[i].random ? " at random" : "");
	if (plan->rival)
		printf("  rival: kind %d, type %d, %zu bytes of GSV, talker %s at %.3f, %d s old\n",
		       plan->rival, plan->rival_type, plan->rival_list,
		       plan->rival_talker, plan->rival_phase, plan->rival_age);
	printf("  line: transport %d, %u baud, load %.2f, spacing %.4f, framing "
	       "%d (%u bytes, %.3f s), stalls %g of %.2f s%s\n",
	       plan->settings.transport, plan->baud, plan_load(plan),
	       plan->spacing, plan->framing, plan->chunk, plan->flush,
	       plan->stall_share, plan->stall,
	       plan->reorders ? ", reordered" : "");
	printf("  pulse: %s%s, %u Hz, %g s wide%s%s, loss %g; clock read %.0f ns\n",
	       capture_name(plan->capture), plan->unfed ? " (unfed)" : "",
	       plan->pulse_rate, plan->width,
	       plan->inverted ? ", inverted" : "",
	       plan->one_edge ? ", one edge" : "", plan->pulse_loss,
	       plan->read_cost * 1e9);
}
