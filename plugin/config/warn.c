/* What a configuration may say, but probably should not. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "plugin/config/parser.h"
#include "sync/message.h"

#define POLITE_INTERVAL 64

typedef void warn_function(const char *text);

__attribute__((format(printf, 4, 5))) static void
tell(const struct config *config, warn_function *warn, unsigned line,
     const char *format, ...)
{
	struct complaint complaint = { .line = line };
	struct config_error error;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(complaint.text, sizeof(complaint.text), format, arguments);
	va_end(arguments);
	place_explain(&error, config, &complaint);
	warn(line ? error.text : complaint.text);
}

/** Two clocks that drift at rho stay within delta for delta / 2 rho. */
static void warn_intervals(const struct config *config,
			   const struct config_remote *remotes, unsigned count,
			   warn_function *warn)
{
	double longest = config->maxerror / (2 * config->maxdrift);

	for (unsigned i = 0; i < count; i++)
		if (remotes[i].member <= 1 &&
		    remotes[i].interval > longest * (1 + 1e-9))
			tell(config, warn, remotes[i].line,
			     "interval %g is too long: at maxdrift %g ppm, two clocks can part by maxerror %g s in %g s; shorten interval or raise maxerror",
			     remotes[i].interval, config->maxdrift * 1e6,
			     config->maxerror, longest);
}

/* A PPS alone and a `noselect` source have no vote. */
static unsigned own_voters(const struct config *config)
{
	unsigned count = 0;

	for (unsigned i = 0; i < config->receiver_count; i++)
		count += !config->receivers[i].noselect &&
			 config->receivers[i].transport != TRANSPORT_PULSE;
	for (unsigned i = 0; i < config->remotes.server_count; i++)
		count += config->remotes.servers[i].role != ROLE_NOSELECT;
	return count;
}

static void warn_sources(const struct config *config, warn_function *warn)
{
	const struct config_remotes *remotes = &config->remotes;
	unsigned own = own_voters(config);

	if (!own && !remotes->peer_count &&
	    config->receiver_count + remotes->server_count)
		warn("no source can give the time: each has noselect, or is a PPS alone");
	else if (!own && !remotes->peer_count)
		warn("no receiver, peer or server is given, so there is no source of time; add a line such as \"receiver /dev/ttyS0\"");
	else if (!remotes->peer_count && config->minsources > own)
		tell(config, warn, 0,
		     "minsources %u can never be met without peers: the receivers and servers here are only %u",
		     config->minsources, own);
	else if (config->minsources > own + MESSAGE_ORIGINS)
		tell(config, warn, 0,
		     "minsources %u may never be met: a peer passes on at most %d sites and servers",
		     config->minsources, MESSAGE_ORIGINS);
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const char *device = config->receivers[i].device;

		if (!strchr(device, '/') && strncmp(device, "tty", 3) == 0)
			tell(config, warn, 0,
			     "receiver %s is a relative path; did you mean /dev/%s?",
			     device, device);
	}
	for (unsigned i = 0; i < remotes->server_count; i++)
		if (remotes->servers[i].interval < POLITE_INTERVAL &&
		    remotes->servers[i].member <= 1 &&
		    strcasestr(remotes->servers[i].host, "pool.ntp.org"))
			tell(config, warn, remotes->servers[i].line,
			     "the public pool should be asked at an interval of %d or more",
			     POLITE_INTERVAL);
}

static bool reads_local_gpsd(const struct config *config)
{
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const char *host = config->receivers[i].host;

		if (config->receivers[i].transport == TRANSPORT_GPSD &&
		    (!strcmp(host, "localhost") || !strcmp(host, "::1") ||
		     !strncmp(host, "127.", 4)))
			return true;
	}
	return false;
}

static void warn_segments(const struct config *config, warn_function *warn)
{
	for (unsigned i = 0; i < config->shm_count; i++) {
		if (config->shms[i].perm & 02)
			tell(config, warn, 0,
			     "shm %u perm %04o lets every user forge samples; use 0600 or 0660",
			     config->shms[i].unit, config->shms[i].perm);
		if (config->shms[i].unit < GPSD_UNITS &&
		    reads_local_gpsd(config))
			tell(config, warn, 0,
			     "gpsd writes to SHM units 0 to 7, so shm %u may get its samples too; write \"shm 8\"",
			     config->shms[i].unit);
	}
}

static void warn_maxerrors(const struct config *config, warn_function *warn)
{
	for (unsigned i = 0; i < config->shm_count; i++)
		if (config->shms[i].maxerror > config->maxerror)
			tell(config, warn, 0,
			     "shm %u maxerror %g has no effect above the global maxerror %g",
			     config->shms[i].unit, config->shms[i].maxerror,
			     config->maxerror);
	for (unsigned i = 0; i < config->sock_count; i++)
		if (config->sock_maxerrors[i] > config->maxerror)
			tell(config, warn, 0,
			     "sock %s maxerror %g has no effect above the global maxerror %g",
			     config->socks[i], config->sock_maxerrors[i],
			     config->maxerror);
}

void config_warn(const struct config *config, warn_function *warn)
{
	const struct config_remotes *remotes = &config->remotes;

	warn_sources(config, warn);
	warn_intervals(config, remotes->peers, remotes->peer_count, warn);
	warn_intervals(config, remotes->servers, remotes->server_count, warn);
	for (unsigned i = 0; i < config->sock_count; i++)
		if (strpbrk(config->socks[i], " :"))
			tell(config, warn, 0,
			     "chrony.conf cannot name sock %s; choose a path with no space or colon",
			     config->socks[i]);
	if (config->hwtimestamp_count && !remotes->peer_count)
		warn("hwtimestamp has no effect without a peer line; servers and clients get software timestamps");
	warn_segments(config, warn);
	warn_maxerrors(config, warn);
}
