#include "tools/ctpc/decode.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#include "refclock/epoch.h"
#include "refclock/stream.h"

#define UTC_TEXT_SIZE 80
#define UTF16_PROOF 32

static const char usage[] =
	"usage: ctpc [--json] decode [--not-before YYYY-MM-DD] FILE\n"
	"\n"
	"Lists the epochs in a recording of a receiver (- is standard input).\n"
	"Dates before --not-before (default " RELEASE_DATE
	") are taken for week\n"
	"rollovers, and moved on by 1024 weeks. Exits 1 if no epoch is valid.\n";

struct decoding {
	struct stream stream;
	struct epochs epochs;
	bool json;
	unsigned wide; /* bytes in a row that look like UTF-16 text */
	bool utf16;
	unsigned protocols;
	unsigned long long messages, damaged, count, valid, moved;
};

static void format_utc(const struct epoch *epoch, char text[UTC_TEXT_SIZE])
{
	nanos utc = round_to(epoch->utc, NANOS_PER_MILLI);
	int milli = (int)(utc / NANOS_PER_MILLI % 1000);
	bool leap =
		epoch->leap && utc / NANOS_PER_SECOND % SECONDS_PER_DAY == 0;
	int64_t whole = utc / NANOS_PER_SECOND - leap;
	struct date date = calendar_date(whole / SECONDS_PER_DAY);
	int second = (int)(whole % SECONDS_PER_DAY);
	char fraction[16] = "";

	if (milli)
		snprintf(fraction, sizeof fraction, ".%03d", milli);
	snprintf(text, UTC_TEXT_SIZE, "%04d-%02d-%02dT%02d:%02d:%02d%sZ",
		 date.year, date.month, date.day, second / 3600,
		 second / 60 % 60, second % 60 + leap, fraction);
}

static void print_epoch(struct decoding *decoding, const struct epoch *epoch)
{
	bool valid = epoch->reason == REASON_NONE;
	char utc[UTC_TEXT_SIZE] = "(no date)";
	json_t *row;

	decoding->count++;
	decoding->valid += valid;
	decoding->moved += valid && epoch->rollovers;
	if (epoch->dated)
		format_utc(epoch, utc);
	if (!decoding->json) {
		printf("%-24s  %s%s\n", utc, valid ? "valid" : "invalid: ",
		       reason_text(epoch->reason));
		return;
	}
	row = json_pack("{s:s?, s:b, s:s}", "utc", epoch->dated ? utc : NULL,
			"valid", valid, "reason", reason_text(epoch->reason));
	json_dumpf(row, stdout, 0);
	putchar('\n');
	json_decref(row);
}

static void decoding_hear(void *context, const struct notice *notice)
{
	struct decoding *decoding = context;
	struct epoch epoch;

	if (notice->damaged) {
		decoding->damaged++;
		return;
	}
	decoding->messages++;
	decoding->protocols |= 1U << notice->protocol;
	if (epochs_close(&decoding->epochs, notice, &epoch))
		print_epoch(decoding, &epoch);
	epochs_add(&decoding->epochs, notice);
}

/* In UTF-16, every other byte of ASCII text is zero. */
static void decoding_watch(struct decoding *decoding, const uint8_t *bytes,
			   size_t length)
{
	for (size_t i = 0; i < length && !decoding->utf16; i++) {
		bool text = bytes[i] >= '\n' && bytes[i] <= '~';

		if (decoding->wide % 2 ? !bytes[i] : text)
			decoding->wide++;
		else
			decoding->wide = text;
		decoding->utf16 = decoding->wide >= UTF16_PROOF;
	}
}

static void print_summary(const struct decoding *decoding)
{
	FILE *out = decoding->json ? stderr : stdout;

	if (!decoding->messages && decoding->utf16) {
		fputs("ctpc: the file is UTF-16 text; convert it with "
		      "`iconv -f UTF-16 -t ASCII`\n",
		      stderr);
		return;
	}
	if (!decoding->messages) {
		fputs("ctpc: found no NMEA, UBX or TSIP message; check the baud "
		      "rate and parity\n",
		      stderr);
		return;
	}
	if (decoding->json && decoding->valid)
		return;
	fprintf(out, "%llu of %llu epochs valid; %llu messages in",
		decoding->valid, decoding->count, decoding->messages);
	for (unsigned i = 0; i < PROTOCOL_COUNT; i++)
		if (decoding->protocols & 1U << i)
			fprintf(out, " %s", protocol_name((enum protocol)i));
	fprintf(out, "; %llu damaged\n", decoding->damaged);
	if (!decoding->count)
		fputs("No timing message: turn on RMC in the receiver; or NAV-PVT "
		      "for UBX, or 8F-AB for TSIP.\n",
		      out);
	if (decoding->moved)
		fputs("Dates were moved on by 1024 weeks. For an old recording, "
		      "give --not-before.\n",
		      out);
}

static int decode_file(struct decoding *decoding, const char *path)
{
	int fd = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_NOCTTY)
					: STDIN_FILENO;
	uint8_t bytes[1 << 16];
	struct epoch epoch;
	ssize_t length = -1;

	while (fd >= 0 && (length = read(fd, bytes, sizeof bytes)) > 0) {
		stream_feed(&decoding->stream, bytes, (size_t)length,
			    decoding_hear, decoding);
		if (!decoding->messages)
			decoding_watch(decoding, bytes, (size_t)length);
		fflush(stdout); /* the input may be live */
	}
	if (length < 0)
		fprintf(stderr, "ctpc: %s: %s\n", path, strerror(errno));
	if (fd > STDIN_FILENO)
		close(fd);
	if (length < 0)
		return EXIT_FAILURE;
	if (epochs_peek(&decoding->epochs, &epoch))
		print_epoch(decoding, &epoch);
	print_summary(decoding);
	if (fflush(stdout) || ferror(stdout)) {
		perror("ctpc: standard output");
		return EXIT_FAILURE;
	}
	return decoding->valid ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int refuse(const char *complaint, const char *word)
{
	fprintf(stderr, "ctpc decode: %s%s\n%s", complaint, word, usage);
	return EX_USAGE;
}

int decode_run(int argc, char **argv, bool json)
{
	static const char option[] = "--not-before=";
	struct receiver_settings settings = receiver_settings_default();
	struct decoding decoding = { .json = json };
	const char *date = RELEASE_DATE, *path = NULL;
	int64_t notbefore;

	for (int i = 1; i < argc; i++) {
		const char *word = argv[i];

		if (strcmp(word, "--help") == 0)
			return fputs(usage, stdout) < 0;
		if (strcmp(word, "--json") == 0)
			decoding.json = true;
		else if (strcmp(word, "--not-before") == 0)
			date = ++i < argc ? argv[i] : "";
		else if (strncmp(word, option, strlen(option)) == 0)
			date = word + strlen(option);
		else if (path || (word[0] == '-' && word[1]))
			return refuse("unexpected argument ", word);
		else
			path = word;
	}
	if (!calendar_parse(date, &notbefore))
		return refuse("--not-before needs YYYY-MM-DD, not ",
			      *date ? date : "nothing");
	if (!path)
		return refuse("which FILE?", "");
	epochs_init(&decoding.epochs, notbefore, &settings);
	return decode_file(&decoding, path);
}
