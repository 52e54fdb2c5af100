#include "plugin/engine/channel.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "plugin/engine/numbering.h"
#include "refclock/calendar.h"

/* An honest reader sends one or two messages a second. */
#define DRAIN_LIMIT 32

/* No honest count grows faster, so the sums cannot be made to wrap. */
#define COUNT_LIMIT (UINT64_C(1) << 32)

#define COUNTERS (sizeof(struct receiver_counts) / sizeof(uint64_t))

/* Reading a bool that holds anything but 0 or 1 is undefined. */
static bool bool_sound(const bool *flag)
{
	return *(const unsigned char *)flag <= 1;
}

static bool within(double value, double low, double high)
{
	return value >= low && value <= high;
}

static bool rate_sound(unsigned baud)
{
	return !baud || baud_supported(baud);
}

static bool counts_sound(const struct receiver_counts *counts)
{
	uint64_t values[COUNTERS];

	memcpy(values, counts, sizeof values);
	for (size_t i = 0; i < COUNTERS; i++)
		if (values[i] > COUNT_LIMIT)
			return false;
	return true;
}

static void counts_add(struct receiver_counts *sum,
		       const struct receiver_counts *more)
{
	uint64_t sums[COUNTERS], values[COUNTERS];

	memcpy(sums, sum, sizeof sums);
	memcpy(values, more, sizeof values);
	for (size_t i = 0; i < COUNTERS; i++)
		sums[i] += values[i];
	memcpy(sum, sums, sizeof sums);
}

static bool talker_sound(const char id[TALKER_SIZE])
{
	for (unsigned i = 0; i < TALKER_SIZE - 1; i++)
		if (id[i] && (id[i] < ' ' || id[i] > '~'))
			return false;
	return !id[TALKER_SIZE - 1];
}

static bool status_sound(const struct receiver_status *status)
{
	return (unsigned)status->reason < REASON_COUNT &&
	       rate_sound(status->baud) && rate_sound(status->baud_needed) &&
	       (unsigned)status->parity <= PARITY_EVEN &&
	       status->protocols < 1U << PROTOCOL_COUNT &&
	       within(status->satellites, -1, UINT8_MAX) &&
	       (unsigned)status->antenna < ANTENNA_COUNT &&
	       status->rollovers <= UINT8_MAX &&
	       (unsigned)status->capture < CAPTURE_COUNT &&
	       (unsigned)status->pulse < PULSE_STATE_COUNT &&
	       (unsigned)status->edge <= EDGE_CLEAR &&
	       within(status->pulse_width, 0, 1) &&
	       within(status->pulse_jitter, 0, 1) &&
	       !isinf(status->latency_seen) &&
	       learned_latency_valid(&status->latency) &&
	       talker_sound(status->talker) &&
	       talker_sound(status->other_talker) &&
	       (unsigned)status->other_fault < TALKER_FAULT_COUNT &&
	       bool_sound(&status->interference) &&
	       bool_sound(&status->searching) &&
	       bool_sound(&status->leap_disputed) &&
	       counts_sound(&status->counts);
}

static bool reading_sound(const struct reading *reading)
{
	const double widest = LATENCY_HIGHEST - LATENCY_LOWEST;

	return nanos_valid(reading->raw) && nanos_valid(reading->utc) &&
	       within(reading->below, 0, widest) &&
	       within(reading->above, 0, widest) && bool_sound(&reading->pulse);
}

static bool leap_sound(const struct leap_event *leap)
{
	return leap->midnight == 0 ||
	       (leap->midnight > 0 &&
		leap->midnight < NANOS_LIMIT / NANOS_PER_SECOND &&
		calendar_month_end(leap->midnight - 1) == leap->midnight &&
		within(leap->change, -1, 1));
}

bool receiver_output_parse(struct receiver_output *output, const void *bytes,
			   size_t length)
{
	if (length != sizeof *output)
		return false;
	memcpy(output, bytes, length);
	return status_sound(&output->status) &&
	       reading_sound(&output->reading) && leap_sound(&output->leap);
}

void channel_init(struct channel *channel, int fd, unsigned slot)
{
	*channel = (struct channel){ .fd = fd, .slot = slot };
}

void channel_configure(struct channel *channel, struct node *node,
		       const struct receiver_settings *receivers,
		       const struct node_config *config)
{
	channel->config = config;
	channel->numbering = REASON_UNNUMBERED;
	for (unsigned slot = 0; slot < config->receivers; slot++)
		if (receivers[slot].transport == TRANSPORT_PULSE)
			channel->pulses |= 1U << slot;
	if (receivers[channel->slot].noselect)
		node_receiver_set_role(node, channel->slot, ROLE_NOSELECT);
	else if (channel->pulses >> channel->slot & 1)
		node_receiver_set_role(node, channel->slot, ROLE_PULSE);
}

static void channel_number(struct channel *channel, const struct node *node,
			   struct receiver_output *output, nanos now)
{
	if (!(channel->pulses >> channel->slot & 1) ||
	    output->status.reason != REASON_NONE)
		return;
	if (output->reading.raw) {
		channel->numbering =
			numbering_apply(node, channel->config, channel->pulses,
					&output->reading, now);
		output->status.counts.invalid[channel->numbering] +=
			channel->numbering != REASON_NONE;
	}
	output->status.reason = channel->numbering;
	if (channel->numbering != REASON_NONE)
		output->status.pulse = PULSE_UNPAIRED;
	output->leap.midnight = 0;
}

static void channel_apply(struct channel *channel, struct node *node,
			  struct receiver_output *output, nanos now)
{
	struct estimate estimate = node_estimate(node, now);

	channel_number(channel, node, output, now);
	quarantine_apply(&channel->quarantine, output, &estimate, now);
	counts_add(&output->status.counts, &channel->status.counts);
	channel->status = output->status;
	channel->heard = true;
	channel->last = now;
	if (output->status.reason == REASON_JUMP) {
		node_receiver_jumped(node, channel->slot);
		return;
	}
	if (output->status.reason != REASON_NONE) {
		node_receiver_withdraw(node, channel->slot);
		return;
	}
	if (output->leap.midnight)
		node_receiver_leap(node, channel->slot, &output->leap);
	/* The node counts what it refuses. */
	if (output->reading.raw)
		node_receiver_read(node, channel->slot, &output->reading, now);
}

void channel_drain(struct channel *channel, struct node *node, nanos now)
{
	for (unsigned i = 0; i < DRAIN_LIMIT; i++) {
		struct receiver_output output;
		char bytes[sizeof output + 1];
		ssize_t length = read(channel->fd, bytes, sizeof bytes);

		if (length <= 0)
			return;
		if (receiver_output_parse(&output, bytes, (size_t)length))
			channel_apply(channel, node, &output, now);
		else
			channel->bad++;
	}
}
