/* Any text gives a configuration within the limits, or one line of error. */
#include <string.h>

#include "plugin/config/config.h"
#include "tests/fuzz/fuzz.h"

static void check_line(const char *text)
{
	REQUIRE(*text);
	for (; *text; text++)
		REQUIRE((unsigned char)*text >= ' ');
}

static void check_remotes(const struct config_remote *remotes, unsigned count,
			  double shortest, double longest)
{
	for (unsigned i = 0; i < count; i++) {
		check_line(remotes[i].host);
		REQUIRE(remotes[i].port);
		REQUIRE(remotes[i].interval >= shortest &&
			remotes[i].interval <= longest);
	}
}

static void check_receivers(const struct config *config)
{
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const struct receiver_settings *one = &config->receivers[i];

		check_line(one->name);
		REQUIRE(one->latency_min <= one->latency_max);
		REQUIRE(!one->baud || baud_supported(one->baud));
		REQUIRE(receiver_is_remote(one) == !!one->port);
		REQUIRE((one->pps == PPS_PATH) == !!one->pps_path[0]);
		for (unsigned j = 0; j < i; j++)
			REQUIRE(strcmp(one->name, config->receivers[j].name));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct config config;
	const struct config_remotes *remotes = &config.remotes;
	struct config_error error;

	if (config_parse(&config, "file", (const char *)data, size, &error)) {
		REQUIRE(strncmp(error.text, "file:", 5) == 0);
		check_line(error.text);
		return 0;
	}
	check_receivers(&config);
	check_remotes(remotes->peers, remotes->peer_count, PEER_INTERVAL_MIN,
		      PEER_INTERVAL_MAX);
	check_remotes(remotes->servers, remotes->server_count,
		      SERVER_INTERVAL_MIN, SERVER_INTERVAL_MAX);
	REQUIRE(config.shm_count + config.sock_count > 0);
	REQUIRE(config.maxerror > 0 && config.maxdrift > 0);
	REQUIRE(config.notbefore > 0 && config.listen.port);
	config_warn(&config, check_line);
	return 0;
}
