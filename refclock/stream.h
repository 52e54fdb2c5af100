/*
 * Finds the messages of every protocol in a stream of bytes.
 *
 * No decoder ever owns the stream. After each byte, each is asked whether one
 * of its messages ends there, and looks back to find out. So noise or a false
 * header cannot hide or delay a good message, and how the bytes were split
 * cannot matter.
 */
#ifndef REFCLOCK_STREAM_H
#define REFCLOCK_STREAM_H

#include "refclock/notice.h"

/** How far back a decoder may look: the longest message that is decoded. */
#define STREAM_HISTORY 512

struct fletcher {
	uint8_t a, b;
};

/** A UBX frame that is longer than the history. Only its start is kept. */
struct long_frame {
	uint64_t begin, end;
	uint64_t due; /* when the checksum has to catch up; 0 for no frame */
	struct fletcher first;
	uint8_t head[16];
};

/** Start it zeroed. */
struct stream {
	uint8_t bytes[4 * STREAM_HISTORY];
	size_t fresh;	 /* bytes after the first STREAM_HISTORY */
	uint64_t offset; /* in the stream */
	uint64_t spoken; /* where the last good message ended */
	/* The sizes of announced UBX frames, by the offset of their ends. */
	uint16_t ubx_ends[STREAM_HISTORY];
	/* The running UBX checksum, by offset, as far as `ubx_summed`. */
	struct fletcher ubx_sums[STREAM_HISTORY];
	uint64_t ubx_summed;
	struct long_frame ubx_long;
	/* The announced frame that reaches furthest. */
	uint64_t ubx_open_begin, ubx_open_end;
};

typedef void notice_sink(void *context, const struct notice *notice);

void stream_feed(struct stream *stream, const uint8_t *bytes, size_t length,
		 notice_sink *sink, void *context);

/*
 * The decoders, each called on its cue in stream.c. `end` points past the
 * newest byte. If a message ends there, they fill `notice`, which comes zeroed,
 * and return true.
 */
bool nmea_scan(struct stream *stream, const uint8_t *end,
	       struct notice *notice);
bool ubx_scan(struct stream *stream, const uint8_t *end, struct notice *notice);
bool tsip_scan(struct stream *stream, const uint8_t *end,
	       struct notice *notice);
bool tsipv1_scan(struct stream *stream, const uint8_t *end,
		 struct notice *notice);

#endif
