#include "plugin/supervisor/reload.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A configuration's unused bytes are zero. NOLINTBEGIN(bugprone-*,cert-*) */
static bool bytes_differ(const void *a, const void *b, size_t size)
{
	return memcmp(a, b, size) != 0;
}
/* NOLINTEND(bugprone-*,cert-*) */

#define DIFFERS(a, b, field)                                                   \
	bytes_differ(&(a)->field, &(b)->field, sizeof((a)->field))

#define ADOPT(to, from, field)                                                 \
	memcpy(&(to)->field, &(from)->field, sizeof((to)->field))

#define SETTING(field)                                                         \
	{                                                                      \
#field, offsetof(struct config, field),                        \
			sizeof(((struct config *)0)->field)                    \
	}

/* To name them in the message. Each is fixed when the processes start. */
static const struct {
	const char *directive;
	size_t offset;
	size_t size;
} settings[] = {
	SETTING(listen),    SETTING(minsources), SETTING(maxerror),
	SETTING(maxdrift),  SETTING(holdover),	 SETTING(island),
	SETTING(notbefore), SETTING(leapfile),	 SETTING(name),
	SETTING(user),	    SETTING(rundir),	 SETTING(statedir),
	SETTING(logdir),
};

__attribute__((format(printf, 3, 4))) static void
reloader_note(struct reloader *reloader, enum reload_outcome outcome,
	      const char *format, ...)
{
	char *reason = reloader->last.reason;
	size_t length = strlen(reason);
	va_list arguments;

	reloader->last.outcome = outcome;
	va_start(arguments, format);
	vsnprintf(reason + length, sizeof(reloader->last.reason) - length,
		  format, arguments);
	va_end(arguments);
}

static void reloader_defer(struct reloader *reloader, const char *what,
			   const char *why)
{
	reloader_note(reloader, RELOAD_PARTIAL, "%s%s%s",
		      reloader->last.reason[0]
			      ? ", "
			      : "these changes need a restart: ",
		      what, why);
}

static bool is_configured(const struct config *config, const char *path)
{
	for (unsigned i = 0; i < config->receiver_count; i++)
		if (!strcmp(config->receivers[i].device, path) ||
		    !strcmp(config->receivers[i].pps_path, path))
			return true;
	return false;
}

/*
 * Landlock cannot be widened. It lets a ctpd that began with a device use /dev.
 */
static bool is_within_fence(const struct config *config, const char *path)
{
	char target[8] = "";
	int fd;

	if (!*path || strstr(path, "://") || is_configured(config, path))
		return true;
	if (strncmp(path, "/dev/", 5) != 0 &&
	    (readlink(path, target, 5) < 0 || strcmp(target, "/dev/") != 0))
		return false;
	fd = open("/dev", O_RDONLY | O_DIRECTORY);
	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

/* The first path that the sandbox would refuse, or NULL. */
static const char *receivers_refused(const struct config *config,
				     const struct config *fresh)
{
	for (unsigned i = 0; i < fresh->receiver_count; i++) {
		const struct receiver_settings *each = &fresh->receivers[i];

		if (!is_within_fence(config, each->device))
			return each->device;
		/*
		 * A NIC's pin needs write access, which no rule for /dev gives.
		 */
		if (!is_within_fence(config, each->pps_path) ||
		    (!strncmp(each->pps_path, "/dev/ptp", 8) &&
		     !is_configured(config, each->pps_path)))
			return each->pps_path;
	}
	return NULL;
}

static bool receivers_replace(struct reloader *reloader,
			      const struct config *fresh, nanos now)
{
	struct config *config = reloader->config;
	struct state *state = &reloader->store->state;
	struct ports *ports = reloader->ports;
	bool born_root = ports->born_root;
	char text[STATE_TEXT_SIZE];
	int status;

	for (unsigned slot = 0; slot < config->receiver_count; slot++) {
		port_close(&ports->of[slot], now);
		close(ports->of[slot].reader_end);
		close(ports->of[slot].engine_end);
	}
	/* The text names each learned latency's device, whatever its slot. */
	state_format(state, config, text);
	ADOPT(config, fresh, receiver_count);
	ADOPT(config, fresh, receivers);
	state_parse(state, config, text);
	status = ports_open(ports);
	ports->born_root = born_root;
	if (status)
		log_error("cannot set up the receivers: %m");
	else
		log_info("reloaded: %u receivers", config->receiver_count);
	return !status;
}

static bool outputs_differ(const struct config *config,
			   const struct config *fresh)
{
	return DIFFERS(config, fresh, shm_count) ||
	       DIFFERS(config, fresh, shms) ||
	       DIFFERS(config, fresh, sock_count) ||
	       DIFFERS(config, fresh, socks) ||
	       DIFFERS(config, fresh, sock_maxerrors);
}

static void outputs_replace(struct reloader *reloader,
			    const struct config *fresh)
{
	struct config *config = reloader->config;

	outputs_close(reloader->outputs);
	ADOPT(config, fresh, shm_count);
	ADOPT(config, fresh, shms);
	ADOPT(config, fresh, sock_count);
	ADOPT(config, fresh, socks);
	ADOPT(config, fresh, sock_maxerrors);
	outputs_open(reloader->outputs, config);
	log_info(
		"reloaded: %u outputs; `ctpd --print` gives the time daemon's lines",
		config->shm_count + config->sock_count);
}

static void settings_defer(struct reloader *reloader,
			   const struct config *fresh)
{
	const char *old = (const char *)reloader->config;

	for (size_t i = 0; i < sizeof(settings) / sizeof(*settings); i++)
		if (bytes_differ(old + settings[i].offset,
				 (const char *)fresh + settings[i].offset,
				 settings[i].size))
			reloader_defer(reloader, settings[i].directive, "");
	if (DIFFERS(reloader->config, fresh, hwtimestamps))
		reloader_defer(reloader, "hwtimestamp", "");
	if (!reloader->last.outcome && bytes_differ(old, fresh, sizeof(*fresh)))
		reloader_defer(
			reloader,
			"all but receivers, peers, servers, keys and outputs",
			"");
}

static bool reloader_apply(struct reloader *reloader,
			   const struct config *fresh, nanos now)
{
	const struct config *config = reloader->config;
	const char *refused = receivers_refused(config, fresh);
	bool outputs = outputs_differ(config, fresh);
	bool receivers = !refused && (DIFFERS(config, fresh, receiver_count) ||
				      DIFFERS(config, fresh, receivers));

	if (refused)
		reloader_defer(
			reloader, refused,
			" and any other change of receivers (the sandbox was closed without that path)");
	if (receivers || outputs) {
		log_info(
			"receivers or outputs have changed; restarting the engine");
		engine_process_stop(reloader->engine_process, now);
	}
	if (receivers && !receivers_replace(reloader, fresh, now))
		return false;
	if (outputs)
		outputs_replace(reloader, fresh);
	names_renew(reloader->names, now);
	settings_defer(reloader, fresh);
	if (reloader->last.outcome)
		log_warn("%s", reloader->last.reason);
	return true;
}

static void reloader_fail(struct reloader *reloader, const char *reason)
{
	const char *hint =
		strstr(reason, strerror(EACCES))
			? ". Only the folders of the files that ctpd was started with can be read"
			: "";

	reloader_note(reloader, RELOAD_FAILED, "%s%s", reason, hint);
	log_error("%s", reason);
	log_warn("nothing was reloaded%s", hint);
}

bool reloader_run(struct reloader *reloader, nanos now)
{
	/* Mapped, so that its pages go back to the kernel afterwards. */
	struct config *fresh =
		mmap(NULL, sizeof(*fresh), PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct config_error error;
	bool sound = true;

	reloader->last = (struct order_reload){ RELOAD_DONE, "" };
	reloader->news = true;
	if (fresh == MAP_FAILED) {
		reloader_fail(reloader, strerror(errno));
		return true;
	}
	if (remotes_renew(reloader->remotes, fresh, &error))
		sound = reloader_apply(reloader, fresh, now);
	else
		reloader_fail(reloader, error.text);
	munmap(fresh, sizeof(*fresh));
	return sound;
}

void reloader_tend(struct reloader *reloader, struct turn *turn)
{
	if (reloader->news || (turn->fresh && reloader->last.outcome))
		turn_order(turn, (struct order){ ORDER_RELOAD, 0, -1 },
			   &reloader->last, sizeof(reloader->last));
	reloader->news = false;
}
