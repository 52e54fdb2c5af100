/* u-blox's binary protocol. Offsets are within the payload. */
#include <string.h>

#include "refclock/stream.h"

#define SYNC 2
#define HEADER 6
#define CHECKSUM 2

/* The longest that u-blox sends, RXM-RAWX with 255 signals, is just under. */
#define PAYLOAD_MAX 8192

/* In ms. Measurements are made near the epochs, which are multiples of it. */
#define EPOCH_GRID 25

#define CLASS_NAV 0x01
#define CLASS_RXM 0x02
#define CLASS_ESF 0x10
#define CLASS_HNR 0x28

static unsigned u2(const uint8_t *at)
{
	return at[0] | (unsigned)at[1] << 8;
}

static uint32_t u4(const uint8_t *at)
{
	return u2(at) | (uint32_t)u2(at + 2) << 16;
}

static int i1(const uint8_t *at)
{
	return *at < 128 ? *at : *at - 256;
}

static void mark_epoch(struct notice *notice, const uint8_t *payload)
{
	notice->has_tow = true;
	notice->tow = u4(payload);
}

/* Dead reckoning alone (type 1) takes no time from the sky. */
static enum opinion judge_fix(uint8_t type, uint8_t flags)
{
	return type >= 2 && type <= 5 && flags & 1 ? OPINION_GOOD
						   : OPINION_NO_FIX;
}

/* Both time messages have: bit 0 time of week, bit 1 week, bit 2 UTC. */
static enum opinion judge_time(uint8_t valid)
{
	if ((valid & 3) != 3)
		return OPINION_NO_FIX;
	return valid & 4 ? OPINION_GOOD : OPINION_NO_UTC;
}

static void read_calendar(struct notice *notice, const uint8_t *at,
			  const uint8_t *nano)
{
	notice_set_time(notice, at[4], at[5], at[6], (int32_t)u4(nano), 1);
	notice_set_date(notice, (struct date){ (int)u2(at), at[2], at[3] });
}

static void read_pvt(struct notice *notice, const uint8_t *payload, size_t size)
{
	(void)size;
	mark_epoch(notice, payload);
	if (payload[11] & 2)
		read_calendar(notice, payload + 4, payload + 16);
	notice->opinion = judge_fix(payload[20], payload[21]);
	if (notice->opinion == OPINION_GOOD && (payload[11] & 7) != 7)
		notice->opinion = OPINION_NO_UTC;
	notice->has_satellites = true;
	notice->satellites = payload[23];
}

static void read_timeutc(struct notice *notice, const uint8_t *payload,
			 size_t size)
{
	(void)size;
	mark_epoch(notice, payload);
	notice->opinion = judge_time(payload[19]);
	if (notice->opinion != OPINION_NO_FIX)
		read_calendar(notice, payload + 12, payload + 8);
}

static void read_timegps(struct notice *notice, const uint8_t *payload,
			 size_t size)
{
	nanos into = u4(payload) * NANOS_PER_MILLI + (int32_t)u4(payload + 4);

	(void)size;
	mark_epoch(notice, payload);
	notice->opinion = judge_time(payload[11]);
	if (notice->opinion == OPINION_GOOD)
		notice_set_gps_time(notice, u2(payload + 8), into,
				    i1(payload + 10));
}

static void read_sol(struct notice *notice, const uint8_t *payload, size_t size)
{
	(void)size;
	mark_epoch(notice, payload);
	notice->opinion = judge_fix(payload[10], payload[11]);
	notice->has_satellites = true;
	notice->satellites = payload[47];
}

/* Jamming and spoofing states: 0 not watched, 1 none, 2 and up an alarm. */
static void set_alarm(struct notice *notice, enum alarm alarm, unsigned state)
{
	if (state && notice->alarms[alarm] != FLAG_RAISED)
		notice->alarms[alarm] = flag_from(state > 1);
}

/* The jamming state "warning" means more noise, and a fix that is good. */
static void set_jamming(struct notice *notice, unsigned state)
{
	set_alarm(notice, ALARM_INTERFERENCE, state);
	set_alarm(notice, ALARM_JAMMING, state == 2 ? 1 : state);
}

static void set_antenna(struct notice *notice, uint8_t state)
{
	static const enum antenna states[] = {
		[2] = ANTENNA_OK, [3] = ANTENNA_SHORT, [4] = ANTENNA_OPEN
	};

	if (state <= 4 && states[state] > notice->antenna)
		notice->antenna = states[state];
}

static void read_status(struct notice *notice, const uint8_t *payload,
			size_t size)
{
	(void)size;
	mark_epoch(notice, payload);
	notice->opinion = judge_fix(payload[4], payload[5]);
	set_alarm(notice, ALARM_SPOOFING, payload[7] >> 3 & 3);
}

static void read_timels(struct notice *notice, const uint8_t *payload,
			size_t size)
{
	int change = i1(payload + 11);
	bool counted = payload[23] & 1, counting_down = payload[23] & 2;

	(void)size;
	if (payload[4] != 0)
		return;
	notice->has_count = true;
	notice->gps_utc = i1(payload + 9);
	notice->alarms[ALARM_GUESSED_COUNT] =
		flag_from(!counted || payload[8] == 0);
	if (payload[10] == 0)
		return;
	if (change == 0) {
		notice->news = NEWS_NO_LEAP;
	} else if (counting_down && (change == 1 || change == -1)) {
		notice->news = NEWS_COUNTDOWN;
		notice->change = change;
		notice->seconds = (int32_t)u4(payload + 12);
	}
}

static void read_tp(struct notice *notice, const uint8_t *payload, size_t size)
{
	bool on_utc = payload[14] & 1;
	unsigned system = payload[15] & 15;
	double error = (int32_t)u4(payload + 8) * 1e-12;

	(void)size;
	notice->alarms[ALARM_PULSE] = flag_from(payload[14] & 0x20);
	/* Galileo (3) counts seconds as GPS (0) does; the others do not. */
	if (payload[14] & 0x10 || (!on_utc && system != 0 && system != 3) ||
	    error < -1e-6 || error > 1e-6)
		return;
	notice->sawtooth =
		(struct sawtooth){ true, !on_utc, u4(payload) / 1000, error };
}

static void read_hw(struct notice *notice, const uint8_t *payload, size_t size)
{
	(void)size;
	set_antenna(notice, payload[20]);
	set_jamming(notice, payload[22] >> 2 & 3);
}

static void read_rf(struct notice *notice, const uint8_t *payload, size_t size)
{
	size_t blocks = payload[1];

	for (size_t i = 0; i < blocks; i++) {
		if (size == 4 + 24 * blocks) {
			set_jamming(notice, payload[4 + 24 * i + 1] & 3);
			set_antenna(notice, payload[4 + 24 * i + 2]);
		} else if (size == 4 + 20 * blocks) {
			set_antenna(notice, payload[4 + 20 * i + 1]);
		}
	}
}

static void read_sig(struct notice *notice, const uint8_t *payload, size_t size)
{
	unsigned jamming = 0, spoofing = 0; /* bit 0 is on if it is watched */

	if (payload[0] == 1 && size >= 12) {
		jamming = payload[4];
		spoofing = payload[8];
	} else if (payload[0] == 2 || payload[0] == 3) {
		jamming = payload[1];
		spoofing = payload[1] >> 3;
	}
	if (jamming & 1)
		set_jamming(notice, jamming >> 1 & 3);
	if (spoofing & 1)
		set_alarm(notice, ALARM_SPOOFING, spoofing >> 1 & 7);
}

static const struct message {
	uint8_t class, id;
	uint8_t size; /* at least; newer firmware may add to the end */
	enum notice_kind kind;
	void (*read)(struct notice *notice, const uint8_t *payload,
		     size_t size);
} messages[] = {
	{ 0x01, 0x07, 84, NOTICE_NAV_PVT, read_pvt },
	{ 0x01, 0x21, 20, NOTICE_NAV_TIMEUTC, read_timeutc },
	{ 0x01, 0x20, 16, NOTICE_NAV_TIMEGPS, read_timegps },
	{ 0x01, 0x06, 52, NOTICE_NAV_SOL, read_sol },
	{ 0x01, 0x03, 16, NOTICE_NAV_STATUS, read_status },
	{ 0x01, 0x26, 24, NOTICE_OTHER, read_timels },
	{ 0x0d, 0x01, 16, NOTICE_OTHER, read_tp },
	{ 0x0a, 0x09, 60, NOTICE_OTHER, read_hw },
	{ 0x0a, 0x38, 4, NOTICE_OTHER, read_rf },
	{ 0x27, 0x09, 4, NOTICE_OTHER, read_sig },
};

/* Running sums, so that frames which overlap cost one pass between them. */
static void sums_update(struct stream *stream, const uint8_t *end)
{
	struct fletcher *sums = stream->ubx_sums, last;
	uint64_t offset = stream->offset, behind = offset - stream->ubx_summed;

	if (behind >= STREAM_HISTORY)
		behind = STREAM_HISTORY - 1;
	for (last = sums[(offset - behind) % STREAM_HISTORY]; behind;
	     behind--) {
		last.a += *(end - behind);
		last.b += last.a;
		sums[(offset - behind + 1) % STREAM_HISTORY] = last;
	}
	stream->ubx_summed = offset;
}

static struct fletcher sums_at(const struct stream *stream, uint64_t offset)
{
	return stream->ubx_sums[offset % STREAM_HISTORY];
}

/* `first` is the running sum after the frame's two sync bytes. */
static bool frame_sound(const struct stream *stream, const uint8_t *end,
			unsigned size, struct fletcher first)
{
	struct fletcher last = sums_at(stream, stream->offset - CHECKSUM);
	unsigned covered = size - SYNC - CHECKSUM;

	return (uint8_t)(last.a - first.a) == end[-2] &&
	       (uint8_t)(last.b - first.b - covered * first.a) == end[-1];
}

/* RXM-RAWX gives the time of week in seconds, as a double. */
static void mark_measurement(struct notice *notice, const uint8_t *payload)
{
	uint64_t bits = u4(payload) | (uint64_t)u4(payload + 4) << 32;
	double tow;

	memcpy(&tow, &bits, sizeof tow);
	notice->has_tow = tow >= 0 && tow < SECONDS_PER_WEEK;
	notice->tow =
		notice->has_tow
			? (uint32_t)round_to((int64_t)(tow * 1000), EPOCH_GRID)
			: 0;
}

/* What the first bytes of any frame show: its epoch, or that it has none. */
static void read_head(struct notice *notice, const uint8_t *frame, size_t size)
{
	/* These start with a version: ODO, HPPOSECEF, HPPOSLLH, SVIN,
	 * RELPOSNED. */
	static const uint8_t versioned[] = { 0x09, 0x13, 0x14, 0x3b, 0x3c };
	const uint8_t *payload = frame + HEADER;

	notice->length = (unsigned)size;
	if (frame[2] == CLASS_ESF || frame[2] == CLASS_HNR)
		notice->sender = SENDER_OTHER;
	if (size < HEADER + 8 + CHECKSUM)
		return;
	if (frame[2] == CLASS_NAV)
		mark_epoch(notice, memchr(versioned, frame[3], sizeof versioned)
					   ? payload + 4
					   : payload);
	else if (frame[2] == CLASS_RXM && frame[3] == 0x15)
		mark_measurement(notice, payload);
}

static void read_frame(struct notice *notice, const uint8_t *frame, size_t size)
{
	size_t payload = size - HEADER - CHECKSUM;

	read_head(notice, frame, size);
	for (size_t i = 0; i < sizeof messages / sizeof *messages; i++) {
		const struct message *message = &messages[i];

		if (message->class == frame[2] && message->id == frame[3] &&
		    payload >= message->size) {
			notice->kind = message->kind;
			message->read(notice, frame + HEADER, payload);
		}
	}
}

/* A header only books the place where its frame would end. */
static void frame_book(struct stream *stream, unsigned payload)
{
	struct long_frame *frame = &stream->ubx_long;
	unsigned size = HEADER + payload + CHECKSUM;
	uint64_t begin = stream->offset - HEADER, end = begin + size;

	if (payload > PAYLOAD_MAX)
		return;
	if (size <= STREAM_HISTORY)
		stream->ubx_ends[end % STREAM_HISTORY] = (uint16_t)size;
	else if (!frame->due || frame->begin < stream->spoken)
		*frame = (struct long_frame){ .begin = begin,
					      .end = end,
					      .due = begin +
						     sizeof frame->head };
	else
		return;
	if (stream->offset >= stream->ubx_open_end ||
	    stream->ubx_open_begin < stream->spoken) {
		stream->ubx_open_begin = begin;
		stream->ubx_open_end = end;
	}
}

/* Returns whether the long frame ends here. */
static bool long_frame_scan(struct stream *stream, const uint8_t *end,
			    struct notice *notice)
{
	struct long_frame *frame = &stream->ubx_long;
	unsigned size = (unsigned)(frame->end - frame->begin);

	frame->due = 0;
	if (frame->begin < stream->spoken)
		return false;
	sums_update(stream, end);
	if (stream->offset == frame->begin + sizeof frame->head) {
		memcpy(frame->head, end - sizeof frame->head,
		       sizeof frame->head);
		frame->first = sums_at(stream, frame->begin + SYNC);
	}
	if (stream->offset < frame->end) {
		frame->due = stream->offset + STREAM_HISTORY / 2;
		if (frame->due > frame->end)
			frame->due = frame->end;
		return false;
	}
	notice->damaged = !frame_sound(stream, end, size, frame->first);
	if (!notice->damaged)
		read_head(notice, frame->head, size);
	return true;
}

bool ubx_scan(struct stream *stream, const uint8_t *end, struct notice *notice)
{
	uint16_t *due = &stream->ubx_ends[stream->offset % STREAM_HISTORY];
	unsigned size = *due;

	*due = 0;
	if (end[-HEADER] == 0xb5 && end[1 - HEADER] == 0x62)
		frame_book(stream, u2(end - 2));
	if (stream->offset == stream->ubx_long.due &&
	    long_frame_scan(stream, end, notice) && !(notice->damaged && size))
		return true;
	/*
	 * The checksum is too weak to overrule a good message inside the frame.
	 */
	if (!size || stream->offset - size < stream->spoken)
		return notice->damaged;
	sums_update(stream, end);
	notice->damaged =
		!frame_sound(stream, end, size,
			     sums_at(stream, stream->offset - size + SYNC));
	if (!notice->damaged)
		read_frame(notice, end - size, size);
	return true;
}
