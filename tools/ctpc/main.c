/* ctpc: asks a running ctpd what it knows. See ctpc(1). */
#include "tools/ctpc/commands.h"
#include "tools/ctpc/decode.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#define GO_ON (-1)

static const struct command {
	const char *name;
	int (*run)(const struct request *request);
	bool watchable;
	bool takes_argument;
} commands[] = {
	{ "status", status_run, true, false },
	{ "sources", sources_run, true, false },
	{ "peers", peers_run, true, false },
	{ "clients", clients_run, false, false },
	{ "doctor", doctor_run, false, false },
	{ "health", health_run, false, false },
	{ "bugreport", bugreport_run, false, true },
	{ "metrics", metrics_run, false, false },
	{ "now", now_run, false, false },
	{ "wait", wait_run, false, true },
	{ "keygen", keygen_run, false, true },
};

static const char help[] =
	"Usage: ctpc [-r RUNDIR] [--json] COMMAND\n"
	"\n"
	"  status           the node in ten lines\n"
	"  sources          each receiver, server and remote origin, and its error bound\n"
	"  peers            each link to another ctpd\n"
	"  clients          each client that this host serves\n"
	"  doctor           why there is no time, and the cure; exit 0 if healthy\n"
	"  health           one line; exit 0 if good, 1 if degraded, 2 with no time\n"
	"  bugreport [CONF] logs and settings for a bug report, without keys\n"
	"  metrics          Prometheus text format\n"
	"  now              earliest, best and latest UTC\n"
	"  wait [SECONDS]   return once synchronised; exit 1 on time-out\n"
	"  keygen [ID]      print one line for the key file\n"
	"  keygen master    print a master key, for hosts that serve clients\n"
	"  keygen ID --from FILE\n"
	"                   derive a client's key from the master key in FILE\n"
	"  decode [--not-before DATE] FILE\n"
	"                   the epochs in a recording; - is standard input\n"
	"\n"
	"  -r, --rundir DIR ctpd's rundir (default /run/ctpd)\n"
	"  -j, --json       output for programs\n"
	"  -w, --watch      refresh status, sources or peers every second\n"
	"  -v, --verbose    add details, and what was dropped and why\n"
	"  -h, --help       this text\n"
	"  -V, --version    the version\n";

int usage_error(const char *format, ...)
{
	va_list arguments;

	fputs("ctpc: ", stderr);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputs("; see ctpc --help\n", stderr);
	return EX_USAGE;
}

/* With `in_order`, stops at the command. Returns GO_ON or an exit status. */
static int options_parse(int argc, char **argv, bool in_order,
			 struct request *request)
{
	static const struct option options[] = {
		{ "rundir", required_argument, NULL, 'r' },
		{ "from", required_argument, NULL, 'F' },
		{ "json", no_argument, NULL, 'j' },
		{ "watch", no_argument, NULL, 'w' },
		{ "verbose", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 },
	};

	for (optind = 0;;) {
		switch (getopt_long(argc, argv,
				    in_order ? "+:r:jwvhV" : ":r:jwvhV",
				    options, NULL)) {
		case -1:
			return GO_ON;
		case 'r':
			request->rundir = optarg;
			break;
		case 'F':
			request->from = optarg;
			break;
		case 'j':
			request->json = true;
			break;
		case 'w':
			request->watch = true;
			break;
		case 'v':
			request->screen.verbose = true;
			break;
		case 'h':
			fputs(help, stdout);
			return 0;
		case 'V':
			puts("ctpc " PACKAGE_VERSION);
			return 0;
		case ':':
			return usage_error(optopt == 'F'
						   ? "--from needs a key file"
						   : "-r needs a directory");
		default:
			return optopt ? usage_error("unknown option '-%c'",
						    optopt)
				      : usage_error("unknown option '%s'",
						    argv[optind - 1]);
		}
	}
}

/* argv[0] is the command's name. Options may follow it too. */
static int command_run(const struct command *command, int argc, char **argv,
		       struct request *request)
{
	int result = options_parse(argc, argv, false, request);

	if (result != GO_ON)
		return result;
	if (command->takes_argument && optind < argc)
		request->argument = argv[optind++];
	if (optind < argc)
		return usage_error("%s does not take '%s'", command->name,
				   argv[optind]);
	if (request->watch && !command->watchable)
		return usage_error("--watch is for status, sources and peers");
	if (request->from && command->run != keygen_run)
		return usage_error("--from is for keygen");
	return command->run(request);
}

static bool colour_wanted(void)
{
	const char *refusal = getenv("NO_COLOR"), *term = getenv("TERM");

	return isatty(STDOUT_FILENO) && !(refusal && *refusal) && term &&
	       strcmp(term, "dumb") != 0;
}

static int run(int argc, char **argv)
{
	struct request request = {
		.rundir = STATUS_DEFAULT_RUNDIR,
		.screen = { .out = stdout, .colour = colour_wanted() },
	};
	int result = options_parse(argc, argv, true, &request);

	if (result != GO_ON)
		return result;
	argc -= optind;
	argv += optind;
	if (argc < 1)
		return usage_error("give a command, such as status or doctor");
	if (!strcmp(*argv, "decode"))
		return decode_run(argc, argv, request.json);
	for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
		if (!strcmp(*argv, commands[i].name))
			return command_run(&commands[i], argc, argv, &request);
	return usage_error("unknown command '%s'", *argv);
}

int main(int argc, char **argv)
{
	int result = run(argc, argv);

	if (fflush(stdout) == 0 && !ferror(stdout))
		return result;
	fprintf(stderr, "ctpc: cannot write the output: %s\n", strerror(errno));
	return 1;
}
