/*
 *	ctpd-state 1
 *	seed HEX
 *	frequency FREQUENCY ERROR RAW-SECONDS BOOT-HEX
 *	latency LOW HIGH MEAN SECONDS BAUD DEVICE
 *	checksum HEX
 */
#include "plugin/supervisor/state.h"

#include <inttypes.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HEADER "ctpd-state 1\n"
#define TRAILER "checksum %016" PRIx64 "\n"
#define TRAILER_LENGTH 26

/* Within one boot only the temperature moves the frequency. */
#define AGEING 0.02e-6
#define AGEING_LIMIT 20e-6

#define FREQUENCY_LIMIT 0.1

bool frequency_valid(double frequency, double error)
{
	return fabs(frequency) < FREQUENCY_LIMIT && error > 0 &&
	       error < FREQUENCY_LIMIT;
}

double state_frequency_error(const struct state *state, uint64_t boot,
			     nanos now)
{
	double age = nanos_to_seconds(now - state->learned);

	if (state->frequency_error == 0)
		return 0;
	if (!boot || boot != state->boot || age < 0)
		return state->frequency_error + STATE_REBOOT_ERROR;
	return state->frequency_error + fmin(age * AGEING, AGEING_LIMIT);
}

uint64_t state_hash(const void *bytes, size_t length)
{
	static const uint8_t key[crypto_shorthash_KEYBYTES];
	uint8_t digest[crypto_shorthash_BYTES];
	uint64_t hash = 0;

	crypto_shorthash(digest, bytes, length, key);
	for (size_t i = 0; i < sizeof(digest); i++)
		hash = hash << 8 | digest[i];
	return hash;
}

uint32_t state_node_id(const struct state *state, const struct config *config)
{
	char listen[ADDRESS_TEXT_SIZE], text[NAME_SIZE + ADDRESS_TEXT_SIZE];
	uint32_t id;

	snprintf(text, sizeof(text), "%s %s", config->name,
		 address_format(&config->listen, listen));
	id = (uint32_t)(state->seed ^ state_hash(text, strlen(text)));
	return id ? id : 1;
}

size_t state_format(const struct state *state, const struct config *config,
		    char text[STATE_TEXT_SIZE])
{
	/* Eight lines of under 400 bytes and the rest always fit. */
	char *end = text;

	end += sprintf(end, HEADER "seed %016" PRIx64 "\n", state->seed);
	if (state->frequency_error > 0)
		end += sprintf(
			end, "frequency %.17g %.17g %" PRId64 " %" PRIx64 "\n",
			state->frequency, state->frequency_error,
			state->learned / NANOS_PER_SECOND, state->boot);
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const struct learned_latency *latency = &state->latency[i];

		if (latency->seconds)
			end += sprintf(
				end, "latency %.17g %.17g %.17g %u %u %s\n",
				latency->low, latency->high, latency->mean,
				latency->seconds, latency->baud,
				config->receivers[i].device);
	}
	end += sprintf(end, TRAILER, state_hash(text, (size_t)(end - text)));
	return (size_t)(end - text);
}

/* Reads numbers that are each followed by a space. Returns the rest or NULL. */
static char *numbers_parse(char *text, double *numbers, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		char *end;

		numbers[i] = strtod(text, &end);
		if (end == text || *end != ' ')
			return NULL;
		text = end + 1;
	}
	return text;
}

static bool is_count(double number)
{
	return number >= 0 && number <= UINT32_MAX;
}

static bool frequency_parse(struct state *state, char *text)
{
	double value[3];
	const char *boot = numbers_parse(text, value, 3);

	if (!boot || !frequency_valid(value[0], value[1]) ||
	    !is_count(value[2]))
		return false;
	state->frequency = value[0];
	state->frequency_error = value[1];
	state->learned = (nanos)value[2] * NANOS_PER_SECOND;
	state->boot = strtoull(boot, NULL, 16);
	return true;
}

static bool latency_parse(struct state *state, const struct config *config,
			  char *text)
{
	double value[5];
	const char *device = numbers_parse(text, value, 5);
	struct learned_latency latency;

	if (!device || !is_count(value[3]) || !is_count(value[4]))
		return false;
	latency = (struct learned_latency){ .low = value[0],
					    .high = value[1],
					    .mean = value[2],
					    .seconds = (uint32_t)value[3],
					    .baud = (uint32_t)value[4] };
	for (unsigned i = 0; i < config->receiver_count; i++)
		if (strcmp(config->receivers[i].device, device) == 0)
			state->latency[i] = latency;
	return learned_latency_valid(&latency);
}

static bool line_parse(struct state *state, const struct config *config,
		       char *line)
{
	const char *word = strsep(&line, " ");

	if (!line)
		return true;
	if (strcmp(word, "seed") == 0)
		state->seed = strtoull(line, NULL, 16);
	else if (strcmp(word, "frequency") == 0)
		return frequency_parse(state, line);
	else if (strcmp(word, "latency") == 0)
		return latency_parse(state, config, line);
	return true;
}

const char *state_parse(struct state *state, const struct config *config,
			char *text)
{
	size_t length = strlen(text);
	char trailer[TRAILER_LENGTH + 1];
	struct state parsed = { 0 };

	*state = parsed;
	if (length < strlen(HEADER) + TRAILER_LENGTH)
		return "it is too short";
	if (strncmp(text, HEADER, strlen(HEADER)) != 0)
		return "it is damaged, or from a later version";
	length -= TRAILER_LENGTH;
	snprintf(trailer, sizeof(trailer), TRAILER, state_hash(text, length));
	if (strcmp(text + length, trailer) != 0)
		return "it is damaged: the checksum is wrong";
	while (text)
		if (!line_parse(&parsed, config, strsep(&text, "\n")))
			return "it is damaged: a value is out of range";
	*state = parsed;
	return NULL;
}
