#include "plugin/engine/report/describe_receiver.h"

#include <stdio.h>
#include <string.h>

/* A reader speaks every second, with bytes or without. */
#define READER_SILENCE (10 * NANOS_PER_SECOND)

static void line_describe(struct receiver_description *room,
			  const struct receiver_status *status)
{
	Status__Receiver *message = &room->message;

	for (unsigned i = 0; i < PROTOCOL_COUNT; i++) {
		size_t used = strlen(room->protocols);

		if (status->protocols & 1U << i)
			snprintf(room->protocols + used,
				 sizeof room->protocols - used, "%s%s",
				 used ? "+" : "", protocol_name(i));
	}
	message->protocols = room->protocols;
	if (status->baud) {
		SET(message, baud, status->baud);
		SET_TEXT(message, parity, parity_name(status->parity));
	}
	SET(message, searching, status->searching);
	if (status->baud_needed)
		SET(message, baud_needed, status->baud_needed);
	if (status->satellites >= 0)
		SET(message, satellites, (unsigned)status->satellites);
	SET_TEXT(message, antenna, antenna_name(status->antenna));
	SET(message, rollovers, status->rollovers);
	SET(message, leap_disputed, status->leap_disputed);
	SET(message, jamming_warning, status->interference);
	if (strcmp(status->talker, TALKER_BINARY) != 0)
		SET_TEXT(message, talker, status->talker);
	SET_TEXT(message, other_talker, status->other_talker);
	SET_TEXT(message, other_talker_fault,
		 talker_fault_name(status->other_fault));
}

static void timing_describe(Status__Receiver *message,
			    const struct receiver_status *status)
{
	SET_TEXT(message, capture, capture_name(status->capture));
	SET_TEXT(message, pulse_state, pulse_state_name(status->pulse));
	SET_TEXT(message, pulse_reason, pulse_state_text(status->pulse));
	if (status->edge != EDGE_AUTO)
		SET_TEXT(message, edge, edge_name(status->edge));
	if (status->pulse_width > 0)
		SET_REAL(message, pulse_width, status->pulse_width);
	if (status->pulse_jitter > 0)
		SET_REAL(message, pulse_jitter, status->pulse_jitter);
	SET_REAL(message, latency, status->latency_seen);
	if (status->latency.seconds) {
		SET_REAL(message, latency_min, status->latency.low);
		SET_REAL(message, latency_max, status->latency.high);
	}
}

static void counts_describe(Status__Receiver *message, struct tally *tally,
			    const struct channel *channel)
{
	const struct receiver_counts *counts = &channel->status.counts;

	SET(message, bytes, counts->bytes);
	SET(message, messages, counts->messages);
	SET(message, epochs, counts->epochs);
	SET(message, pulses, counts->pulses);
	TALLY_ARRAY(tally, counts->invalid, reason_name);
	TALLY_ARRAY(tally, counts->dropped, receiver_drop_name);
	tally_add(tally, "bad_reader_message", channel->bad);
}

static void fault_describe(Status__Source *source, enum source_state state,
			   const char *name, const char *text)
{
	SET_TEXT(source, state, source_state_name(state));
	SET_WHY(source, name, text);
	SET_TEXT(source->receiver, cause, name);
}

static void reader_describe(Status__Source *source,
			    struct receiver_description *room,
			    const struct receiver_status *status)
{
	line_describe(room, status);
	timing_describe(&room->message, status);
	receiver_explain(status, room->reason);
	if (status->reason != REASON_NONE)
		fault_describe(source, reason_state(status->reason),
			       reason_name(status->reason), room->reason);
	else if (!*source->cause)
		source->reason =
			*room->port_reason ? room->port_reason : room->reason;
}

void describe_receiver(Status__Source *source, struct tally *tally,
		       struct receiver_description *room,
		       const struct snapshot_receiver *receiver, nanos now)
{
	const struct channel *channel = receiver->channel;
	enum device_fault fault = receiver->trouble.fault;
	Status__Receiver *message = source->receiver = &room->message;

	*room = (struct receiver_description){ STATUS__RECEIVER__INIT, "", "",
					       "" };
	SET_TEXT(source, name, receiver->settings->name);
	SET_TEXT(message, device, receiver->settings->device);
	SET_TEXT(message, pps,
		 receiver->settings->pps == PPS_LINE
			 ? modem_line_name(receiver->settings->modem_line)
			 : receiver->settings->pps_path);
	SET(message, pulse_declined, receiver->settings->pps == PPS_NONE);
	SET(message, restarts, receiver->restarts);
	counts_describe(message, tally, channel);
	if (fault != DEVICE_OK) {
		device_explain(&receiver->trouble, room->port_reason);
		SET_TEXT(message, port_cause, device_fault_name(fault));
		SET_TEXT(message, holder, receiver->trouble.holder);
		message->port_reason = room->port_reason;
	}

	if (fault != DEVICE_OK && fault < DEVICE_SHARED)
		fault_describe(source, SOURCE_SILENT, message->port_cause,
			       message->port_reason);
	else if (!channel->heard)
		fault_describe(source, SOURCE_SILENT,
			       reason_name(REASON_STARTING),
			       reason_text(REASON_STARTING));
	else if (now - channel->last > READER_SILENCE)
		fault_describe(source, SOURCE_SILENT, "reader_stuck",
			       "its reader does not answer");
	else
		reader_describe(source, room, &channel->status);
}
