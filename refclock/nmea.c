/* NMEA 0183: RMC, ZDA, GGA, GLL and GNS, from any talker. */
#include <string.h>

#include "refclock/stream.h"

#define MAX_FIELDS 13
#define ADDRESS_LENGTH 5

struct field {
	const uint8_t *text;
	size_t length;
};

/* The value of `count` digits from `at` on, or -1. */
static int digits(struct field field, size_t at, size_t count)
{
	int value = 0;

	if (count == 0 || count > 9 || at + count > field.length)
		return -1;
	for (size_t i = at; i < at + count; i++) {
		if (field.text[i] < '0' || field.text[i] > '9')
			return -1;
		value = value * 10 + field.text[i] - '0';
	}
	return value;
}

static int number(struct field field)
{
	return digits(field, 0, field.length);
}

static bool has_any(struct field field, const char *letters)
{
	for (size_t i = 0; i < field.length; i++)
		if (strchr(letters, field.text[i]))
			return true;
	return false;
}

static void read_time(struct notice *notice, struct field field)
{
	nanos resolution = NANOS_PER_SECOND, fraction = 0;

	if (field.length > 6 && field.text[6] != '.')
		return;
	for (size_t i = 7; i < field.length; i++) {
		int digit = digits(field, i, 1);

		if (digit < 0)
			return;
		if (resolution > 1) {
			resolution /= 10;
			fraction += digit * resolution;
		}
	}
	notice_set_time(notice, digits(field, 0, 2), digits(field, 2, 2),
			digits(field, 4, 2), fraction, resolution);
}

static void read_satellites(struct notice *notice, struct field field)
{
	notice->satellites = number(field);
	notice->has_satellites =
		notice->satellites >= 0 && notice->satellites <= UINT8_MAX;
}

static enum opinion good_if(bool fix)
{
	return fix ? OPINION_GOOD : OPINION_NO_FIX;
}

/* Status A is not enough if the mode is none, estimated or simulator. */
static enum opinion judge_status(struct field status, struct field mode)
{
	return good_if(status.length == 1 && has_any(status, "AD") &&
		       !has_any(mode, "NES"));
}

static int full_year(int year)
{
	if (year < 0 || year > 99)
		return year;
	return year + (year < 80 ? 2000 : 1900);
}

static void read_rmc(struct notice *notice, const struct field *fields)
{
	struct field date = fields[9];

	read_time(notice, fields[1]);
	notice->opinion = judge_status(fields[2], fields[12]);
	if (date.length == 6)
		notice_set_date(notice,
				(struct date){ full_year(digits(date, 4, 2)),
					       digits(date, 2, 2),
					       digits(date, 0, 2) });
}

static void read_zda(struct notice *notice, const struct field *fields)
{
	read_time(notice, fields[1]);
	notice_set_date(notice,
			(struct date){ full_year(number(fields[4])),
				       number(fields[3]), number(fields[2]) });
}

static void read_gga(struct notice *notice, const struct field *fields)
{
	int quality = number(fields[6]);

	read_time(notice, fields[1]);
	read_satellites(notice, fields[7]);
	/* 7 is a position entered by hand, which says nothing of the time. */
	if (quality != 7)
		notice->opinion =
			good_if((quality >= 1 && quality <= 5) || quality == 9);
}

static void read_gll(struct notice *notice, const struct field *fields)
{
	read_time(notice, fields[5]);
	/* Before version 2 the sentence ends earlier. */
	if (fields[6].text)
		notice->opinion = judge_status(fields[6], fields[7]);
}

static void read_gns(struct notice *notice, const struct field *fields)
{
	read_time(notice, fields[1]);
	/* A GNS for one constellation of several leaves the modes empty. */
	if (fields[6].length) {
		notice->opinion = good_if(has_any(fields[6], "ADPRF"));
		read_satellites(notice, fields[7]);
	}
}

static const struct sentence {
	char type[4];
	enum notice_kind kind;
	void (*read)(struct notice *notice, const struct field *fields);
} sentences[] = {
	{ "RMC", NOTICE_RMC, read_rmc }, { "ZDA", NOTICE_ZDA, read_zda },
	{ "GGA", NOTICE_GGA, read_gga }, { "GLL", NOTICE_GLL, read_gll },
	{ "GNS", NOTICE_GNS, read_gns },
};

static void read_fields(struct notice *notice, const struct sentence *sentence,
			const uint8_t *text, const uint8_t *end)
{
	struct field fields[MAX_FIELDS] = { 0 };

	for (size_t i = 0; i < MAX_FIELDS && text <= end; i++) {
		fields[i].text = text;
		while (text < end && *text != ',')
			text++;
		fields[i].length = (size_t)(text++ - fields[i].text);
	}
	notice->kind = sentence->kind;
	sentence->read(notice, fields);
}

static bool is_any(const uint8_t *type, const char *types)
{
	for (; *types; types += 3)
		if (memcmp(type, types, 3) == 0)
			return true;
	return false;
}

static enum sender guess_sender(const struct notice *notice,
				const uint8_t *text)
{
	bool gnss = talker_is_gnss(notice->talker);

	if (text[0] == 'P')
		return memcmp(text, "PUBX,", 5) == 0 ? SENDER_RECEIVER
						     : SENDER_UNKNOWN;
	if (is_any(text + 2, "GSV"
			     "GSA"))
		return gnss ? SENDER_RECEIVER : SENDER_UNKNOWN;
	/* A satellite compass gives its heading between epochs. */
	return gnss && !is_any(text + 2, "HDT"
					 "HDG"
					 "HDM"
					 "THS"
					 "ROT")
		       ? SENDER_UNKNOWN
		       : SENDER_OTHER;
}

/* Returns whether it is one of the sentences above. */
static bool read_sentence(struct notice *notice, const uint8_t *text,
			  const uint8_t *end)
{
	memcpy(notice->talker, text, TALKER_SIZE - 1);
	notice->length = (unsigned)(end - text) + 1;
	if (text[-1] == '!') {
		notice->sender = SENDER_OTHER;
		return false;
	}
	if (text[0] == 'P' || text[ADDRESS_LENGTH] != ',') {
		notice->sender = guess_sender(notice, text);
		return false;
	}
	for (size_t i = 0; i < sizeof sentences / sizeof *sentences; i++)
		if (memcmp(text + 2, sentences[i].type, 3) == 0) {
			read_fields(notice, &sentences[i], text, end);
			return true;
		}
	notice->sender = guess_sender(notice, text);
	return false;
}

/* AIS sentences start with '!', which may also stand in another's text. */
static bool starts_sentence(const uint8_t *text, const uint8_t *end)
{
	return text[-1] == '$' ||
	       (text[-1] == '!' && end - text > ADDRESS_LENGTH &&
		text[2] == 'V' && text[3] == 'D' &&
		text[ADDRESS_LENGTH] == ',');
}

/* The byte after the '$' of the sentence whose text stops at `end`, or NULL. */
static const uint8_t *find_start(const uint8_t *end, uint8_t *sum)
{
	const uint8_t *text = end, *limit = end - (STREAM_HISTORY - 4);

	for (*sum = 0; !starts_sentence(text, end); *sum ^= *text) {
		text--;
		if (text == limit || *text < ' ' || *text > '~' || *text == '*')
			return NULL;
	}
	if (end - text <= ADDRESS_LENGTH || text[0] < 'A' || text[0] > 'Z')
		return NULL;
	return text;
}

static int hex_value(uint8_t digit)
{
	if (digit >= '0' && digit <= '9')
		return digit - '0';
	digit |= 'a' - 'A';
	return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -256;
}

static bool scan_checked(const uint8_t *star, struct notice *notice)
{
	uint8_t sum;
	const uint8_t *text = find_start(star, &sum);

	if (!text)
		return false;
	if (hex_value(star[1]) * 16 + hex_value(star[2]) == sum)
		read_sentence(notice, text, star);
	else
		notice->damaged = true;
	notice->length += 3;
	return true;
}

static bool scan_unchecked(const uint8_t *end, struct notice *notice)
{
	uint8_t sum;
	const uint8_t *text = find_start(end, &sum);

	if (!text)
		return false;
	notice->unchecked = true;
	if (read_sentence(notice, text, end)) {
		notice->length++;
		return true;
	}
	*notice = (struct notice){ 0 };
	return false;
}

bool nmea_scan(struct stream *stream, const uint8_t *end, struct notice *notice)
{
	(void)stream;
	if (end[-3] == '*')
		return scan_checked(end - 3, notice);
	return scan_unchecked(end - 1, notice);
}
