#include "plugin/config/parser.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plugin/config/suggest.h"

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define LIST_SIZE 320

static bool made_of(const char *text, const char *bytes)
{
	return text[strspn(text, bytes)] == '\0';
}

bool parser_more(const struct parser *parser)
{
	return parser->next < parser->lines.count;
}

const char *parser_word(struct parser *parser, const char *what,
			const char *kind)
{
	bool split = !*place_file(parser->config, parser->line) &&
		     parser->lines.count == 1;

	if (!parser_more(parser)) {
		parser_fail(parser, "%s needs %s%s", what, kind,
			    split ? "; put quotes around each whole directive"
				  : "");
		return NULL;
	}
	if (strcmp(parser->lines.words[parser->next], "=") == 0) {
		parser_fail(parser, "leave out the \"=\" after %s", what);
		return NULL;
	}
	return parser->lines.words[parser->next++];
}

bool parser_accept(struct parser *parser, const char *word)
{
	if (!parser_more(parser) ||
	    strcasecmp(parser->lines.words[parser->next], word) != 0)
		return false;
	parser->next++;
	return true;
}

static int accept_any(struct parser *parser, const char *const words[])
{
	for (int i = 0; words[i]; i++)
		if (parser_accept(parser, words[i]))
			return i;
	return -1;
}

/** Writes "a, b or c". */
static const char *list_words(const char *const words[], char list[LIST_SIZE])
{
	list[0] = '\0';
	for (size_t i = 0; words[i]; i++) {
		size_t length = strlen(list);
		const char *joint = words[i + 1] ? ", " : " or ";

		snprintf(list + length, LIST_SIZE - length, "%s%s",
			 i ? joint : "", words[i]);
	}
	return list;
}

static int unknown(struct parser *parser, const char *what, const char *advice,
		   const char *const words[])
{
	const char *word = parser->lines.words[parser->next];
	const char *meant = suggest_spelling(word, words);
	char list[LIST_SIZE];

	if (strchr(word, '='))
		advice = "write a space in place of \"=\"";
	if (advice)
		return parser_fail(parser, "unknown %s \"%.60s\"; %s", what,
				   word, advice);
	if (meant)
		return parser_fail(parser,
				   "unknown %s \"%.60s\"; did you mean \"%s\"?",
				   what, word, meant);
	return parser_fail(parser, "unknown %s \"%.60s\"; expected %s", what,
			   word, list_words(words, list));
}

int parser_choice(struct parser *parser, const char *what,
		  const char *const words[])
{
	int index = accept_any(parser, words);
	char list[LIST_SIZE];

	if (index >= 0 || !parser_word(parser, what, list_words(words, list)))
		return index;
	parser->next--;
	return unknown(parser, what, NULL, words);
}

static int read_keyword(struct parser *parser, const char *what,
			const char *const words[])
{
	const char *word = parser->lines.words[parser->next];
	int index = accept_any(parser, words);

	return index >= 0 ? index
			  : unknown(parser, what, suggest_instead(word), words);
}

int parser_directive(struct parser *parser, const char *const words[])
{
	/* Checked first, since other complaints would put it in the log. */
	for (unsigned i = 0; i < parser->lines.count; i++) {
		const char *word = parser->lines.words[i];

		if (strlen(word) == 2 * (size_t)KEY_BYTES &&
		    made_of(word, DIGITS "abcdefABCDEF"))
			return parser_fail(
				parser,
				"this line holds what looks like a key; keys go in the file that keyfile names");
	}
	return read_keyword(parser, "directive", words);
}

int parser_option(struct parser *parser, const char *const words[])
{
	int index = read_keyword(parser, "option", words);

	if (index < 0)
		return -1;
	if (parser->options >> index & 1)
		return parser_fail(parser, "%s is given twice on this line",
				   words[index]);
	parser->options |= UINT32_C(1) << index;
	return index;
}

int parser_integer(struct parser *parser, const char *what, unsigned low,
		   unsigned high, unsigned *value)
{
	const char *word = parser_word(parser, what, "a whole number");
	unsigned long read;

	if (!word)
		return -1;
	if (!lines_integer(word, high, &read) || read < low)
		return parser_fail(
			parser,
			"%s must be a whole number from %u to %u, not \"%.60s\"",
			what, low, high, word);
	*value = (unsigned)read;
	return 0;
}

int parser_port(struct parser *parser, uint16_t *port)
{
	unsigned value = 0;
	int result = parser_integer(parser, "port", 1, UINT16_MAX, &value);

	*port = (uint16_t)value;
	return result;
}

/** Explains a number that is followed by `rest`. */
static int bad_number(struct parser *parser, const char *what, const char *unit,
		      const char *word, const char *rest)
{
	static const struct {
		const char *suffix;
		double seconds;
	} units[] = { { "ns", 1e-9 }, { "us", 1e-6 }, { "\xc2\xb5s", 1e-6 },
		      { "ms", 1e-3 }, { "s", 1 },     { "m", 60 },
		      { "min", 60 },  { "h", 3600 } };

	if (*rest == ',' && rest[1] && made_of(rest + 1, DIGITS))
		return parser_fail(
			parser,
			"%s \"%.60s\" has a comma; write a decimal point, as in %.*s.%.20s, and no separator of thousands",
			what, word, (int)(rest - word), word, rest + 1);
	for (size_t i = 0; i < sizeof(units) / sizeof(*units); i++)
		if (rest > word && strcmp(unit, "seconds") == 0 &&
		    strcasecmp(rest, units[i].suffix) == 0)
			return parser_fail(
				parser,
				"%s is in seconds, with no unit; for \"%.60s\" write %g",
				what, word,
				strtod(word, NULL) * units[i].seconds);
	return parser_fail(parser,
			   "%s must be a plain number of %s, not \"%.60s\"",
			   what, unit, word);
}

int parser_number(struct parser *parser, const char *what, const char *unit,
		  double low, double high, double *value)
{
	const char *word = parser_word(parser, what, "a number");
	char *rest;

	if (!word)
		return -1;
	*value = strtod(word, &rest);
	/* strtod() also takes hexadecimal, "inf" and "nan". */
	if (*rest || !made_of(word, DIGITS "+-.eE"))
		return bad_number(parser, what, unit, word, rest);
	if (*value < low || *value > high)
		return parser_fail(parser,
				   "%s must be from %g to %g %s, not %.60s",
				   what, low, high, unit, word);
	return 0;
}

int parser_path(struct parser *parser, const char *what, char *path,
		size_t size)
{
	const char *word = parser_word(parser, what, "a path");

	if (!word)
		return -1;
	if (strlen(word) >= size)
		return parser_fail(
			parser,
			"what follows %s is longer than the limit of %zu bytes",
			what, size - 1);
	memset(path, 0, size);
	memcpy(path, word, strlen(word) + 1);
	return 0;
}

void name_from_text(char name[NAME_SIZE], const char *text)
{
	memset(name, 0, NAME_SIZE);
	for (size_t i = 0; i < NAME_SIZE - 1 && text[i]; i++) {
		unsigned char byte = (unsigned char)text[i];

		name[i] = (char)(byte > ' ' && byte <= '~' ? byte : '_');
	}
}

int parser_name(struct parser *parser, char name[NAME_SIZE])
{
	const char *word = parser_word(parser, "name", "a word");

	if (!word)
		return -1;
	name_from_text(name, word);
	if (strcmp(name, word) != 0)
		return parser_fail(
			parser,
			"a name is at most %d characters of ASCII, with no space, such as \"%s\"",
			NAME_SIZE - 1, name);
	return 0;
}

static bool host_is_valid(const char *host)
{
	char bare[HOST_SIZE];
	struct in6_addr ip;

	if (!made_of(host, LETTERS DIGITS ".-_:%"))
		return false;
	/* The resolver would read "10.1" and "010.0.0.1" in surprising ways. */
	if (made_of(host, DIGITS "."))
		return inet_pton(AF_INET, host, &ip) == 1;
	if (!strpbrk(host, ":%"))
		return true;
	snprintf(bare, sizeof(bare), "%.*s", (int)strcspn(host, "%"), host);
	return inet_pton(AF_INET6, bare, &ip) == 1;
}

int parser_host(struct parser *parser, const char *text, size_t length,
		char host[HOST_SIZE])
{
	if (length >= 2 && text[0] == '[' && text[length - 1] == ']') {
		text++;
		length -= 2;
	}
	if (length >= HOST_SIZE)
		return parser_fail(
			parser,
			"the host name is longer than the limit of %d bytes",
			HOST_SIZE - 1);
	memset(host, 0, HOST_SIZE);
	memcpy(host, text, length);
	if (!host_is_valid(host))
		return parser_fail(
			parser,
			"\"%.100s\" is neither a host name nor an IPv4 or IPv6 address",
			host);
	return 0;
}
