/* The directives about the network. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "plugin/common/resolve.h"
#include "plugin/config/parser.h"

#define POOL_SOURCES 4

_Static_assert(MAX_SERVERS < 10, "a pool's servers are numbered by one digit");

/** How the lines of peers, servers and pools differ. */
struct kind {
	const char *word;
	const char *options[8];
	unsigned limit;
	unsigned sources; /* of a pool, by default; else 0 */
	double interval_min, interval_max;
	struct config_remote defaults;
};

static int read_host(struct parser *parser, const char *what,
		     char host[HOST_SIZE])
{
	const char *word = parser_word(parser, what, "an address");
	const char *colon = word ? strrchr(word, ':') : NULL;
	unsigned long port;

	if (!word)
		return -1;
	if (colon && colon > word &&
	    (colon == strchr(word, ':') || colon[-1] == ']') &&
	    lines_integer(colon + 1, UINT16_MAX, &port))
		return parser_fail(
			parser,
			"the port is a separate option; write \"%s %.*s port %lu\"",
			what, (int)(colon - word), word, port);
	return parser_host(parser, word, strlen(word), host);
}

static int read_key(struct parser *parser, uint32_t *id)
{
	const char *word = parser_word(parser, "key", "an ID");

	if (!word)
		return -1;
	/* The word is not quoted, in case it is the secret itself. */
	if (!key_parse_id(word, id))
		return parser_fail(
			parser,
			"key takes the ID that starts a line of the key file, from 1 to 4294967295");
	return 0;
}

static int set_role(struct parser *parser, struct config_remote *remote,
		    enum source_role role)
{
	if (remote->role != ROLE_NORMAL)
		return parser_fail(
			parser,
			"trust and noselect contradict each other; keep one");
	remote->role = role;
	return 0;
}

static int read_warmup(struct parser *parser, struct config_remote *remote)
{
	static const char *const words[] = { "on", "off", NULL };
	int choice = parser_choice(parser, "warmup", words);

	remote->no_warmup = choice == 1;
	return choice < 0 ? -1 : 0;
}

static int read_option(struct parser *parser, const struct kind *kind,
		       struct config_remote *remote, unsigned *sources)
{
	int index = parser_option(parser, kind->options);
	const char *option = index < 0 ? "" : kind->options[index];

	if (!strcmp(option, "port"))
		return parser_port(parser, &remote->port);
	if (!strcmp(option, "interval"))
		return parser_number(parser, option, "seconds",
				     kind->interval_min, kind->interval_max,
				     &remote->interval);
	if (!strcmp(option, "key"))
		return read_key(parser, &remote->key);
	if (!strcmp(option, "warmup"))
		return read_warmup(parser, remote);
	if (!strcmp(option, "noselect"))
		return set_role(parser, remote, ROLE_NOSELECT);
	if (!strcmp(option, "trust"))
		return set_role(parser, remote, ROLE_TRUST);
	if (!strcmp(option, "maxsources"))
		return parser_integer(parser, option, 1, MAX_SERVERS, sources);
	return -1;
}

static int add_remote(struct parser *parser, const struct kind *kind,
		      const struct config_remote *remote,
		      struct config_remote *remotes, unsigned *count)
{
	bool pooled = remote->member;

	for (unsigned i = 0; i < *count; i++) {
		pooled |= remotes[i].member > 0;
		if (remotes[i].port == remote->port &&
		    strcasecmp(remotes[i].host, remote->host) == 0)
			return parser_fail(
				parser,
				"%s %.*s port %u is given twice, first on %s",
				kind->word,
				(int)strcspn(remote->host, POOL_MARK),
				remote->host, remote->port,
				parser_place(parser, remotes[i].line));
	}
	if (*count == kind->limit && pooled)
		return parser_fail(
			parser,
			"more than the limit of %u servers; a pool counts for its maxsources, which is %d unless given",
			kind->limit, POOL_SOURCES);
	if (*count == kind->limit)
		return parser_fail(parser, "more than the limit of %u %ss",
				   kind->limit, kind->word);
	remotes[(*count)++] = *remote;
	return 0;
}

static int read_remote(struct parser *parser, const struct kind *kind,
		       struct config_remote *remotes, unsigned *count)
{
	struct config_remote remote = kind->defaults;
	unsigned sources = kind->sources;
	size_t length;

	remote.line = parser->line;
	if (read_host(parser, kind->word, remote.host))
		return -1;
	while (parser_more(parser))
		if (read_option(parser, kind, &remote, &sources))
			return -1;
	if (!sources)
		return add_remote(parser, kind, &remote, remotes, count);
	length = strlen(remote.host);
	if (length + sizeof(POOL_MARK "1") > HOST_SIZE)
		return parser_fail(parser, "the pool's name is too long");
	while (remote.member++ < sources) {
		snprintf(remote.host + length, HOST_SIZE - length,
			 POOL_MARK "%u", remote.member);
		if (add_remote(parser, kind, &remote, remotes, count))
			return -1;
	}
	return 0;
}

int parse_peer(struct parser *parser)
{
	static const struct kind peer = {
		.word = "peer",
		.options = { "port", "interval", "key", "warmup", "noselect" },
		.limit = MAX_PEERS,
		.interval_min = PEER_INTERVAL_MIN,
		.interval_max = PEER_INTERVAL_MAX,
		.defaults = { .port = CONFIG_PEER_PORT, .interval = 1 },
	};
	struct config_remotes *remotes = &parser->config->remotes;

	return read_remote(parser, &peer, remotes->peers, &remotes->peer_count);
}

static int read_servers(struct parser *parser, bool pool)
{
	const struct kind kind = {
		.word = pool ? "pool" : "server",
		.options = { "port", "interval", "trust", "noselect",
			     pool ? "maxsources" : NULL },
		.limit = MAX_SERVERS,
		.sources = pool ? POOL_SOURCES : 0,
		.interval_min = SERVER_INTERVAL_MIN,
		.interval_max = SERVER_INTERVAL_MAX,
		.defaults = { .port = CONFIG_SERVER_PORT, .interval = 64 },
	};
	struct config_remotes *remotes = &parser->config->remotes;

	return read_remote(parser, &kind, remotes->servers,
			   &remotes->server_count);
}

int parse_server(struct parser *parser)
{
	return read_servers(parser, false);
}

int parse_pool(struct parser *parser)
{
	return read_servers(parser, true);
}

static int add_subnet(struct parser *parser, const char *word)
{
	struct subnet_list *list = &parser->config->remotes.allowed;

	if (list->count == MAX_SUBNETS)
		return parser_fail(parser,
				   "more than the limit of %d allowed subnets",
				   MAX_SUBNETS);
	if (!subnet_parse(word, &list->entries[list->count++]))
		return parser_fail(
			parser,
			"allow takes a numeric subnet such as 192.0.2.0/24 or 2001:db8::/32, one address, or all; not \"%.100s\"",
			word);
	return 0;
}

int parse_allow(struct parser *parser)
{
	const char *word = parser_word(parser, "allow",
				       "a subnet such as 192.0.2.0/24, or all");

	if (!word)
		return -1;
	/* To chrony, "allow all SUBNET" means that subnet alone. */
	if (parser_more(parser))
		return parser_fail(
			parser,
			"allow takes one subnet; write a line for each");
	if (strcasecmp(word, "all") != 0)
		return add_subnet(parser, word);
	return add_subnet(parser, "0.0.0.0/0") ? -1
					       : add_subnet(parser, "::/0");
}

int parse_hwtimestamp(struct parser *parser)
{
	const char *word =
		parser_word(parser, "hwtimestamp", "an interface, or *");
	struct config *config = parser->config;

	if (!word)
		return -1;
	if (config->hwtimestamp_count == MAX_NICS)
		return parser_fail(
			parser,
			"more than the limit of %d hwtimestamp lines; write \"hwtimestamp *\"",
			MAX_NICS);
	if (strlen(word) >= sizeof(*config->hwtimestamps) ||
	    strpbrk(word, "/ "))
		return parser_fail(
			parser,
			"hwtimestamp takes an interface's name as `ip link` shows it, or *, not \"%.60s\"",
			word);
	if (parser_more(parser))
		return parser_fail(
			parser,
			"hwtimestamp takes one interface and no option");
	for (unsigned i = 0; i < config->hwtimestamp_count; i++)
		if (!strcmp(config->hwtimestamps[i], word))
			return parser_fail(
				parser, "hwtimestamp %s is given twice", word);
	memcpy(config->hwtimestamps[config->hwtimestamp_count++], word,
	       strlen(word) + 1);
	return 0;
}

int parse_listen(struct parser *parser)
{
	static const char *const options[] = { "port", NULL };
	struct address *listen = &parser->config->listen;
	struct address_list list;
	char host[HOST_SIZE];

	if (parser_accept(parser, "port") || parser_accept(parser, "*"))
		return parser_fail(
			parser,
			"listen needs an address first; for all addresses write \"listen :: port N\"");
	if (read_host(parser, "listen", host))
		return -1;
	if (net_resolve(host, CONFIG_PEER_PORT, true, &list))
		return parser_fail(
			parser,
			"listen takes a numeric address of this host, or :: for all, not \"%.100s\"",
			host);
	*listen = list.entries[0];
	while (parser_more(parser))
		if (parser_option(parser, options) < 0 ||
		    parser_port(parser, &listen->port))
			return -1;
	return 0;
}

int check_peers(struct parser *parser)
{
	const struct config *config = parser->config;
	bool ipv4 = address_is_ipv4(&config->listen);
	struct address_list list;

	if (!ipv4 && address_is_any(&config->listen))
		return 0;
	for (unsigned i = 0; i < config->remotes.peer_count; i++) {
		const struct config_remote *peer = &config->remotes.peers[i];

		if (!net_resolve(peer->host, peer->port, true, &list) &&
		    address_is_ipv4(&list.entries[0]) != ipv4)
			return complain(
				&parser->complaint, peer->line,
				"peer %s cannot be reached from the IPv%d address that listen gives; \"listen ::\" serves both kinds",
				peer->host, ipv4 ? 4 : 6);
	}
	return 0;
}
