#include "refclock/receiver.h"

#include <stdlib.h>
#include <string.h>

#define HEARTBEAT (NANOS_PER_SECOND * 5 / 4)

/* Of a faster receiver's epochs, one a second is timed. */
#define EPOCH_SPACING (950 * NANOS_PER_MILLI)

/* It is the promptest, if by this much: the others may be a repeater's. */
#define PROMPTER (40 * NANOS_PER_MILLI)

#define RECENT(receiver) (sizeof((receiver)->recent) / sizeof(nanos))
#define SAWTEETH(receiver)                                                     \
	(sizeof((receiver)->sawteeth) / sizeof *(receiver)->sawteeth)

void receiver_init(struct receiver *receiver,
		   const struct receiver_setup *setup, nanos now)
{
	struct receiver_status *status = &receiver->output.status;

	*receiver = (struct receiver){ .setup = *setup, .began = now };
	status->reason = REASON_STARTING;
	status->capture = setup->capture;
	if (learned_latency_valid(&setup->latency))
		status->latency = setup->latency;
	epochs_init(&receiver->epochs, setup->notbefore, setup->settings);
	memcpy(receiver->talkers.only, setup->settings->talker, TALKER_SIZE);
	search_init(&receiver->search, setup->settings, status->latency.baud,
		    setup->settings->transport == TRANSPORT_TTY &&
			    !setup->no_tty);
	status->baud = receiver->search.line.baud;
	timing_init(&receiver->timing, setup->settings, status);
}

static bool receiver_recent(const struct receiver *receiver, nanos then)
{
	return then && receiver->now - then < LIVELY;
}

/* What is wrong with an epoch, given all that is known beside its messages. */
static enum reason receiver_vet(const struct receiver *receiver,
				const struct epoch *epoch)
{
	const struct epochs *epochs = &receiver->epochs;
	enum leap_verdict count = LEAP_UNKNOWN;

	if (epoch->reason != REASON_NONE)
		return epoch->reason;
	if (epoch->stale_fix)
		return REASON_NO_FIX;
	if (burst_full(&receiver->burst, receiver->timing.arrival.settled))
		return REASON_OVERLOADED;
	if (talkers_disagree(&receiver->talkers, receiver->now) ||
	    receiver_recent(receiver, receiver->alternated))
		return REASON_TALKERS;
	if (epoch->doubtful &&
	    !timing_confirms(&receiver->timing, receiver->placing.start.late,
			     epoch->utc))
		return REASON_DATE_DOUBTFUL;
	if (epochs->has_count)
		count = leap_list_check_count(&receiver->setup.leaps,
					      epoch->utc / NANOS_PER_SECOND,
					      epochs->gps_utc);
	if (epochs->alarms[ALARM_GUESSED_COUNT] && count != LEAP_CONFIRMED)
		return REASON_NO_UTC;
	return count == LEAP_CONTRADICTED ? REASON_LEAP_COUNT : REASON_NONE;
}

static void receiver_apply_sawtooth(struct receiver *receiver,
				    struct reading *reading)
{
	int64_t second = receiver->timing.last_second / NANOS_PER_SECOND;

	for (size_t i = 0; i < SAWTEETH(receiver); i++) {
		struct sawtooth *tooth = &receiver->sawteeth[i];
		int ahead = tooth->on_gps ? receiver->epochs.gps_utc : 0;

		if (tooth->known &&
		    (second + ahead - GPS_EPOCH) % SECONDS_PER_WEEK ==
			    tooth->second) {
			reading->raw += nanos_from_seconds(tooth->error);
			tooth->known = false;
		}
	}
}

/* Whether a leap second may lie between two epochs. */
static bool month_turned(nanos before, nanos after)
{
	return after / NANOS_PER_SECOND >=
	       calendar_month_end(before / NANOS_PER_SECOND);
}

/* Whether an epoch came so soon after the last that the last was stale. */
static bool epoch_overtakes(nanos advance, nanos elapsed)
{
	return elapsed < advance / 2 ||
	       (advance < EPOCH_SPACING && elapsed < advance - PROMPTER);
}

static enum reason receiver_time(struct receiver *receiver,
				 const struct epoch *epoch)
{
	struct receiver_output *output = &receiver->output;
	nanos advance = epoch->utc - receiver->last.utc;
	nanos late = placing_take(&receiver->placing);
	struct sighting sighting = {
		.raw = late,
		.utc = epoch->utc,
		.doubt = { late - receiver->placing.start.early,
			   late - receiver->placing.start.loose },
		.overtakes =
			epoch_overtakes(advance, late - receiver->last.raw),
		.steps_back = receiver->stepped_back ||
			      advance < receiver->last_advance / 4 * 3 ||
			      month_turned(receiver->last.utc, epoch->utc),
	};
	struct reading reading = { 0 };
	enum reason reason;

	output->status.rollovers = epoch->rollovers;
	if (epoch->leap) {
		output->status.counts.dropped[RECEIVER_LEAP_SECOND]++;
		receiver->stepped_back = true;
		return output->status.reason;
	}
	if (advance >= 0 && advance < EPOCH_SPACING && !sighting.overtakes)
		return output->status.reason;
	receiver->last = sighting;
	receiver->last_advance = advance > 0 && advance < LIVELY ? advance : 0;
	receiver->stepped_back = false;
	receiver->timing.disowned = receiver->epochs.alarms[ALARM_PULSE] != 0;
	reason = timing_epoch(&receiver->timing, &sighting, &reading);
	if (reading.raw && reading.pulse)
		receiver_apply_sawtooth(receiver, &reading);
	/* An earlier epoch of the same read may have given one. */
	if (reading.raw || reason != REASON_NONE)
		output->reading = reading;
	return reason;
}

/*
 * An epoch that cannot be timed gives the reason only if no better one comes.
 */
static void receiver_pass_over(struct receiver *receiver, enum reason reason)
{
	if (reason == REASON_NONE)
		return;
	receiver->output.status.counts.invalid[reason]++;
	/* A stray ZDA says less than any other excuse. */
	if (reason != REASON_NO_VALIDITY || receiver->excuse == reason ||
	    !receiver_recent(receiver, receiver->excused)) {
		receiver->excuse = reason;
		receiver->excused = receiver->now;
	}
}

/* After an RMC, some receivers send a GLL that names the next second. */
static bool receiver_may_time(const struct receiver *receiver,
			      const struct epoch *epoch)
{
	return epoch->weighty && receiver->placing.start.late &&
	       (receiver->draft.timed || receiver->placing.complete_time ||
		epoch->reason != REASON_NONE || !receiver->last_complete_time);
}

/*
 * Returns whether a valid epoch has been given before, as by a second device
 * with the same talker. Two such that stay seconds apart are a fault.
 */
static bool receiver_repeats(struct receiver *receiver, nanos utc)
{
	nanos *recent = receiver->recent, newest = recent[0];
	size_t at = 0;

	while (at + 1 < RECENT(receiver) && recent[at] != utc)
		at++;
	receiver->stepped_back |= recent[at] == utc;
	/* One that takes the place of the next epoch is a step of the clock. */
	receiver->draft.repeated =
		recent[at] == utc &&
		receiver->placing.start.late - receiver->last.raw <
			NANOS_PER_SECOND * 3 / 4;
	memmove(recent + 1, recent, at * sizeof *recent);
	recent[0] = utc;
	if (receiver->draft.repeated) {
		receiver->output.status.counts
			.dropped[RECEIVER_REPEATED_EPOCH]++;
	} else if (newest - utc > NANOS_PER_SECOND * 3 / 2 &&
		   newest == receiver->last_new) {
		if (receiver_recent(receiver, receiver->reversed))
			receiver->alternated = receiver->now;
		receiver->reversed = receiver->now;
	}
	if (!receiver->draft.repeated)
		receiver->last_new = utc;
	return receiver->draft.repeated;
}

/* An epoch that was taken early comes again, with whatever was added to it. */
static void receiver_take(struct receiver *receiver, const struct epoch *epoch)
{
	struct receiver_status *status = &receiver->output.status;
	struct handling *draft = &receiver->draft;
	bool again = draft->taken, timed = receiver_may_time(receiver, epoch);
	enum reason reason;

	draft->taken = true;
	status->counts.epochs += !again;
	if (!again && timed && epoch->reason == REASON_NONE && !epoch->leap &&
	    receiver_repeats(receiver, epoch->utc))
		return;
	reason = receiver_vet(receiver, epoch);
	if (again && (reason == REASON_NONE || reason == status->reason))
		return;
	if (!timed || reason == REASON_NO_DATE) {
		receiver_pass_over(receiver, reason);
		return;
	}
	draft->timed = true;
	receiver->judged = receiver->now;
	if (reason == REASON_NONE)
		reason = receiver_time(receiver, epoch);
	else
		timing_break(&receiver->timing);
	status->reason = reason;
	status->counts.invalid[reason] += reason != REASON_NONE;
}

static void receiver_hear_leap(struct receiver *receiver,
			       const struct notice *notice)
{
	int64_t second = receiver->last.utc / NANOS_PER_SECOND;
	struct leap_event event = { calendar_month_end(second), 0 };

	/* At midnight itself, it is not certain which month is meant. */
	if (llabs(second - round_to(second, SECONDS_PER_DAY)) < 5)
		return;
	if (notice->news == NEWS_COUNTDOWN) {
		event.midnight =
			round_to(second + notice->seconds, SECONDS_PER_DAY);
		event.change = notice->change;
		if (event.midnight <= second ||
		    event.midnight - second > 366 * SECONDS_PER_DAY ||
		    calendar_month_end(event.midnight - 1) != event.midnight)
			return;
	} else if (notice->news == NEWS_PENDING) {
		/* The flag goes up months ahead of June or December. */
		if (calendar_date(second / SECONDS_PER_DAY).month % 6)
			return;
		event.change = 1;
		/* It has no sign, which only the list can supply. */
		if (leap_list_check_event(&receiver->setup.leaps, &event) ==
		    LEAP_CONTRADICTED)
			event.change = -1;
	}
	receiver->output.status.leap_disputed =
		leap_list_check_event(&receiver->setup.leaps, &event) ==
		LEAP_CONTRADICTED;
	if (!receiver->output.status.leap_disputed)
		receiver->output.leap = event;
}

static void receiver_close(struct receiver *receiver, const struct epoch *epoch)
{
	struct placing *placing = &receiver->placing;

	if (epoch->dated)
		burst_epoch(&receiver->burst, epoch->utc);
	receiver_take(receiver, epoch);
	if (receiver->draft.repeated)
		burst_mark(&receiver->burst, placing->begin, placing->end,
			   SENDER_RIVAL);
	else if (epoch->weighty)
		receiver->last_complete_time = placing->complete_time;
	placing_close(placing, epoch->weighty && !receiver->draft.repeated);
	receiver->draft = (struct handling){ 0 };
}

static void receiver_add(struct receiver *receiver, const struct notice *notice)
{
	struct placing *placing = &receiver->placing;
	uint64_t end = receiver->stream.offset;
	uint64_t begin = placing_run(placing, notice, end);
	bool again = receiver->epochs.draft.kinds & 1U << notice->kind;
	bool first = epochs_add(&receiver->epochs, notice);

	receiver->draft.waits = true;
	if (!epochs_heed(&receiver->epochs, notice))
		return;
	placing_add(placing, &receiver->burst, notice, begin, end, first);
	/* The same message with the same time, an epoch later. */
	if (again && !first && placing->start.late &&
	    receiver->now - placing->start.late > EPOCH_SPACING * 3 / 4)
		receiver->stepped_back = true;
}

/* Takes back what a talker said before it was found out. */
static void receiver_ignore(struct receiver *receiver,
			    const struct notice *notice)
{
	uint64_t end = receiver->stream.offset;

	receiver->output.status.counts.dropped[RECEIVER_OTHER_TALKER]++;
	burst_mark(&receiver->burst, end - notice->length, end, SENDER_RIVAL);
	if (notice->opinion > OPINION_GOOD)
		epochs_forget_doubt(&receiver->epochs, notice->kind);
	if (receiver->talkers.found_out)
		timing_break(&receiver->timing);
}

static void receiver_hear(void *context, const struct notice *notice)
{
	struct receiver *receiver = context;
	struct receiver_status *status = &receiver->output.status;
	uint64_t end = receiver->stream.offset;
	struct epoch epoch;

	if (notice->damaged) {
		status->counts.dropped[RECEIVER_BAD_CHECKSUM]++;
		return;
	}
	status->counts.messages++;
	receiver->heard[notice->protocol] = receiver->now;
	search_message(&receiver->search);
	if (epochs_heed(&receiver->epochs, notice) &&
	    !talkers_admit(&receiver->talkers, notice, receiver->now)) {
		receiver_ignore(receiver, notice);
		return;
	}
	burst_mark(&receiver->burst, end - notice->length, end, notice->sender);
	if (notice->sender == SENDER_OTHER)
		return;
	if (epochs_close(&receiver->epochs, notice, &epoch))
		receiver_close(receiver, &epoch);
	receiver_add(receiver, notice);
	if (notice->sawtooth.known)
		receiver->sawteeth[notice->sawtooth.second %
				   SAWTEETH(receiver)] = notice->sawtooth;
	if (notice->news != NEWS_NONE && status->reason == REASON_NONE)
		receiver_hear_leap(receiver, notice);
}

void receiver_bytes(struct receiver *receiver, const uint8_t *bytes,
		    size_t length, nanos now)
{
	receiver->now = now;
	receiver->output.status.counts.bytes += length;
	burst_read(&receiver->burst, length, now, receiver->search.line);
	search_bytes(&receiver->search, length, now);
	stream_feed(&receiver->stream, bytes, length, receiver_hear, receiver);
}

void receiver_capture(struct receiver *receiver, struct capture_edge edge)
{
	timing_edge(&receiver->timing, edge);
}

void receiver_change_capture(struct receiver *receiver, enum capture capture)
{
	receiver->output.status.capture = capture;
	timing_begin_pulse(&receiver->timing);
}

void receiver_edge_unplaced(struct receiver *receiver)
{
	receiver->output.status.counts.dropped[RECEIVER_UNPLACED_PULSE]++;
}

void receiver_inform(struct receiver *receiver, const struct estimate *estimate)
{
	receiver->timing.estimate = *estimate;
}

/*
 * An epoch need not wait for the next to close it, once it has its usual
 * messages or its burst is over. A later message can still take it back.
 */
static void receiver_take_early(struct receiver *receiver)
{
	struct epoch epoch;

	if (!receiver->draft.waits ||
	    (!receiver->draft.taken && !epochs_complete(&receiver->epochs) &&
	     receiver->now < burst_end(&receiver->burst)))
		return;
	receiver->draft.waits = false;
	if (epochs_peek(&receiver->epochs, &epoch) && epoch.dated &&
	    receiver_may_time(receiver, &epoch) &&
	    (epoch.reason != REASON_NONE || !epoch.stale_fix))
		receiver_take(receiver, &epoch);
}

/* The reason when no epoch has settled it lately. */
static enum reason receiver_diagnose(const struct receiver *receiver)
{
	const struct receiver_status *status = &receiver->output.status;

	if (!receiver->judged && receiver_recent(receiver, receiver->began))
		return REASON_STARTING;
	if (!receiver_recent(receiver, receiver->burst.last))
		return REASON_NO_BYTES;
	if (!status->protocols)
		return REASON_NO_PROTOCOL;
	if (receiver_recent(receiver, receiver->excused))
		return receiver->excuse;
	/* A receiver that has just stopped, or has just begun. */
	if (receiver->burst.last - receiver->judged < LIVELY / 2 ||
	    status->reason == REASON_NO_PROTOCOL)
		return status->reason;
	return status->other_fault == TALKER_BEHIND ? REASON_TALKERS
						    : REASON_NO_TIME;
}

static void receiver_report(struct receiver *receiver)
{
	const struct receiver_settings *settings = receiver->setup.settings;
	struct receiver_status *status = &receiver->output.status;

	status->protocols = 0;
	for (unsigned i = 0; i < PROTOCOL_COUNT; i++)
		if (receiver_recent(receiver, receiver->heard[i]))
			status->protocols |= 1U << i;
	talkers_report(&receiver->talkers, receiver->now, status);
	status->interference = receiver->epochs.alarms[ALARM_INTERFERENCE];
	if (settings->transport == TRANSPORT_PULSE) {
		status->reason = timing_alone(&receiver->timing, receiver->now,
					      &receiver->output.reading);
		if (status->reason &&
		    receiver_recent(receiver, receiver->began))
			status->reason = REASON_STARTING;
	} else if (!receiver_recent(receiver, receiver->judged)) {
		status->reason = receiver_diagnose(receiver);
	}
	status->baud = receiver->search.line.baud;
	status->parity = receiver->search.line.parity;
	status->searching =
		status->baud && !receiver->search.found &&
		(!settings->baud || settings->parity == PARITY_AUTO);
	status->baud_needed = status->reason == REASON_OVERLOADED
				      ? burst_baud_needed(&receiver->burst)
				      : 0;
	status->satellites = receiver->epochs.satellites;
	status->antenna = receiver->epochs.antenna;
	timing_report(&receiver->timing, receiver->now);
}

bool receiver_poll(struct receiver *receiver, nanos now,
		   struct receiver_output *output)
{
	struct receiver_output *held = &receiver->output;
	bool retuned = search_step(&receiver->search, now);

	receiver->now = now;
	receiver_take_early(receiver);
	receiver_report(receiver);
	if (held->status.reason != REASON_NONE)
		held->reading.raw = 0;
	if (!retuned && !held->reading.raw &&
	    held->status.reason == receiver->reason_sent &&
	    now - receiver->sent < HEARTBEAT)
		return false;
	held->status.counts.readings += held->reading.raw != 0;
	*output = *held;
	held->status.counts = (struct receiver_counts){ 0 };
	held->reading = (struct reading){ 0 };
	held->leap = (struct leap_event){ 0 };
	receiver->reason_sent = held->status.reason;
	receiver->sent = now;
	return true;
}

nanos receiver_deadline(const struct receiver *receiver)
{
	nanos deadline = receiver->sent + HEARTBEAT;

	if (receiver->draft.waits && burst_end(&receiver->burst) < deadline)
		return burst_end(&receiver->burst);
	return deadline;
}
