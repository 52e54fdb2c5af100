#include "plugin/config/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <sys/utsname.h>
#include <time.h>

#include "plugin/config/parser.h"
#include "plugin/config/receiver.h"
#include "proto/status.h"
#include "sync/node.h"

#define SHM_UNIT_MAX 255
#define MINSOURCES_MAX 32
#define YEAR_MIN 1980
#define YEAR_MAX 2090

enum directive {
	RECEIVER,
	PEER,
	SERVER,
	POOL,
	PPS,
	PHC,
	ALLOW,
	HWTIMESTAMP,
	INCLUDE,
	SHM,
	SOCK,
	LAST_REPEATABLE = SOCK,
	LISTEN,
	KEYFILE,
	MINSOURCES,
	MAXERROR,
	MAXDRIFT,
	HOLDOVER,
	ISLAND,
	NOTBEFORE,
	LEAPFILE,
	NAME,
	USER,
	RUNDIR,
	STATEDIR,
	LOGDIR,
	DIRECTIVES
};

static const char *const directives[DIRECTIVES + 1] = {
	[RECEIVER] = "receiver",
	[PEER] = "peer",
	[SERVER] = "server",
	[POOL] = "pool",
	[ALLOW] = "allow",
	[HWTIMESTAMP] = "hwtimestamp",
	[INCLUDE] = "include",
	[SHM] = "shm",
	[SOCK] = "sock",
	[LISTEN] = "listen",
	[KEYFILE] = "keyfile",
	[MINSOURCES] = "minsources",
	[MAXERROR] = "maxerror",
	[MAXDRIFT] = "maxdrift",
	[HOLDOVER] = "holdover",
	[ISLAND] = "island",
	[NOTBEFORE] = "notbefore",
	[LEAPFILE] = "leapfile",
	[NAME] = "name",
	[USER] = "user",
	[RUNDIR] = "rundir",
	[STATEDIR] = "statedir",
	[LOGDIR] = "logdir",
	[PPS] = "pps",
	[PHC] = "phc",
};

/** The outermost parser, and the place at which each directive was met. */
struct progress {
	struct parser parser;
	unsigned given[DIRECTIVES];
};

static int read_perm(struct parser *parser, unsigned *perm)
{
	const char *word = parser_word(parser, "perm", "an octal mode");

	if (!word)
		return -1;
	*perm = (unsigned)strtoul(word, NULL, 8);
	if (word[strspn(word, "01234567")] || strlen(word) > 4 ||
	    *perm > 0777 || (*perm & 0600) != 0600)
		return parser_fail(
			parser,
			"perm must be an octal mode that lets the owner read and write, such as 0660, not \"%.60s\"",
			word);
	return 0;
}

static int read_maxerror(struct parser *parser, double *maxerror)
{
	return parser_number(parser, "maxerror", "seconds", 1e-9, 86400,
			     maxerror);
}

static int read_shm(struct parser *parser)
{
	static const char *const options[] = { "perm", "maxerror", NULL };
	struct config *config = parser->config;
	struct config_shm shm = { .perm = 0600 };

	if (config->shm_count == MAX_SHMS)
		return parser_fail(parser,
				   "more than the limit of %d shm lines",
				   MAX_SHMS);
	if (parser_integer(parser, "shm", 0, SHM_UNIT_MAX, &shm.unit))
		return -1;
	while (parser_more(parser)) {
		int option = parser_option(parser, options);

		if (option < 0 || (option ? read_maxerror(parser, &shm.maxerror)
					  : read_perm(parser, &shm.perm)))
			return -1;
	}
	for (unsigned i = 0; i < config->shm_count; i++)
		if (config->shms[i].unit == shm.unit)
			return parser_fail(
				parser,
				"shm %u is given twice; each daemon needs a unit of its own",
				shm.unit);
	config->shms[config->shm_count++] = shm;
	return 0;
}

static int read_sock(struct parser *parser)
{
	struct config *config = parser->config;
	double *maxerror = &config->sock_maxerrors[config->sock_count];
	struct sockaddr_un name;
	char *path;

	if (config->sock_count == MAX_SOCKS)
		return parser_fail(parser,
				   "more than the limit of %d sock lines",
				   MAX_SOCKS);
	path = config->socks[config->sock_count];
	if (parser_path(parser, "sock", path, sizeof(name.sun_path)))
		return -1;
	if (parser_accept(parser, "maxerror") &&
	    read_maxerror(parser, maxerror))
		return -1;
	for (unsigned i = 0; i < config->sock_count; i++)
		if (strcmp(config->socks[i], path) == 0)
			return parser_fail(parser, "sock %s is given twice",
					   path);
	config->sock_count++;
	return 0;
}

static bool date_parse(const char *text, int64_t *second)
{
	struct tm date = { 0 };
	const char *rest = strptime(text, "%Y-%m-%d", &date);
	int day = date.tm_mday, year = date.tm_year + 1900;

	if (!rest || *rest || year < YEAR_MIN || year > YEAR_MAX)
		return false;
	*second = timegm(&date);
	return date.tm_mday == day;
}

static int read_notbefore(struct parser *parser)
{
	const char *word = parser_word(parser, "notbefore", "a date");

	if (!word)
		return -1;
	if (!date_parse(word, &parser->config->notbefore))
		return parser_fail(
			parser,
			"notbefore must be a date from %d to %d, written YYYY-MM-DD as in %s, not \"%.60s\"",
			YEAR_MIN, YEAR_MAX, RELEASE_DATE, word);
	return 0;
}

static int read_island(struct parser *parser)
{
	static const char *const modes[] = { "off", "berkeley", "average",
					     NULL };
	int mode = parser_choice(parser, "island", modes);

	if (mode < 0)
		return -1;
	parser->config->island = (enum island_mode)mode;
	return 0;
}

static int read_maxdrift(struct parser *parser)
{
	double ppm;

	if (parser_number(parser, "maxdrift", "ppm", 0.001, 1000, &ppm))
		return -1;
	parser->config->maxdrift = ppm * 1e-6;
	return 0;
}

static int read_user(struct parser *parser)
{
	if (!parser_more(parser))
		return parser_fail(parser, "user needs the name of an account");
	return parser_path(parser, "user", parser->config->user,
			   CONFIG_PATH_SIZE);
}

static int read_logdir(struct parser *parser)
{
	if (parser_accept(parser, "off"))
		return 0;
	return parser_path(parser, "logdir", parser->config->logdir,
			   CONFIG_PATH_SIZE);
}

static int read_values(struct parser *parser, enum directive directive)
{
	struct config *config = parser->config;
	const char *what = directives[directive];

	switch (directive) {
	case PPS:
		return parse_pps(parser);
	case PHC:
		return parse_phc(parser);
	case RECEIVER:
		return parse_receiver(parser);
	case PEER:
		return parse_peer(parser);
	case SERVER:
		return parse_server(parser);
	case POOL:
		return parse_pool(parser);
	case ALLOW:
		return parse_allow(parser);
	case HWTIMESTAMP:
		return parse_hwtimestamp(parser);
	case INCLUDE:
		return parse_include(parser);
	case SHM:
		return read_shm(parser);
	case SOCK:
		return read_sock(parser);
	case LISTEN:
		return parse_listen(parser);
	case KEYFILE:
		return parser_path(parser, what, config->keyfile,
				   CONFIG_PATH_SIZE);
	case MINSOURCES:
		return parser_integer(parser, what, 1, MINSOURCES_MAX,
				      &config->minsources);
	case MAXERROR:
		return read_maxerror(parser, &config->maxerror);
	case MAXDRIFT:
		return read_maxdrift(parser);
	case HOLDOVER:
		return parser_number(parser, what, "seconds", 0, 1e7,
				     &config->holdover);
	case ISLAND:
		return read_island(parser);
	case NOTBEFORE:
		return read_notbefore(parser);
	case LEAPFILE:
		config->leapfile_given = true;
		return parser_path(parser, what, config->leapfile,
				   CONFIG_PATH_SIZE);
	case NAME:
		return parser_name(parser, config->name);
	case USER:
		return read_user(parser);
	case RUNDIR:
		return parser_path(parser, what, config->rundir,
				   STATUS_RUNDIR_SIZE);
	case STATEDIR:
		return parser_path(parser, what, config->statedir,
				   CONFIG_PATH_SIZE);
	default:
		return read_logdir(parser);
	}
}

static int read_directive(struct parser *parser)
{
	int directive;

	parser->next = 0;
	parser->options = 0;
	directive = parser_directive(parser, directives);
	if (directive < 0)
		return -1;
	if (directive > LAST_REPEATABLE && parser->given[directive])
		return parser_fail(
			parser, "%s is given twice, first on %s; keep one",
			directives[directive],
			parser_place(parser, parser->given[directive]));
	parser->given[directive] = parser->line;
	if (read_values(parser, (enum directive)directive))
		return -1;
	if (parser_more(parser))
		return parser_fail(
			parser,
			"unexpected \"%.60s\" after the value of %s; numbers take no unit, a path with spaces needs double quotes, and a comment starts with #",
			parser->lines.words[parser->next],
			directives[directive]);
	return 0;
}

int parse_text(struct parser *parser, const char *text, size_t length,
	       unsigned argument)
{
	struct complaint *complaint = &parser->complaint;
	int status = lines_open(&parser->lines, text, length, complaint);

	while (!status &&
	       (status = lines_next(&parser->lines, complaint)) > 0) {
		parser->line = argument ? argument
					: parser->file + parser->lines.number;
		if (read_directive(parser))
			return -1;
		status = 0;
	}
	if (status)
		complaint->line =
			argument ? argument : parser->file + complaint->line;
	return status;
}

static void start(struct progress *progress, struct config *config,
		  const char *path)
{
	struct node_config node = node_config_default();
	struct utsname system;

	*progress = (struct progress){ .parser.config = config,
				       .parser.given = progress->given };
	*config = (struct config){
		.listen.port = CONFIG_PEER_PORT,
		.keyfile = "/etc/ctpd/keys",
		.minsources = node.minsources,
		.maxerror = node.maxerror,
		.maxdrift = node.maxdrift,
		.holdover = node.holdover,
		.island = node.island,
		.leapfile = "/usr/share/zoneinfo/leap-seconds.list",
		.rundir = "/run/ctpd",
		.statedir = "/var/lib/ctpd",
	};
	snprintf(config->source, sizeof(config->source), "%s", path);
	date_parse(RELEASE_DATE, &config->notbefore);
	name_from_text(config->name, uname(&system) ? "" : system.nodename);
}

static int check_pulses(struct progress *progress)
{
	const struct config *config = progress->parser.config;

	if (!progress->given[PPS] || config->remotes.peer_count ||
	    config->remotes.server_count)
		return 0;
	for (unsigned i = 0; i < config->receiver_count; i++)
		if (config->receivers[i].transport != TRANSPORT_PULSE)
			return 0;
	return complain(
		&progress->parser.complaint, progress->given[PPS],
		"a PPS alone cannot tell which second it is; add a receiver, a server or a peer");
}

static int finish(struct progress *progress, int status,
		  struct config_error *error)
{
	struct config *config = progress->parser.config;

	if (status || check_peers(&progress->parser) || check_pulses(progress))
		return place_explain(error, config,
				     &progress->parser.complaint);
	name_receivers(config);
	if (!config->shm_count && !config->sock_count)
		config->shms[config->shm_count++] =
			(struct config_shm){ .unit = 0, .perm = 0600 };
	return 0;
}

int parse_file(struct config *config, const char *path, const char *text,
	       size_t length, const struct file_id *file,
	       struct config_error *error)
{
	struct progress progress;
	struct parser *parser = &progress.parser;

	start(&progress, config, path);
	parser->may_include = file != NULL;
	if (file)
		parser->open[parser->depth++] = *file;
	return finish(&progress, parse_text(parser, text, length, 0), error);
}

int config_parse(struct config *config, const char *path, const char *text,
		 size_t length, struct config_error *error)
{
	return parse_file(config, path, text, length, NULL, error);
}

int config_from_arguments(struct config *config, int count,
			  char *const arguments[], struct config_error *error)
{
	struct progress progress;
	int status = 0;

	start(&progress, config, "");
	progress.parser.may_include = true;
	for (int i = 0; !status && i < count; i++)
		status = parse_text(&progress.parser, arguments[i],
				    strlen(arguments[i]), (unsigned)i + 1);
	return finish(&progress, status, error);
}
