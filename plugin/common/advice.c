#include "plugin/common/advice.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "plugin/common/log.h"

/* As for a local clock: ntpd and clients then take any other source first. */
#define FALLBACK_STRATUM 10

/*
 * ntpd-rs takes no error bound, only the noise of a sample. It averages for as
 * long as that suggests, so a fine output's bound would cost a hundredfold in
 * accuracy. And it drops a source whose deviation nears an eighth of a second.
 */
#define NTPD_RS_DEVIATION_FINE 1e-6
#define NTPD_RS_DEVIATION_MAX 0.05

#define PATH_TEXT_SIZE 220

static unsigned output_count(const struct config *config)
{
	return config->shm_count + config->sock_count;
}

static double own_maxerror(const struct config *config, unsigned output)
{
	return output < config->shm_count
		       ? config->shms[output].maxerror
		       : config->sock_maxerrors[output - config->shm_count];
}

static double promise(const struct config *config, unsigned output)
{
	double own = own_maxerror(config, output);

	return own > 0 ? fmin(own, config->maxerror) : config->maxerror;
}

static bool readable(const struct config *config, unsigned output,
		     enum daemon_kind daemon)
{
	return daemon == DAEMON_CHRONY ||
	       (daemon == DAEMON_NTPD) == (output < config->shm_count);
}

/* Whether an earlier output already gives the daemon the same samples. */
static bool repeated(const struct config *config, unsigned output,
		     enum daemon_kind daemon)
{
	for (unsigned i = 0; i < output; i++)
		if (readable(config, i, daemon) &&
		    promise(config, i) == promise(config, output))
			return true;
	return false;
}

/* A coarse output beside a finer one is for when all else has failed. */
static bool is_fallback(const struct config *config, unsigned output,
			enum daemon_kind daemon)
{
	for (unsigned i = 0; i < output_count(config); i++)
		if (readable(config, i, daemon) &&
		    promise(config, i) < promise(config, output))
			return promise(config, output) > ADVICE_PREFER_LIMIT;
	return false;
}

/* The coarsest keeps the name that a lone output has. */
static void refid_choose(char refid[5], const struct config *config,
			 unsigned output)
{
	unsigned coarser = 0;

	for (unsigned i = 0; i < output_count(config); i++)
		coarser += promise(config, i) > promise(config, output) &&
			   !repeated(config, i, DAEMON_CHRONY);
	memcpy(refid, "CTP\0", 5);
	if (coarser)
		refid[3] = (char)(coarser == 1 ? 'F' : '0' + coarser);
}

/* That of ctpd's nearest possible source. The daemon serves one more. */
static unsigned stratum(const struct config *config, unsigned output,
			enum daemon_kind daemon)
{
	if (is_fallback(config, output, daemon))
		return FALLBACK_STRATUM;
	if (config->receiver_count)
		return 0;
	return config->remotes.peer_count ? 1 : 2;
}

static const char *sock_path(const struct config *config, unsigned output,
			     char text[PATH_TEXT_SIZE])
{
	const char *path = config->socks[output - config->shm_count];
	char folder[108];
	/* The daemon has another working directory. */
	bool relative = *path != '/' && getcwd(folder, sizeof(folder));

	snprintf(text, PATH_TEXT_SIZE, "%s%s%.108s", relative ? folder : "",
		 relative ? "/" : "", path);
	return text;
}

/*
 * Samples come once a second and are filtered already, and one that waits a
 * second for chronyd can make its loop swing. A fallback is polled more slowly,
 * so that servers with iburst are selected first when chronyd starts.
 */
static void chrony_line(struct advice *advice, const struct config *config,
			unsigned output)
{
	bool shm = output < config->shm_count;
	unsigned level = stratum(config, output, DAEMON_CHRONY);
	char source[PATH_TEXT_SIZE], options[24] = "";
	const char *timing =
		shm ? "poll 0 dpoll -2 filter 1" : "poll 0 filter 1";

	if (!shm)
		sock_path(config, output, source);
	else if (config->shms[output].perm == 0600)
		snprintf(source, sizeof(source), "%u",
			 config->shms[output].unit);
	else
		snprintf(source, sizeof(source), "%u:perm=%04o",
			 config->shms[output].unit,
			 config->shms[output].perm & 0777);
	if (is_fallback(config, output, DAEMON_CHRONY))
		timing = "poll 2 filter 1";
	if (level)
		snprintf(options, sizeof(options), " stratum %u", level);
	snprintf(advice->chrony, ADVICE_SIZE,
		 "refclock %s %s refid %s %s precision 1e-7 delay %g%s%s",
		 shm ? "SHM" : "SOCK", source, advice->refid, timing,
		 2 * advice->maxerror, options,
		 advice->preferred ? " prefer" : "");
}

/* It takes the error bound from each sample's `precision`. */
static void ntpd_line(struct advice *advice, const struct config *config,
		      unsigned output)
{
	unsigned unit = config->shms[output].unit;
	unsigned level = stratum(config, output, DAEMON_NTPD);
	char options[24] = "";

	if (level)
		snprintf(options, sizeof(options), " stratum %u", level);
	/* Without mode 1, ntpd lets everyone write the units above 1. */
	snprintf(advice->ntpd, ADVICE_SIZE,
		 "refclock shm unit %u refid %s minpoll 2 maxpoll 2%s%s%s",
		 unit, advice->refid, unit > 1 ? " mode 1" : "", options,
		 advice->preferred ? " prefer" : "");
}

struct advice advice_for(const struct config *config, unsigned output)
{
	struct advice advice = {
		.maxerror = promise(config, output),
		.own_maxerror = own_maxerror(config, output) > 0,
	};

	/* An island is fed whatever the global maxerror says. */
	advice.preferred =
		advice.maxerror <= ADVICE_PREFER_LIMIT &&
		(advice.own_maxerror || config->island == ISLAND_OFF);
	refid_choose(advice.refid, config, output);
	chrony_line(&advice, config, output);
	if (output < config->shm_count) {
		snprintf(advice.output, sizeof(advice.output), "shm %u",
			 config->shms[output].unit);
		ntpd_line(&advice, config, output);
	} else {
		snprintf(advice.output, sizeof(advice.output), "sock %.108s",
			 config->socks[output - config->shm_count]);
	}
	return advice;
}

enum daemon_kind advice_daemon(const char *name)
{
	if (!strcmp(name, "chrony"))
		return DAEMON_CHRONY;
	if (!strcmp(name, "ntpd") || !strcmp(name, "ntpsec"))
		return DAEMON_NTPD;
	return strcmp(name, "ntpd-rs") ? DAEMON_COUNT : DAEMON_NTPD_RS;
}

static void ntpd_rs_print(const struct config *config, unsigned output,
			  const char *lead)
{
	double deviation = advice_for(config, output).preferred
				   ? NTPD_RS_DEVIATION_FINE
				   : fmin(promise(config, output) / 4,
					  NTPD_RS_DEVIATION_MAX);
	char path[PATH_TEXT_SIZE];

	printf("%s[[source]]\n%smode = \"sock\"\n%spath = \"", lead, lead,
	       lead);
	for (const char *at = sock_path(config, output, path); *at; at++)
		printf("%s%c", strchr("\"\\", *at) ? "\\" : "", *at);
	printf("\"\n%smeasurement_noise_estimate = %.1e\n", lead,
	       deviation * deviation);
}

static bool has_preferred(const struct config *config)
{
	for (unsigned i = 0; i < output_count(config); i++)
		if (advice_for(config, i).preferred)
			return true;
	return false;
}

/*
 * For --check, there are also the outputs that are meant for a second daemon,
 * and whatever is no refclock line is a comment.
 */
static void outputs_print(const struct config *config, enum daemon_kind daemon,
			  bool check)
{
	const char *lead = check ? "#   " : "";

	if (daemon == DAEMON_NTPD)
		printf("# Debian's ntp.conf demands three sources. This lets ctpd alone be enough:\n"
		       "%stos minsane 1\n",
		       lead);
	if (daemon == DAEMON_NTPD && has_preferred(config))
		puts("# ntpd follows the first preferred source. If a server in ntp.conf has\n"
		     "# prefer, put the next lines above it there, and not in ntp.d.");
	if (daemon == DAEMON_NTPD_RS)
		puts("# ntpd-rs demands three sources. For ctpd alone to be enough, put\n"
		     "# minimum-agreeing-sources = 1 in its [synchronization] section.");
	for (unsigned i = 0; i < output_count(config); i++) {
		struct advice advice = advice_for(config, i);
		bool again = repeated(config, i, daemon);

		if (!readable(config, i, daemon))
			continue;
		if (again)
			printf("# %s repeats an output above: give each daemon only one of them.\n",
			       advice.output);
		if (again && !check)
			continue;
		if (daemon == DAEMON_NTPD_RS)
			ntpd_rs_print(config, i, lead);
		else
			puts(daemon == DAEMON_CHRONY ? advice.chrony
						     : advice.ntpd);
	}
}

static void coarseness_print(const struct config *config)
{
	if (has_preferred(config))
		return;
	printf("# No output has a maxerror of %g s or less, so the daemon will rate ctpd below\n"
	       "# its servers. With PPS or peers, add a fine output to ctpd.conf, as in:\n"
	       "#   shm 0\n#   shm 1 maxerror 0.0025\n",
	       ADVICE_PREFER_LIMIT);
}

static bool any_readable(const struct config *config, enum daemon_kind daemon)
{
	for (unsigned i = 0; i < output_count(config); i++)
		if (readable(config, i, daemon))
			return true;
	return false;
}

void advice_print_all(const struct config *config)
{
	static const char *const titles[DAEMON_COUNT] = {
		"ntpd-rs's ntp.toml (ctpd --print ntpd-rs)",
		"chrony.conf (ctpd --print chrony)",
		"ntpsec's ntp.conf (ctpd --print ntpd)",
	};

	puts("# The configuration is valid.");
	coarseness_print(config);
	for (enum daemon_kind each = 0; each < DAEMON_COUNT; each++) {
		if (!any_readable(config, each))
			continue;
		printf("# For %s:\n", titles[each]);
		outputs_print(config, each, true);
	}
}

int advice_print(const struct config *config, enum daemon_kind daemon)
{
	if (!any_readable(config, daemon)) {
		log_error(
			"%s",
			daemon == DAEMON_NTPD
				? "ntpd reads only SHM; add \"shm 0\" to the configuration"
				: "ntpd-rs reads only sockets; replace the shm lines with \"sock /run/ntpd-rs/ctpd.sock\" and \"sock /run/ntpd-rs/ctpd-fine.sock maxerror 0.0025\"");
		return -1;
	}
	puts("# Time from ctpd. Run `ctpd --print` again after changing its outputs.");
	coarseness_print(config);
	outputs_print(config, daemon, false);
	return 0;
}
