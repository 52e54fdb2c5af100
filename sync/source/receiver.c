#include "sync/source/receiver.h"

#include <math.h>
#include <stdlib.h>

/* Some receivers speak every other second, and one epoch may be lost. */
#define SILENCE (5 * NANOS_PER_SECOND)

/* How long the last pulses stand in while serial time confirms them. */
#define PULSE_COAST (600 * NANOS_PER_SECOND)

#define OUTLIER_DEVIATIONS 6.0

/* Readings in a row that prove a step: outside the range, and inside it. */
#define STEP_SUSPECTS 3
#define STEP_STRAYS 8

static void stream_start(struct stream *stream, nanos offset,
			 const struct band *band)
{
	track_start(&stream->track, band->at, offset,
		    range_width(band->range) / 20);
	stream->band = *band;
	stream->suspects = 0;
	stream->strays = 0;
}

/* The node's frequency may have been learned from a liar. */
static struct range stream_range(const struct stream *stream, nanos when,
				 struct ageing ageing)
{
	if (stream->track.count < 2)
		ageing = (struct ageing){ .rate = DRIFT_UNLEARNED };
	else
		ageing.rate +=
			fabs(stream->track.line.slope - ageing.frequency);
	return band_at(&stream->band, when, ageing);
}

static bool stream_stepped(struct stream *stream, const struct band *band)
{
	/* A wrong frequency may be why the readings left the range. */
	struct ageing any = { .rate = DRIFT_UNLEARNED };

	if (!range_overlaps(band_at(&stream->suspect, band->at, any),
			    band->range))
		stream->suspects = 0;
	stream->suspect = *band;
	return ++stream->suspects >= STEP_SUSPECTS;
}

static bool stream_strayed(struct stream *stream, double surprise)
{
	int side = surprise < 0 ? -1 : 1;

	stream->strays =
		stream->strays * side > 0 ? stream->strays + side : side;
	return abs(stream->strays) >= STEP_STRAYS;
}

static enum cause stream_read(struct stream *stream, nanos offset,
			      const struct band *band, struct ageing ageing)
{
	double surprise;

	if (stream->track.count == 0 ||
	    band->at - stream->band.at > PULSE_COAST) {
		stream_start(stream, offset, band);
		return CAUSE_NONE;
	}
	if (band->at <= stream->track.line.at)
		return CAUSE_STALE;
	if (!range_overlaps(stream_range(stream, band->at, ageing),
			    band->range)) {
		if (!stream_stepped(stream, band))
			return CAUSE_OUTLIER;
		stream_start(stream, offset, band);
		return CAUSE_NONE;
	}
	stream->suspects = 0;
	surprise = track_update(&stream->track, band->at, offset);
	if (fabs(surprise) > OUTLIER_DEVIATIONS) {
		if (!stream_strayed(stream, surprise))
			return CAUSE_OUTLIER;
		stream_start(stream, offset, band);
	}
	stream->strays = 0;
	stream->band = *band;
	return CAUSE_NONE;
}

enum cause receiver_read(struct receiver *receiver, bool pulse, nanos offset,
			 const struct band *band, struct ageing ageing,
			 nanos now)
{
	struct stream *stream = pulse ? &receiver->pulse : &receiver->serial;
	enum cause cause = stream_read(stream, offset, band, ageing);

	if (cause == CAUSE_STALE)
		return cause;
	receiver->doubtful = stream->suspects > 0;
	if (receiver->doubtful)
		return stream->suspects > 1 ? CAUSE_JUMPED : cause;
	receiver->live = true;
	receiver->heard = now;
	stream->heard = now;
	/* A pulse is only as good as the second that serial time names. */
	if (!pulse &&
	    !range_overlaps(stream_range(&receiver->pulse, band->at, ageing),
			    band->range))
		receiver->pulse.track.count = 0;
	return cause;
}

bool receiver_steady(const struct receiver *receiver, bool pulse)
{
	return (pulse ? &receiver->pulse : &receiver->serial)->track.count >
	       STEP_SUSPECTS;
}

bool receiver_pulsing(const struct receiver *receiver, nanos now)
{
	return receiver->pulse.track.count > 0 &&
	       now - receiver->pulse.heard <= SILENCE;
}

static struct source stream_source(const struct stream *stream, nanos now,
				   struct ageing ageing)
{
	double age = nanos_to_seconds(now - stream->track.line.at);
	struct source source = { stream_range(stream, now, ageing),
				 line_move(&stream->track.line, now),
				 stream->track.variance,
				 sqrt(stream->track.slope_variance), age };
	/* Or each lost reading would shift the blend of unequal latencies. */
	bool fresh = now - stream->heard <= SILENCE;

	source.variance +=
		stream->track.slope_variance * age * age +
		source_bias_variance(fresh ? stream->band.range : source.range);
	return source;
}

bool receiver_source(const struct receiver *receiver, nanos now,
		     struct ageing ageing, struct source *source)
{
	struct source coasting;

	if (!receiver->live || now - receiver->heard > SILENCE)
		return false;
	if (receiver_pulsing(receiver, now)) {
		*source = stream_source(&receiver->pulse, now, ageing);
		return true;
	}
	if (receiver->serial.track.count == 0)
		return false;
	*source = stream_source(&receiver->serial, now, ageing);
	if (receiver->pulse.track.count == 0 ||
	    now - receiver->pulse.band.at > PULSE_COAST)
		return true;
	coasting = stream_source(&receiver->pulse, now, ageing);
	if (range_width(coasting.range) < range_width(source->range))
		*source = coasting;
	return true;
}
