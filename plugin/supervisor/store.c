#include "plugin/supervisor/store.h"

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "plugin/common/log.h"
#include "plugin/common/publish.h"
#include "plugin/supervisor/file.h"
#include "refclock/uptime.h"

/* Many time servers run from a memory card, which wears. */
#define PAUSE_MIN (4 * NANOS_PER_SECOND)
#define PAUSE_MAX (3600 * NANOS_PER_SECOND)

void store_flush(struct store *store)
{
	char text[STATE_TEXT_SIZE];
	size_t length;
	int error;

	if (!store->changed)
		return;
	length = state_format(&store->state, store->config, text);
	error = file_replace(store->path, text, length) ? errno : 0;
	if (error && error != store->error)
		log_warn(
			"cannot save %s: %s; time goes on, but what is learned "
			"will be lost at a restart",
			store->path, strerror(error));
	if (!error && store->error)
		log_info("%s is saved again", store->path);
	store->error = error;
	store->changed = error != 0;
}

static void store_load(struct store *store)
{
	char text[STATE_TEXT_SIZE * 2];
	const char *fault;

	if (file_read(store->path, text, sizeof(text)) >= 0)
		fault = state_parse(&store->state, store->config, text);
	else
		fault = errno == ENOENT ? NULL : strerror(errno);
	if (fault)
		log_warn("ignoring %s and starting without it: %s", store->path,
			 fault);
}

/* Where nothing can be saved, this is at least the same until a reboot. */
static uint64_t store_fallback_seed(const struct store *store)
{
	char text[CONFIG_PATH_SIZE + 64];
	struct stat network = { 0 };

	stat("/proc/self/ns/net", &network);
	snprintf(text, sizeof(text), "%llu %llu %s",
		 (unsigned long long)store->boot,
		 (unsigned long long)network.st_ino, store->config->rundir);
	return state_hash(text, strlen(text));
}

void store_open(struct store *store, const struct config *config)
{
	char boot[64];

	*store = (struct store){ .config = config, .pause = PAUSE_MIN };
	snprintf(store->path, sizeof(store->path), "%s/state",
		 config->statedir);
	if (file_read(BOOT_ID_PATH, boot, sizeof(boot)) > 0)
		store->boot = state_hash(boot, strlen(boot));
	store_load(store);
	if (store->state.seed)
		return;
	randombytes_buf(&store->state.seed, sizeof(store->state.seed));
	store->changed = true;
	store_flush(store);
	if (store->error && store->boot)
		store->state.seed = store_fallback_seed(store);
}

void store_learn(struct store *store, const struct heartbeat *beat, nanos now)
{
	struct state *state = &store->state;

	if (beat->frequency_error > 0) {
		if (state->frequency_error == 0)
			store->due = now;
		state->frequency = beat->frequency;
		state->frequency_error = beat->frequency_error;
		state->boot = store->boot;
		state->learned = now;
		store->changed = true;
	}
	for (unsigned i = 0; i < store->config->receiver_count; i++) {
		if (!beat->latency[i].seconds)
			continue;
		if (!state->latency[i].seconds)
			store->due = now;
		state->latency[i] = beat->latency[i];
		store->changed = true;
	}
}

/* It asks for no turn of its own: each beat brings one. */
void store_tend(struct store *store, const struct turn *turn)
{
	if (!store->changed || turn->now < store->due)
		return;
	store_flush(store);
	store->due = turn->now + store->pause;
	store->pause =
		store->pause < PAUSE_MAX / 2 ? store->pause * 2 : PAUSE_MAX;
}
