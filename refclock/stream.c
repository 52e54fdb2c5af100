#include "refclock/stream.h"

#include <string.h>

#include "refclock/trimble.h"

/* Quick tests that spare the decoders nearly every byte. */

static bool nmea_cue(const struct stream *stream, const uint8_t *end)
{
	(void)stream;
	return end[-3] == '*' || end[-1] == '\r' || end[-1] == '\n';
}

static bool ubx_cue(const struct stream *stream, const uint8_t *end)
{
	return end[-6] == 0xb5 || stream->offset == stream->ubx_long.due ||
	       stream->ubx_ends[stream->offset % STREAM_HISTORY];
}

static bool trimble_cue(const struct stream *stream, const uint8_t *end)
{
	(void)stream;
	return end[-1] == TRIMBLE_ETX && end[-2] == TRIMBLE_DLE;
}

static const struct {
	bool (*cue)(const struct stream *stream, const uint8_t *end);
	bool (*scan)(struct stream *stream, const uint8_t *end,
		     struct notice *notice);
} decoders[PROTOCOL_COUNT] = {
	[PROTOCOL_NMEA] = { nmea_cue, nmea_scan },
	[PROTOCOL_UBX] = { ubx_cue, ubx_scan },
	[PROTOCOL_TSIP] = { trimble_cue, tsip_scan },
	[PROTOCOL_TSIP_V1] = { trimble_cue, tsipv1_scan },
};

/* A payload may look like a damaged message. Its own checksum will tell. */
static bool stream_in_frame(const struct stream *stream)
{
	return stream->offset < stream->ubx_open_end &&
	       stream->ubx_open_begin >= stream->spoken;
}

static void stream_scan(struct stream *stream, const uint8_t *bytes,
			size_t length, notice_sink *sink, void *context)
{
	struct notice notice = { 0 };

	for (const uint8_t *end = bytes + 1; end <= bytes + length; end++) {
		stream->offset++;
#pragma GCC unroll 4
		for (unsigned p = 0; p < PROTOCOL_COUNT; p++) {
			if (!decoders[p].cue(stream, end) ||
			    !decoders[p].scan(stream, end, &notice))
				continue;
			notice.protocol = (enum protocol)p;
			if (!notice.damaged)
				stream->spoken = stream->offset;
			if (!notice.damaged || !stream_in_frame(stream))
				sink(context, &notice);
			notice = (struct notice){ 0 };
		}
	}
}

void stream_feed(struct stream *stream, const uint8_t *bytes, size_t length,
		 notice_sink *sink, void *context)
{
	while (length) {
		uint8_t *fresh = stream->bytes + STREAM_HISTORY + stream->fresh;
		size_t room =
			sizeof stream->bytes - STREAM_HISTORY - stream->fresh;
		size_t count = length < room ? length : room;

		memcpy(fresh, bytes, count);
		stream_scan(stream, fresh, count, sink, context);
		stream->fresh += count;
		if (count == room) {
			memcpy(stream->bytes, stream->bytes + stream->fresh,
			       STREAM_HISTORY);
			stream->fresh = 0;
		}
		bytes += count;
		length -= count;
	}
}
