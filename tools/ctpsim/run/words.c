#include "tools/ctpsim/run/words.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"

void words_fail(struct words *words, const char *format, ...)
{
	va_list arguments;
	int used;

	if (words->error[0])
		return;
	used = snprintf(words->error, WORDS_ERROR_SIZE,
			"%.250s%s%u: ", words->name,
			*words->name ? ":" : "line ", words->line);
	va_start(arguments, format);
	vsnprintf(words->error + used, (size_t)(WORDS_ERROR_SIZE - used),
		  format, arguments);
	va_end(arguments);
}

const char *words_next(struct words *words)
{
	char *start = words->rest + strspn(words->rest, BLANKS);
	char *end = start + strcspn(start, BLANKS);

	words->rest = *end ? end + 1 : end;
	*end = '\0';
	return start;
}

double words_number(struct words *words, const char *what, double least,
		    double most)
{
	const char *text = words_next(words);
	char *end;
	double value = strtod(text, &end);

	if (!*text)
		words_fail(words, "%s needs a number", what);
	else if (*end)
		words_fail(words,
			   "%s needs a number such as 0.5 or 2e-5, not '%.40s'",
			   what, text);
	else if (!(value >= least && value <= most))
		words_fail(words, "%s must be from %g to %g, not %.40s", what,
			   least, most, text);
	return words->error[0] ? least : value;
}

unsigned words_whole(struct words *words, const char *what, double least,
		     double most)
{
	double value = words_number(words, what, least, most);

	if (value != floor(value))
		words_fail(words, "%s must be a whole number", what);
	return (unsigned)value;
}

/* Arrays double in size whenever their count is a power of two. */
void *words_grow(struct words *words, void *array, size_t count, size_t size)
{
	void *larger;

	if (words->error[0] || count & (count - 1))
		return array;
	larger = reallocarray(array, count ? 2 * count : 1, size);
	if (!larger)
		words_fail(words, "out of memory");
	return larger ? larger : array;
}

bool words_accept(struct words *words, const char *keyword)
{
	const char *start = words->rest + strspn(words->rest, BLANKS);

	if (strcspn(start, BLANKS) != strlen(keyword) ||
	    strncasecmp(start, keyword, strlen(keyword)) != 0)
		return false;
	words_next(words);
	return true;
}

void words_end(struct words *words)
{
	const char *extra = words_next(words);

	if (*extra)
		words_fail(words, "'%.40s' is one word too many", extra);
}

/* A line ends in LF, CR LF or CR. */
static bool line_read(struct words *words)
{
	size_t length = 0;
	int c = getc(words->in);

	words->line += c != EOF;
	for (; c != EOF && c != '\n' && c != '\r'; c = getc(words->in)) {
		if (!c || length == WORDS_LINE_SIZE - 1) {
			words_fail(
				words,
				"this is not a line of UTF-8 text of under %d bytes",
				WORDS_LINE_SIZE);
			return false;
		}
		words->text[length++] = (char)c;
	}
	words->text[length] = '\0';
	if (ferror(words->in))
		words_fail(words, "cannot read: %s", strerror(errno));
	if (c == '\r') {
		int next = getc(words->in);

		if (next != '\n')
			ungetc(next, words->in);
	}
	return c != EOF || length > 0;
}

bool words_next_line(struct words *words)
{
	while (!words->error[0] && line_read(words)) {
		words->rest = words->text;
		if (words->line == 1 &&
		    !strncmp(words->rest, "\xef\xbb\xbf", 3))
			words->rest += 3;
		words->rest[strcspn(words->rest, "#")] = '\0';
		if (words->rest[strspn(words->rest, BLANKS)])
			return !words->error[0];
	}
	return false;
}
