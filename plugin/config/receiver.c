/* The `receiver`, `pps` and `phc` directives. */
#include "plugin/config/receiver.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

_Static_assert(RECEIVER_PATH_SIZE == HOST_SIZE, "parser_host() fills `host`");

enum option {
	OPTION_NAME,
	OPTION_BAUD,
	OPTION_PARITY,
	OPTION_PPS,
	OPTION_EDGE,
	OPTION_LATENCY,
	OPTION_OFFSET,
	OPTION_ACCURACY,
	OPTION_UNCHECKED,
	OPTION_JAMMING,
	OPTION_TALKER,
	OPTION_PIN,
	OPTION_SCALE,
	OPTION_NOSELECT,
	OPTIONS
};

static const char *const options[OPTIONS] = {
	"name",	   "baud",   "parity",	 "pps",	      "edge",
	"latency", "offset", "accuracy", "unchecked", "jamming",
	"talker",  "pin",    "scale",	 "noselect",
};

#define HAS(option) (1U << OPTION_##option)
#define CLOCK_OPTIONS (HAS(NAME) | HAS(ACCURACY) | HAS(SCALE) | HAS(NOSELECT))
#define PULSE_OPTIONS                                                          \
	(HAS(NAME) | HAS(EDGE) | HAS(OFFSET) | HAS(ACCURACY) | HAS(PIN) |      \
	 HAS(NOSELECT))

static bool is_multicast(const char *host)
{
	uint8_t address[16];

	if (inet_pton(AF_INET, host, address) == 1)
		return address[0] >> 4 == 0xe;
	return inet_pton(AF_INET6, host, address) == 1 && address[0] == 0xff;
}

/** Reads HOST[:PORT][/dev/NAME]. */
static int read_url(struct parser *parser, const char *text,
		    struct receiver_settings *receiver)
{
	bool gpsd = receiver->transport == TRANSPORT_GPSD;
	size_t length = text[0] == '[' && strchr(text, ']')
				? strcspn(text, "]") + 1
				: strcspn(text, ":/");
	const char *port = text + length, *path = port + strcspn(port, "/");
	unsigned long number = gpsd ? GPSD_PORT : 0;
	char digits[8];

	snprintf(digits, sizeof(digits), "%.*s", (int)(path - port), port);
	if (port < path &&
	    (*port != ':' || path - port >= (int)sizeof(digits) ||
	     !lines_integer(digits + 1, UINT16_MAX, &number)))
		number = 0;
	if (strcmp(path, "/") == 0)
		path++;
	if (!number || (*path && !gpsd) || strpbrk(path, "\"\\"))
		return parser_fail(
			parser,
			"expected %s, with a port from 1 to 65535 and any IPv6 address in [brackets]",
			gpsd ? "gpsd://HOST[:PORT][/dev/NAME]"
			: receiver->transport == TRANSPORT_UDP
				? "udp://ADDRESS:PORT"
				: "tcp://HOST:PORT");
	receiver->port = (uint16_t)number;
	memcpy(receiver->gpsd_device, path, strlen(path) + 1);
	return parser_host(parser, text, length, receiver->host);
}

static int read_device(struct parser *parser,
		       struct receiver_settings *receiver)
{
	const char *device = receiver->device, *rest;

	if (parser_path(parser, "receiver", receiver->device,
			sizeof(receiver->device)))
		return -1;
	rest = strstr(device, "://");
	if (!rest)
		return 0;
	if (strncasecmp(device, "tcp://", 6) == 0)
		receiver->transport = TRANSPORT_TCP;
	else if (strncasecmp(device, "gpsd://", 7) == 0)
		receiver->transport = TRANSPORT_GPSD;
	else if (strncasecmp(device, "udp://", 6) == 0)
		receiver->transport = TRANSPORT_UDP;
	else
		return parser_fail(
			parser,
			"\"%.100s\" is not a path, udp://ADDRESS:PORT, tcp://HOST:PORT or gpsd://HOST[:PORT]",
			device);
	return read_url(parser, rest + 3, receiver);
}

static int read_baud(struct parser *parser, unsigned *baud)
{
	unsigned nearest = baud_standard(0), rate;

	if (parser_accept(parser, "auto"))
		return 0;
	if (parser_integer(parser, "baud, unless auto,", 1, INT_MAX, baud))
		return -1;
	if (baud_supported(*baud))
		return 0;
	for (unsigned i = 1; (rate = baud_standard(i)); i++)
		if (abs((int)rate - (int)*baud) <
		    abs((int)nearest - (int)*baud))
			nearest = rate;
	return parser_fail(parser,
			   "%u is not a standard baud rate; did you mean %u?",
			   *baud, nearest);
}

static int read_pps(struct parser *parser, struct receiver_settings *receiver)
{
	static const char *const modes[] = { "auto",
					     "none",
					     "dcd",
					     "cts",
					     "dsr",
					     "ri",
					     "a path such as /dev/pps0",
					     NULL };
	int mode;

	if (!parser_more(parser) ||
	    !strchr(parser->lines.words[parser->next], '/')) {
		mode = parser_choice(parser, "pps", modes);
		receiver->pps = mode < 2 ? (enum pps_mode)mode : PPS_LINE;
		if (mode >= 2)
			receiver->modem_line = (enum modem_line)(mode - 2);
		return mode < 0 ? -1 : 0;
	}
	receiver->pps = PPS_PATH;
	return parser_path(parser, "pps", receiver->pps_path,
			   sizeof(receiver->pps_path));
}

static int read_latency(struct parser *parser,
			struct receiver_settings *receiver)
{
	if (parser_number(parser, "latency MIN", "seconds", LATENCY_LOWEST,
			  LATENCY_HIGHEST, &receiver->latency_min) ||
	    parser_number(parser, "latency MAX", "seconds", LATENCY_LOWEST,
			  LATENCY_HIGHEST, &receiver->latency_max))
		return -1;
	if (receiver->latency_min > receiver->latency_max)
		return parser_fail(
			parser,
			"latency MIN is above MAX; did you mean \"latency %g %g\"?",
			receiver->latency_max, receiver->latency_min);
	receiver->latency_given = true;
	return 0;
}

static int read_talker(struct parser *parser, char talker[TALKER_SIZE])
{
	const char *word =
		parser_word(parser, "talker", "two letters, such as GP");

	if (!word)
		return -1;
	if (strlen(word) != TALKER_SIZE - 1 ||
	    !isalpha((unsigned char)word[0]) ||
	    !isalnum((unsigned char)word[1]))
		return parser_fail(
			parser,
			"talker needs the two letters after the $ of a sentence, such as GP, not \"%.20s\"",
			word);
	for (unsigned i = 0; i < TALKER_SIZE - 1; i++)
		talker[i] = (char)toupper((unsigned char)word[i]);
	return 0;
}

/* Offers only the options that this kind of source has. */
static int choose_option(struct parser *parser, enum transport transport)
{
	unsigned allowed = transport == TRANSPORT_PHC	  ? CLOCK_OPTIONS
			   : transport == TRANSPORT_PULSE ? PULSE_OPTIONS
							  : ~HAS(SCALE);
	const char *words[OPTIONS + 1] = { 0 };
	int meanings[OPTIONS], count = 0, choice;

	for (int option = 0; option < OPTIONS; option++) {
		if (allowed >> option & 1) {
			words[count] = options[option];
			meanings[count++] = option;
		}
	}
	choice = parser_option(parser, words);
	return choice < 0 ? -1 : meanings[choice];
}

static int read_option(struct parser *parser,
		       struct receiver_settings *receiver)
{
	static const char *const parities[] = { "auto", "none", "odd", "even",
						NULL };
	static const char *const edges[] = { "auto", "assert", "clear", NULL };
	static const char *const unchecked[] = { "refuse", "trust", NULL };
	static const char *const jamming[] = { "withhold", "ignore", NULL };
	static const char *const scales[] = { "utc", "tai", NULL };
	int choice = -1;

	switch (choose_option(parser, receiver->transport)) {
	case OPTION_NAME:
		return parser_name(parser, receiver->name);
	case OPTION_BAUD:
		return read_baud(parser, &receiver->baud);
	case OPTION_PPS:
		return read_pps(parser, receiver);
	case OPTION_LATENCY:
		return read_latency(parser, receiver);
	case OPTION_TALKER:
		return read_talker(parser, receiver->talker);
	case OPTION_OFFSET:
		return parser_number(parser, "offset", "seconds",
				     -PULSE_OFFSET_LIMIT, PULSE_OFFSET_LIMIT,
				     &receiver->offset);
	case OPTION_ACCURACY:
		return parser_number(parser, "accuracy", "seconds",
				     PULSE_ACCURACY_LOWEST,
				     receiver->transport == TRANSPORT_PHC
					     ? CLOCK_ACCURACY_HIGHEST
					     : PULSE_ACCURACY_HIGHEST,
				     &receiver->accuracy);
	case OPTION_PIN:
		receiver->pin_given = true;
		return parser_integer(parser, "pin", 0, PIN_HIGHEST,
				      &receiver->pin);
	case OPTION_NOSELECT:
		receiver->noselect = true;
		return 0;
	case OPTION_SCALE:
		choice = parser_choice(parser, "scale", scales);
		receiver->scale = choice == 1 ? SCALE_TAI : SCALE_UTC;
		break;
	case OPTION_PARITY:
		choice = parser_choice(parser, "parity", parities);
		receiver->parity = (enum parity)choice;
		break;
	case OPTION_EDGE:
		choice = parser_choice(parser, "edge", edges);
		receiver->edge = (enum edge)choice;
		break;
	case OPTION_UNCHECKED:
		choice = parser_choice(parser, "unchecked", unchecked);
		receiver->trust_unchecked = choice == 1;
		break;
	case OPTION_JAMMING:
		choice = parser_choice(parser, "jamming", jamming);
		receiver->ignore_jamming = choice == 1;
		break;
	}
	return choice < 0 ? -1 : 0;
}

static bool name_is_taken(const struct config *config, const char *name)
{
	for (unsigned i = 0; i < config->receiver_count; i++)
		if (strcmp(config->receivers[i].name, name) == 0)
			return true;
	return false;
}

static int check_receiver(struct parser *parser,
			  const struct receiver_settings *receiver)
{
	const struct config *config = parser->config;

	if (receiver->transport != TRANSPORT_TTY &&
	    (receiver->baud || receiver->parity != PARITY_AUTO))
		return parser_fail(
			parser,
			"baud and parity are for a tty; set them at the other end of the connection");
	if (receiver_is_remote(receiver) && receiver->pps == PPS_LINE)
		return parser_fail(
			parser,
			"only a serial port has modem lines; after pps, name a device such as /dev/pps0");
	if (receiver->transport == TRANSPORT_UDP &&
	    is_multicast(receiver->host))
		return parser_fail(
			parser,
			"udp:// takes an address of this host, or 0.0.0.0; multicast is not supported");
	if (receiver->pin_given &&
	    (receiver->pps != PPS_PATH ||
	     !strncmp(receiver->pps_path, "/dev/pps", 8)))
		return parser_fail(
			parser,
			"pin is for a PTP clock, as in \"pps /dev/ptp0 pin 1\"");
	if (receiver->name[0] && name_is_taken(config, receiver->name))
		return parser_fail(parser, "another receiver is named \"%s\"",
				   receiver->name);
	for (unsigned i = 0; i < config->receiver_count; i++)
		if (strcmp(config->receivers[i].device, receiver->device) == 0)
			return parser_fail(
				parser,
				"receiver %.100s is given twice; put all its options on one line",
				receiver->device);
	return 0;
}

static int read_source(struct parser *parser, enum transport transport,
		       struct receiver_settings *receiver)
{
	if (transport == TRANSPORT_TTY)
		return read_device(parser, receiver);
	receiver->transport = transport;
	receiver->pps = transport == TRANSPORT_PULSE ? PPS_PATH : PPS_NONE;
	if (parser_path(parser, transport == TRANSPORT_PULSE ? "pps" : "phc",
			receiver->device, sizeof(receiver->device)))
		return -1;
	if (!strchr(receiver->device, '/') || strstr(receiver->device, "://"))
		return parser_fail(parser,
				   "expected a path such as %s, not \"%.100s\"",
				   transport == TRANSPORT_PULSE ? "/dev/pps0"
								: "/dev/ptp0",
				   receiver->device);
	if (transport == TRANSPORT_PULSE)
		memcpy(receiver->pps_path, receiver->device,
		       RECEIVER_PATH_SIZE);
	return 0;
}

static int parse_source(struct parser *parser, enum transport transport)
{
	struct config *config = parser->config;
	struct receiver_settings *receiver =
		&config->receivers[config->receiver_count];

	if (config->receiver_count == MAX_RECEIVERS)
		return parser_fail(parser,
				   "more than the limit of %d receivers",
				   MAX_RECEIVERS);
	*receiver = receiver_settings_default();
	if (read_source(parser, transport, receiver))
		return -1;
	while (parser_more(parser))
		if (read_option(parser, receiver))
			return -1;
	if (check_receiver(parser, receiver))
		return -1;
	config->receiver_count++;
	return 0;
}

int parse_receiver(struct parser *parser)
{
	return parse_source(parser, TRANSPORT_TTY);
}

int parse_pps(struct parser *parser)
{
	return parse_source(parser, TRANSPORT_PULSE);
}

int parse_phc(struct parser *parser)
{
	return parse_source(parser, TRANSPORT_PHC);
}

static const char *base_name(const struct receiver_settings *receiver)
{
	const char *slash = strrchr(receiver->device, '/');

	if (slash && slash[1])
		return slash + 1;
	return receiver->host[0] ? receiver->host : receiver->device;
}

void name_receivers(struct config *config)
{
	for (unsigned i = 0; i < config->receiver_count; i++) {
		struct receiver_settings *receiver = &config->receivers[i];
		char base[NAME_SIZE], name[NAME_SIZE];

		if (receiver->name[0])
			continue;
		name_from_text(base, base_name(receiver));
		memcpy(name, base, NAME_SIZE);
		for (char digit = '2'; name_is_taken(config, name); digit++)
			snprintf(name, sizeof(name), "%.*s-%c", NAME_SIZE - 3,
				 base, digit);
		memcpy(receiver->name, name, NAME_SIZE);
	}
}
