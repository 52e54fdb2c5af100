#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "plugin/common/advice.h"
#include "plugin/common/log.h"
#include "plugin/supervisor/device_kinds.h"
#include "plugin/supervisor/failure.h"
#include "plugin/supervisor/leap_file.h"
#include "plugin/supervisor/supervisor.h"

static const char usage[] =
	"usage: ctpd [-f FILE] [--check | --print DAEMON] [DIRECTIVE]...\n"
	"\n"
	"Turns GPS receivers and peers into time for chrony or ntpd. It stays in\n"
	"the foreground, logs to standard error, and never sets a clock.\n"
	"\n"
	"  -f, --file FILE  read FILE, not " CONFIG_DEFAULT_FILE "\n"
	"      --check      validate, print the lines for each time daemon, and exit\n"
	"      --print DAEMON\n"
	"                   print only those for chrony, ntpd or ntpd-rs, as in\n"
	"                   ctpd --print chrony >/etc/chrony/conf.d/ctpd.conf\n"
	"  -h, --help       show this\n"
	"  -V, --version    show the version\n"
	"\n"
	"Directives in quotes take the place of the file, as in\n"
	"  ctpd 'receiver /dev/ttyS0' 'shm 0'\n"
	"See ctpd(8) and ctpd.conf(5).\n";

#ifdef SANITIZER_BUILD
#define VERSION_TEXT                                                           \
	PACKAGE_STRING " (sanitizer build: the sandbox is loosened)"
#else
#define VERSION_TEXT PACKAGE_STRING
#endif

struct request {
	const char *file;
	bool check;
	const char *daemon; /* of --print, which checks too */
};

static _Noreturn void exit_printed(void)
{
	if (!fflush(stdout) && !ferror(stdout))
		exit(EXIT_SUCCESS);
	log_error("cannot write the output: %m");
	exit(EXIT_FAILURE);
}

static _Noreturn void exit_misused(void)
{
	fputs("Try 'ctpd --help'.\n", stderr);
	exit(EX_USAGE);
}

static struct request request_parse(int argc, char **argv)
{
	static const struct option options[] = {
		{ "file", required_argument, NULL, 'f' },
		{ "check", no_argument, NULL, 'c' },
		{ "print", required_argument, NULL, 'p' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 },
	};
	struct request request = { 0 };
	int option;

	while ((option = getopt_long(argc, argv, "f:hV", options, NULL)) !=
	       -1) {
		if (option == 'f') {
			request.file = optarg;
		} else if (option == 'c') {
			request.check = true;
		} else if (option == 'p') {
			request.check = true;
			request.daemon = optarg;
		} else if (option == 'h' || option == 'V') {
			fputs(option == 'h' ? usage : VERSION_TEXT "\n",
			      stdout);
			exit_printed();
		} else {
			exit_misused();
		}
	}
	if (request.daemon && advice_daemon(request.daemon) == DAEMON_COUNT) {
		log_error("--print takes chrony, ntpd or ntpd-rs, not \"%s\"",
			  request.daemon);
		exit_misused();
	}
	if (request.file && optind < argc) {
		log_error("give a file or directives, not both");
		exit_misused();
	}
	if (!request.file && optind == argc)
		request.file = CONFIG_DEFAULT_FILE;
	return request;
}

/* Nothing opened later may become standard error, or reach a child unseen. */
static void process_tidy(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		open("/dev/null", O_RDWR);
	closefrom(STDERR_FILENO + 1);
	umask(022);
}

static void warn_of(const char *text)
{
	log_warn("%s", text);
}

/* Returns the keys, or NULL with `error` set. */
static struct loaded_keys *configure(struct config *config, const char *file,
				     int count, char **directives,
				     struct config_error *error)
{
	struct leap_list leaps;

	if (file ? config_load(config, file, error)
		 : config_from_arguments(config, count, directives, error))
		return NULL;
	if (config->leapfile_given &&
	    leaps_load(&leaps, config->leapfile, error))
		return NULL;
	return keys_load(config, error);
}

static bool devices_check(const struct config *config)
{
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const char *why = device_refusal(&config->receivers[i]);

		if (why) {
			log_error("%s: %s", config->receivers[i].device, why);
			return false;
		}
	}
	return true;
}

int main(int argc, char **argv)
{
	static struct config config;
	struct request request = request_parse(argc, argv);
	struct identity identity = { 0 };
	struct config_error error;
	struct loaded_keys *keys;

	signal(SIGCHLD, SIG_DFL);
	if (!request.check)
		supervisor_block_signals();
	if (sodium_init() < 0) {
		log_error("libsodium cannot start");
		return EXIT_FAILURE;
	}
	keys = configure(&config, request.file, argc - optind, argv + optind,
			 &error);
	if (!keys) {
		fprintf(stderr, "%s\n", error.text);
		if (request.check)
			return EX_CONFIG;
		umask(022);
		failure_find_rundir(&config, request.file, argc - optind,
				    argv + optind);
		failure_leave(config.rundir, error.text);
		return EX_CONFIG;
	}
	config_warn(&config, warn_of);
	if ((!request.check || config.user[0]) &&
	    identity_choose(&identity, &config)) {
		if (!request.check)
			failure_leave(config.rundir, log_last_error());
		return EX_CONFIG;
	}
	if (request.check) {
		if (!devices_check(&config))
			return EX_CONFIG;
		if (!request.daemon)
			advice_print_all(&config);
		else if (advice_print(&config, advice_daemon(request.daemon)))
			return EX_CONFIG;
		exit_printed();
	}
	process_tidy();
	log_info("%s starts as node %s", VERSION_TEXT, config.name);
	/* Exit handlers are not written for the sandbox. */
	_exit(supervisor_run(&config, &identity, keys));
}
