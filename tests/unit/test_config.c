#include <stdio.h>
#include <string.h>

#include "plugin/common/resolve.h"
#include "plugin/config/config.h"
#include "tests/unit/unit.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define SECRET                                                                 \
	"0123456789abcdef0123456789abcdef0123456789ABCDEF0123456789abcdef"

static struct config config;
static struct config_error error;
static char warnings[2048];

static int parse(const char *text)
{
	return config_parse(&config, "f", text, strlen(text), &error);
}

static void expect(const char *text, const char *part)
{
	if (!strstr(text, part))
		printf("\n\"%s\" lacks \"%s\"\n", text, part);
	CU_ASSERT_PTR_NOT_NULL(strstr(text, part));
}

static void expect_error(const char *text, const char *part)
{
	error.text[0] = '\0';
	CU_ASSERT_EQUAL(parse(text), -1);
	expect(error.text, part);
}

TEST(config, has_the_documented_defaults)
{
	CU_ASSERT_FATAL(parse("receiver /dev/ttyS0\npeer a\nserver b") == 0);
	CU_ASSERT_STRING_EQUAL(config.receivers[0].name, "ttyS0");
	CU_ASSERT_EQUAL(config.receivers[0].latency_max, 0.95);
	CU_ASSERT_EQUAL(config.remotes.peers[0].port, 12123);
	CU_ASSERT_EQUAL(config.remotes.peers[0].interval, 1);
	CU_ASSERT_EQUAL(config.remotes.peers[0].key, 0);
	CU_ASSERT_EQUAL(config.remotes.servers[0].port, 123);
	CU_ASSERT_EQUAL(config.remotes.servers[0].interval, 64);
	CU_ASSERT(address_is_any(&config.listen) &&
		  config.listen.port == 12123);
	CU_ASSERT(config.shm_count == 1 && config.shms[0].unit == 0);
	CU_ASSERT(config.minsources == 1 && config.maxerror == 1);
	CU_ASSERT(config.maxdrift == 1e-6 && config.holdover == 30);
	CU_ASSERT(config.island == ISLAND_OFF && config.notbefore > 1790000000);
	CU_ASSERT_STRING_EQUAL(config.keyfile, "/etc/ctpd/keys");
	CU_ASSERT_STRING_EQUAL(config.rundir, "/run/ctpd");
	CU_ASSERT_STRING_EQUAL(config.statedir, "/var/lib/ctpd");
	CU_ASSERT(config.name[0] && !config.user[0] && !config.logdir[0]);
	CU_ASSERT(parse("sock /a") == 0 && config.shm_count == 0);
}

TEST(config, reads_the_directives_of_the_node)
{
	char text[ADDRESS_TEXT_SIZE];

	CU_ASSERT_FATAL(
		parse("peer [2001:db8::1] interval .125 key 4294967295 port 9\n"
		      "server ntp.example port 1123 interval 16\n"
		      "listen ::1 port 7\nkeyfile \"/a b#c\"\n"
		      "shm 2 perm 0660\nshm 3\nsock /s\nminsources 3\n"
		      "maxerror 1e-3\nmaxdrift 50\nholdover 0\n"
		      "island average\nnotbefore 2040-02-29\n"
		      "leapfile /leap\nname a\"b\nuser time\n"
		      "rundir /r\nstatedir /t\nlogdir /l\n") == 0);
	CU_ASSERT_STRING_EQUAL(config.remotes.peers[0].host, "2001:db8::1");
	CU_ASSERT_EQUAL(config.remotes.peers[0].interval, 0.125);
	CU_ASSERT_EQUAL(config.remotes.peers[0].key, UINT32_MAX);
	CU_ASSERT_EQUAL(config.remotes.peers[0].port, 9);
	CU_ASSERT_EQUAL(config.remotes.servers[0].port, 1123);
	CU_ASSERT_EQUAL(config.remotes.servers[0].interval, 16);
	CU_ASSERT_STRING_EQUAL(address_format(&config.listen, text), "[::1]:7");
	CU_ASSERT_STRING_EQUAL(config.keyfile, "/a b#c");
	CU_ASSERT(config.shms[0].unit == 2 && config.shms[0].perm == 0660);
	CU_ASSERT(config.shms[1].unit == 3 && config.shms[1].perm == 0600);
	CU_ASSERT_STRING_EQUAL(config.socks[0], "/s");
	CU_ASSERT(config.minsources == 3 && config.maxerror == 0.001);
	CU_ASSERT_DOUBLE_EQUAL(config.maxdrift, 50e-6, 1e-15);
	CU_ASSERT(config.holdover == 0 && config.island == ISLAND_AVERAGE);
	CU_ASSERT_EQUAL(config.notbefore, INT64_C(2214086400));
	CU_ASSERT(config.leapfile_given && !strcmp(config.leapfile, "/leap"));
	CU_ASSERT_STRING_EQUAL(config.name, "a\"b");
	CU_ASSERT_STRING_EQUAL(config.user, "time");
	CU_ASSERT_STRING_EQUAL(config.rundir, "/r");
	CU_ASSERT_STRING_EQUAL(config.statedir, "/t");
	CU_ASSERT_STRING_EQUAL(config.logdir, "/l");
}

TEST(config, reads_receivers)
{
	const struct receiver_settings *all = config.receivers;

	CU_ASSERT_FATAL(
		parse("receiver /dev/a name roof baud 9600 parity odd pps /dev/pps1 edge clear "
		      "latency 1.0 1.2 offset -2e-6 accuracy 0.001 unchecked trust jamming ignore\n"
		      "receiver tcp://[::1]:4001 pps none\n"
		      "receiver gpsd://host\n"
		      "receiver gpsd://host:99/dev/ttyS1\n") == 0);
	CU_ASSERT(!strcmp(all[0].name, "roof") && all[0].baud == 9600);
	CU_ASSERT(all[0].parity == PARITY_ODD && all[0].edge == EDGE_CLEAR);
	CU_ASSERT(all[0].pps == PPS_PATH &&
		  !strcmp(all[0].pps_path, "/dev/pps1"));
	CU_ASSERT(all[0].latency_given && all[0].latency_min == 1 &&
		  all[0].latency_max == 1.2);
	CU_ASSERT(all[0].offset == -2e-6 && all[0].accuracy == 0.001);
	CU_ASSERT(all[0].trust_unchecked && all[0].ignore_jamming);
	CU_ASSERT(all[1].transport == TRANSPORT_TCP && all[1].pps == PPS_NONE);
	CU_ASSERT(!strcmp(all[1].host, "::1") && all[1].port == 4001);
	CU_ASSERT(all[2].transport == TRANSPORT_GPSD && all[2].port == 2947);
	CU_ASSERT(!strcmp(all[3].host, "host") && all[3].port == 99);
	CU_ASSERT_STRING_EQUAL(all[3].gpsd_device, "/dev/ttyS1");
}

TEST(config, keeps_default_names_apart)
{
	CU_ASSERT_FATAL(parse("receiver /a/gps\nreceiver /b name gps\n"
			      "receiver /c/usb-u-blox_AG_-_www.u-blox.com_1\n"
			      "receiver /c/usb-u-blox_AG_-_www.u-blox.com_2") ==
			0);
	CU_ASSERT_STRING_EQUAL(config.receivers[0].name, "gps-2");
	CU_ASSERT_STRING_EQUAL(config.receivers[3].name,
			       "usb-u-blox_AG_-_www.u-blox.co-2");
}

TEST(config, means_the_same_however_it_is_saved)
{
	static const char *const texts[] = {
		"\xef\xbb\xbfreceiver /dev/Gps pps none\r\nisland berkeley\r\n",
		"receiver /dev/Gps pps none\risland berkeley",
		"\tRECEIVER\t/dev/Gps  PPS None \nIsland\xc2\xa0"
		"BERKELEY\n\n",
		"receiver \"/dev/Gps\" pps none#r\xf6\xdf \"\nisland berkeley # \x1b",
	};
	static struct config clean;

	CU_ASSERT_FATAL(
		parse("receiver /dev/Gps pps none\nisland berkeley\n") == 0);
	clean = config;
	for (size_t i = 0; i < COUNT(texts); i++) {
		CU_ASSERT_EQUAL(parse(texts[i]), 0);
		CU_ASSERT(config.receiver_count == 1 &&
			  config.receivers[0].pps == PPS_NONE);
		CU_ASSERT_STRING_EQUAL(config.receivers[0].device,
				       clean.receivers[0].device);
		CU_ASSERT_EQUAL(config.island, clean.island);
	}
}

TEST(config, says_where_what_and_what_was_meant)
{
	static const char *const cases[][2] = {
		{ "\r\n#\r\nreciever /a",
		  "f:3: unknown directive \"reciever\"; did you mean \"receiver\"?" },
		{ "peers a", "did you mean \"peer\"" },
		{ "hwtimestamp /dev/ptp0", "interface's name" },
		{ "hwtimestamp abcdefghijklmnop", "interface's name" },
		{ "hwtimestamp eth0 minpoll 0", "no option" },
		{ "hwtimestamp *\nhwtimestamp *", "twice" },
		{ "allow", "needs a subnet" },
		{ "allow 192.168", "such as 192.0.2.0/24" },
		{ "allow 10.0.0.0/33", "numeric subnet" },
		{ "allow 10.0.0.0/", "numeric subnet" },
		{ "allow all 10.0.0.0/8", "one subnet" },
		{ "deny 10.0.0.1", "revoke ID" },
		{ "pool a\npool b\nserver c",
		  "f:3: more than the limit of 8 servers; a pool" },
		{ "pool a\npool A", "pool A port 123 is given twice" },
		{ "pool a maxsources 9", "from 1 to 8" },
		{ "server a maxsources 2", "on a pool line" },
		{ "server a trust noselect", "contradict" },
		{ "peer a trust", "only server and pool" },
		{ "frobnicate", "expected receiver, peer," },
		{ "frobnicate", "statedir or logdir" },
		{ "refclock SHM 0", "time daemon's file" },
		{ "baud 9600", "on the receiver line" },
		{ "maxerror=1", "space in place of \"=\"" },
		{ "maxerror = 1", "leave out the \"=\"" },
		{ "maxerror", "maxerror needs a number" },
		{ "maxerror 0,25", "decimal point, as in 0.25" },
		{ "maxerror 250ms", "write 0.25" },
		{ "maxerror 250 ms", "unexpected \"ms\"" },
		{ "maxerror nan", "plain number" },
		{ "maxerror 0x1", "plain number" },
		{ "maxerror 1e999", "must be from" },
		{ "maxerror 0", "must be from" },
		{ "holdover 1\nholdover 2",
		  "f:2: holdover is given twice, first on line 1" },
		{ "minsources 0", "from 1 to" },
		{ "island berkley", "did you mean \"berkeley\"" },
		{ "island", "off, berkeley or average" },
		{ "notbefore 2027-02-29", "YYYY-MM-DD" },
		{ "notbefore 01/02/2027", "YYYY-MM-DD" },
		{ "name caf\xc3\xa9", "ASCII" },
		{ "rundir \"/a", "not closed" },
		{ "rundir /a\x1b", "control character 0x1b" },
		{ "shm 0 perm 0688", "octal" },
		{ "shm 1\nshm 1", "twice" },
		{ "receiver /a baud 960", "did you mean 1200" },
		{ "receiver /a buad 9600", "did you mean \"baud\"" },
		{ "receiver /a edge clear edge clear", "twice on this line" },
		{ "receiver /a pps atuo", "did you mean \"auto\"" },
		{ "receiver /a latency 0.3 0.1", "latency 0.1 0.3" },
		{ "receiver /a latency 0.3", "latency MAX needs" },
		{ "receiver /a\nreceiver /a", "twice" },
		{ "receiver /a name x\nreceiver /b name x", "named \"x\"" },
		{ "receiver tcp://host", "tcp://HOST:PORT" },
		{ "receiver tcp://host:65536", "tcp://HOST:PORT" },
		{ "receiver tcp://:1", "neither a host name" },
		{ "receiver gpsd://::1", "[brackets]" },
		{ "receiver ftp://host:1", "is not a path" },
		{ "receiver tcp://host:1 baud 9600", "for a tty" },
		{ "pps /dev/pps7", "cannot tell which second" },
		{ "peer a:9", "\"peer a port 9\"" },
		{ "peer [::1]:9", "\"peer [::1] port 9\"" },
		{ "peer 192.0.2", "neither" },
		{ "peer a,b", "neither" },
		{ "peer a port 0", "from 1 to 65535" },
		{ "peer a interval 0", "must be from" },
		{ "peer a key secret", "takes the ID" },
		{ "peer a\npeer A", "first on line 1" },
		{ "peer ::1\nlisten 127.0.0.1",
		  "f:1: peer ::1 cannot be reached" },
		{ "server a iburst", "always gets a burst" },
		{ "server a key 1", "only a peer line" },
		{ "listen localhost", "numeric address" },
		{ "listen port 9", "listen :: port N" },
		{ "1 " SECRET, "looks like a key" },
		{ "peer a key 1 " SECRET, "looks like a key" },
	};

	for (size_t i = 0; i < COUNT(cases); i++)
		expect_error(cases[i][0], cases[i][1]);
	CU_ASSERT_EQUAL(config_parse(&config, "f", "s\0h\0m\0", 6, &error), -1);
	expect(error.text, "UTF-16");
}

static void expect_limit(const char *start, int limit)
{
	char text[2048] = "", place[64], *end = text;

	for (int i = 0; i < limit; i++)
		end += sprintf(end, "%s%d\n", start, i);
	CU_ASSERT_EQUAL(parse(text), 0);
	sprintf(end, "%s%d\n", start, limit);
	sprintf(place, "f:%d: more than the limit of %d", limit + 1, limit);
	expect_error(text, place);
}

TEST(config, enforces_its_limits)
{
	static char huge[LINES_FILE_MAX + 2];

	expect_limit("peer p", 64);
	expect_limit("server s", 8);
	expect_limit("receiver /r", 8);
	expect_limit("shm ", MAX_SHMS);
	expect_limit("sock /s", MAX_SOCKS);
	memset(huge, 'x', LINES_FILE_MAX);
	expect_error(huge, "f:1: the line is longer");
	huge[0] = '#';
	CU_ASSERT_EQUAL(parse(huge), 0);
	huge[LINES_FILE_MAX] = 'x';
	expect_error(huge, "f: longer than the limit");
	snprintf(huge, sizeof(huge), "sock /%0107d", 0);
	expect_error(huge, "limit of 107 bytes");
}

TEST(config, takes_directives_as_arguments)
{
	char *good[] = { "receiver /dev/ttyS0", "shm 2" };
	char *split[] = { "shm 2", "receiver", "/dev/ttyS0" };

	CU_ASSERT_EQUAL(config_from_arguments(&config, 2, good, &error), 0);
	CU_ASSERT(config.receiver_count == 1 && config.shms[0].unit == 2);
	CU_ASSERT_EQUAL(config_from_arguments(&config, 3, split, &error), -1);
	expect(error.text, "argument 2: receiver needs a path; put quotes");
}

static void keep_warning(const char *text)
{
	strncat(warnings, text, sizeof(warnings) - strlen(warnings) - 1);
}

static const char *warnings_of(const char *text)
{
	warnings[0] = '\0';
	CU_ASSERT_EQUAL(parse(text), 0);
	config_warn(&config, keep_warning);
	return warnings;
}

TEST(config, warns_of_an_interval_beyond_maxerror_over_twice_maxdrift)
{
	CU_ASSERT_STRING_EQUAL(
		warnings_of(
			"maxerror 0.001\nmaxdrift 10\nserver a interval 50"),
		"");
	expect(warnings_of("maxerror 0.001\nmaxdrift 10\nserver a"),
	       "f:3: interval 64 is too long");
	expect(warnings, " in 50 s");
	expect(warnings_of("peer a\nmaxerror 1e-6"),
	       "f:1: interval 1 is too long");
}

TEST(config, warns_of_other_unwise_choices)
{
	expect(warnings_of(""), "no source");
	expect(warnings_of("receiver gpsd://localhost"), "shm 8");
	CU_ASSERT_STRING_EQUAL(warnings_of("receiver gpsd://localhost\nshm 8"),
			       "");
	CU_ASSERT_STRING_EQUAL(warnings_of("receiver gpsd://other"), "");
	expect(warnings_of("receiver /a\nminsources 2"), "never be met");
	expect(warnings_of("peer a\nminsources 5"), "at most 4");
	CU_ASSERT_STRING_EQUAL(warnings_of("peer a\nserver b\nminsources 5"),
			       "");
	expect(warnings_of("peer a\nsock \"/a b\""), "no space or colon");
	expect(warnings_of("receiver ttyS0"), "/dev/ttyS0");
	expect(warnings_of("server 0.pool.ntp.org interval 8"), "64 or more");
	expect(warnings_of("peer a\nshm 2 perm 666"), "forge");
}

TEST(config, reads_pools_roles_and_the_options_of_outputs)
{
	const struct config_remote *servers = config.remotes.servers;

	CU_ASSERT_FATAL(parse("pool p trust maxsources 2 port 5\n"
			      "server s noselect\npeer a noselect warmup off\n"
			      "allow all\nshm 1 maxerror 1e-3 perm 0660\n"
			      "sock /s maxerror 0.5") == 0);
	CU_ASSERT_EQUAL(config.remotes.server_count, 3);
	CU_ASSERT_STRING_EQUAL(servers[1].host, "p#2");
	CU_ASSERT(servers[1].role == ROLE_TRUST && servers[1].port == 5);
	CU_ASSERT(servers[2].role == ROLE_NOSELECT && !servers[2].member);
	CU_ASSERT(config.remotes.peers[0].role == ROLE_NOSELECT &&
		  config.remotes.peers[0].no_warmup);
	CU_ASSERT_EQUAL(config.remotes.allowed.count, 2);
	CU_ASSERT(config.shms[0].maxerror == 1e-3 &&
		  config.shms[0].perm == 0660);
	CU_ASSERT_EQUAL(config.sock_maxerrors[0], 0.5);
	expect(warnings_of("server a\nhwtimestamp eth0"), "without a peer");
	expect(warnings_of("peer a\nshm 0 maxerror 2"), "no effect above");
}

/* Each digit is an IPv4 address, and each letter an IPv6 one. */
static const char *deal(struct address_list *members, unsigned count,
			const char *found)
{
	static char text[64];
	static unsigned turn;
	struct pool_addresses pool = { 0 };
	char *end = text;

	turn = members[0].count ? turn + 1 : 0;
	for (; *found; found++) {
		const uint8_t ip[4] = { [3] = (uint8_t)*found };

		pool.entries[pool.count] = address_from_ipv4(ip, 123);
		pool.entries[pool.count++].ip[0] = *found > '9';
	}
	pool_deal(members, count, &pool, turn);
	for (unsigned i = 0; i < count; i++, *end++ = '|')
		for (unsigned j = 0; j < members[i].count; j++)
			*end++ = (char)members[i].entries[j].ip[15];
	*end = '\0';
	return text;
}

TEST(config, a_pool_s_servers_share_no_address_and_keep_their_own)
{
	struct address_list four[4] = { 0 }, two[2] = { 0 };

	CU_ASSERT_STRING_EQUAL(deal(four, 4, "121ab"), "1a|2b|||");
	CU_ASSERT_STRING_EQUAL(deal(four, 4, "34"), "1a|2b|3|4|");
	CU_ASSERT_STRING_EQUAL(deal(four, 4, "4321"), "1|2|3|4|");
	CU_ASSERT_STRING_EQUAL(deal(four, 4, "5431"), "1|5|3|4|");
	CU_ASSERT_STRING_EQUAL(deal(two, 2, "12345"), "135|24|");
}
