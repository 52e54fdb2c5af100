#include "proto/codec.h"

#include <stdalign.h>
#include <string.h>

#include "proto/ctp.pb-c.h"

#define DAY 86400

/* Enough for any datagram that this or a later version sends. */
#define ARENA_SIZE 16384

/* Field 23, with a length. */
static const uint8_t padding_key[] = { 0xba, 0x01 };
#define PADDING_MIN (sizeof padding_key + 1)

struct lane_draft {
	Ctp__Lane lane;
	uint32_t lags[MESSAGE_LAGS];
	uint64_t ages[MESSAGE_MINIMA];
	int64_t delays[MESSAGE_MINIMA];
};

/* A body and everything that it points to. */
struct draft {
	Ctp__Body body;
	Ctp__Leap leap;
	Ctp__Solution solution;
	Ctp__Island island;
	Ctp__Hint hint;
	Ctp__Claim claims[MESSAGE_CLAIMS];
	Ctp__Claim *claim_list[MESSAGE_CLAIMS];
	uint8_t paths[MESSAGE_CLAIMS][2 * PATH_TAGS];
	struct lane_draft lanes[LANE_COUNT];
	float offsets[ISLAND_READINGS];
	float rates[ISLAND_READINGS];
	uint8_t name[NAME_SIZE];
};

struct arena {
	size_t used;
	alignas(max_align_t) uint8_t bytes[ARENA_SIZE];
};

static Ctp__Lane *draft_lane(struct draft *draft, const struct message *message,
			     enum lane index)
{
	const struct lane_report *from = &message->lanes[index];
	struct lane_draft *own = &draft->lanes[index];
	Ctp__Lane *lane = &own->lane;
	uint64_t before = 0;

	*lane = (Ctp__Lane)CTP__LANE__INIT;
	memcpy(own->lags, from->lags, sizeof own->lags);
	for (unsigned i = 0; i < from->minimum_count; i++) {
		uint64_t received = (uint64_t)from->minima[i].received;
		uint64_t delay = received - (uint64_t)from->minima[i].sent;

		own->ages[i] = (uint64_t)message->sent - received;
		own->delays[i] = (int64_t)(delay - before);
		before = delay;
	}
	lane->lags = own->lags;
	lane->n_lags = MESSAGE_LAGS;
	lane->minimum_ages = own->ages;
	lane->minimum_delays = own->delays;
	lane->n_minimum_ages = lane->n_minimum_delays = from->minimum_count;
	return lane;
}

static bool lane_empty(const struct lane_report *report)
{
	for (unsigned i = 0; i < MESSAGE_LAGS; i++)
		if (report->lags[i])
			return false;
	return !report->minimum_count;
}

static void draft_stamps(struct draft *draft, const struct message *message)
{
	const Ctp__Lane *own = draft_lane(draft, message, LANE_MESSAGE);
	Ctp__Body *body = &draft->body;

	body->addressee_run = message->addressee_run;
	body->lags = own->lags;
	body->n_lags = own->n_lags;
	body->minimum_ages = own->minimum_ages;
	body->minimum_delays = own->minimum_delays;
	body->n_minimum_ages = body->n_minimum_delays = own->n_minimum_ages;
	if (!lane_empty(&message->lanes[LANE_PROBE]))
		body->probe = draft_lane(draft, message, LANE_PROBE);
	if (!lane_empty(&message->lanes[LANE_NIC]))
		body->nic = draft_lane(draft, message, LANE_NIC);
	body->warmup = message->warmup;
	body->hardware = message->hardware;
	body->lane = message->lane_chosen ? message->lane + 1 : 0;
}

static void draft_hint(struct draft *draft, const struct link_hint *from)
{
	Ctp__Hint *hint = draft->body.hint = &draft->hint;

	*hint = (Ctp__Hint)CTP__HINT__INIT;
	hint->offset = from->offset;
	hint->slope = (float)from->slope;
	hint->noise = (float)from->noise;
	hint->slope_noise = (float)from->slope_noise;
}

static void draft_claim(struct draft *draft, const struct claim *from)
{
	const struct route_info *info = &from->info;
	size_t index = draft->body.n_claims++;
	Ctp__Claim *claim = &draft->claims[index];
	uint8_t *path = draft->paths[index];

	*claim = (Ctp__Claim)CTP__CLAIM__INIT;
	claim->origin = info->origin;
	claim->low = from->low;
	claim->width = (uint64_t)from->width;
	claim->age_ms = from->age_ms;
	claim->verdict = info->verdict;
	claim->server = info->server;
	claim->alternate = info->alternate;
	claim->sources = info->sources;
	claim->grade = info->grade;
	claim->hops = info->hops;
	claim->period = info->period;
	claim->numbered = info->numbered;
	for (unsigned i = 0; i < info->path.count; i++) {
		path[2 * i] = (uint8_t)info->path.tags[i];
		path[2 * i + 1] = (uint8_t)(info->path.tags[i] >> 8);
	}
	claim->path = (ProtobufCBinaryData){ 2 * info->path.count, path };
	draft->claim_list[index] = claim;
	draft->body.claims = draft->claim_list;
}

static void draft_leap(struct draft *draft, const struct message *message)
{
	Ctp__Leap *leap = draft->body.leap = &draft->leap;

	*leap = (Ctp__Leap)CTP__LEAP__INIT;
	leap->day = (uint32_t)(message->leap.midnight / DAY);
	leap->change = message->leap.change;
	leap->known = message->leap_known;
	leap->disputed = message->leap_disputed;
	leap->passed = message->leap_passed;
}

static void draft_solution(struct draft *draft, const struct solution *from)
{
	Ctp__Solution *solution = draft->body.solution = &draft->solution;

	*solution = (Ctp__Solution)CTP__SOLUTION__INIT;
	solution->root = from->root;
	solution->hops = from->hops;
	solution->frequency = (float)from->frequency;
	solution->noise = (float)from->noise;
	solution->correction = (float)from->correction;
	solution->link_present = from->link_present;
	solution->link_residual = (float)from->link_residual;
	solution->link_noise = (float)from->link_noise;
	solution->link_asymmetry = (float)from->link_asymmetry;
	solution->frequency_noise = (float)from->frequency_noise;
}

static void draft_island(struct draft *draft, const struct island_news *from)
{
	Ctp__Island *island = draft->body.island = &draft->island;

	*island = (Ctp__Island)CTP__ISLAND__INIT;
	island->mode = from->mode;
	island->frequency = (float)from->frequency;
	island->standing = from->standing;
	island->settled = from->settled;
	island->generation = from->generation;
	island->coordinator = from->coordinator;
	island->beat = from->beat;
	island->hops = from->hops;
	island->round = from->round;
	island->corrected = from->corrected;
	island->child = from->child;
	island->answered = from->answered;
	island->nodes = from->tally.nodes;
	for (unsigned i = 0; i < from->tally.count; i++) {
		draft->offsets[i] = (float)from->tally.offsets[i];
		draft->rates[i] = (float)from->tally.rates[i];
	}
	island->offsets = draft->offsets;
	island->rates = draft->rates;
	island->n_offsets = island->n_rates = from->tally.count;
}

/* In pieces whose length takes one byte, so that any total can be met. */
static size_t pad(uint8_t body[CODEC_BODY_MAX], size_t length)
{
	while (length < CODEC_BODY_MAX) {
		size_t room = CODEC_BODY_MAX - length - PADDING_MIN;
		size_t size = room > 127 ? 127 - PADDING_MIN : room;

		memcpy(body + length, padding_key, sizeof padding_key);
		body[length + sizeof padding_key] = (uint8_t)size;
		memset(body + length + PADDING_MIN, 0, size);
		length += PADDING_MIN + size;
	}
	return length;
}

size_t codec_encode(const struct message *message, uint8_t body[CODEC_BODY_MAX])
{
	size_t length,
		limit = CODEC_BODY_MAX - (message->padded ? PADDING_MIN : 0);
	struct draft draft;

	draft.body = (Ctp__Body)CTP__BODY__INIT;
	draft.body.node = message->node;
	draft.body.run = message->run;
	draft.body.sequence = message->sequence;
	draft.body.sent = (uint64_t)message->sent;
	draft.body.interval_ms = message->interval_ms;
	draft.body.utc = (uint64_t)message->utc;
	draft.body.name_of = message->name_of;
	memcpy(draft.name, message->name, NAME_SIZE);
	draft.body.name =
		(ProtobufCBinaryData){ strnlen(message->name, NAME_SIZE - 1),
				       draft.name };
	draft_stamps(&draft, message);
	draft_leap(&draft, message);
	for (unsigned i = 0; i < message->claim_count; i++)
		draft_claim(&draft, &message->claims[i]);
	if (message->solution.present)
		draft_solution(&draft, &message->solution);
	if (message->island.mode)
		draft_island(&draft, &message->island);
	if (message->hint.present)
		draft_hint(&draft, &message->hint);

	/* The claims that matter least are last. */
	while (draft.body.n_claims > 0 &&
	       ctp__body__get_packed_size(&draft.body) > limit)
		draft.body.n_claims--;
	length = ctp__body__pack(&draft.body, body);
	return message->padded ? pad(body, length) : length;
}

static void *arena_take(void *context, size_t size)
{
	struct arena *arena = context;
	void *block = &arena->bytes[arena->used];

	if (size > ARENA_SIZE - arena->used)
		return NULL;
	arena->used +=
		(size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
	return block;
}

static void arena_give(void *context, void *block)
{
	(void)context;
	(void)block;
}

/* A later version may send longer lists; their first entries matter most. */
static unsigned count_within(size_t count, size_t other, unsigned limit)
{
	if (other < count)
		count = other;
	return count < limit ? (unsigned)count : limit;
}

static void lane_read(const Ctp__Lane *from, uint64_t sent,
		      struct lane_report *report)
{
	uint64_t delay = 0;

	for (unsigned i = 0; i < MESSAGE_LAGS && i < from->n_lags; i++)
		report->lags[i] = from->lags[i];
	report->minimum_count = count_within(
		from->n_minimum_ages, from->n_minimum_delays, MESSAGE_MINIMA);
	for (unsigned i = 0; i < report->minimum_count; i++) {
		uint64_t received = sent - from->minimum_ages[i];

		delay += (uint64_t)from->minimum_delays[i];
		report->minima[i] = (struct minimum){ (nanos)(received - delay),
						      (nanos)received };
	}
}

static void stamps_read(const Ctp__Body *body, struct message *message)
{
	const Ctp__Lane own = {
		.n_lags = body->n_lags,
		.lags = body->lags,
		.n_minimum_ages = body->n_minimum_ages,
		.minimum_ages = body->minimum_ages,
		.n_minimum_delays = body->n_minimum_delays,
		.minimum_delays = body->minimum_delays,
	};

	message->addressee_run = body->addressee_run;
	lane_read(&own, body->sent, &message->lanes[LANE_MESSAGE]);
	if (body->probe)
		lane_read(body->probe, body->sent, &message->lanes[LANE_PROBE]);
	if (body->nic)
		lane_read(body->nic, body->sent, &message->lanes[LANE_NIC]);
	message->warmup = body->warmup;
	message->hardware = body->hardware;
	/* A lane from a later version is one that this node cannot follow. */
	message->lane_chosen = body->lane && body->lane <= LANE_COUNT;
	if (message->lane_chosen)
		message->lane = (enum lane)(body->lane - 1);
}

static struct link_hint hint_read(const Ctp__Hint *from)
{
	return (struct link_hint){ true, from->offset, from->slope, from->noise,
				   from->slope_noise };
}

static void claim_read(const Ctp__Claim *from, struct claim *claim)
{
	struct route_info *info = &claim->info;
	size_t tags = from->path.len / 2;

	claim->low = from->low;
	claim->width = (nanos)from->width;
	claim->age_ms = from->age_ms;
	info->origin = from->origin;
	info->verdict = (enum ruling)from->verdict;
	info->server = from->server;
	info->alternate = from->alternate;
	info->sources = from->sources;
	info->grade = from->grade;
	info->hops = from->hops;
	info->period = from->period;
	info->numbered = from->numbered;
	for (size_t i = tags > PATH_TAGS ? tags - PATH_TAGS : 0; i < tags; i++)
		info->path.tags[info->path.count++] =
			(uint16_t)(from->path.data[2 * i] |
				   from->path.data[2 * i + 1] << 8);
}

static void leap_read(const Ctp__Leap *leap, struct message *message)
{
	message->leap.midnight = (int64_t)leap->day * DAY;
	message->leap.change = leap->change;
	message->leap_known = leap->known;
	message->leap_disputed = leap->disputed;
	message->leap_passed = leap->passed;
}

static struct solution solution_read(const Ctp__Solution *from)
{
	return (struct solution){ .present = true,
				  .root = from->root,
				  .hops = from->hops,
				  .frequency = from->frequency,
				  .noise = from->noise,
				  .correction = from->correction,
				  .link_present = from->link_present,
				  .link_residual = from->link_residual,
				  .link_noise = from->link_noise,
				  .link_asymmetry = from->link_asymmetry,
				  .frequency_noise = from->frequency_noise };
}

static void island_read(const Ctp__Island *from, struct island_news *island)
{
	/* A mode from a later version is an island that this node is not on. */
	if (from->mode > ISLAND_AVERAGE)
		return;
	island->mode = (enum island_mode)from->mode;
	island->frequency = from->frequency;
	island->standing = from->standing;
	island->settled = from->settled;
	island->generation = from->generation;
	island->coordinator = from->coordinator;
	island->beat = from->beat;
	island->hops = from->hops;
	island->round = from->round;
	island->corrected = from->corrected;
	island->child = from->child;
	island->answered = from->answered;
	island->tally.nodes = from->nodes;
	island->tally.count =
		count_within(from->n_offsets, from->n_rates, ISLAND_READINGS);
	for (unsigned i = 0; i < island->tally.count; i++) {
		island->tally.offsets[i] = from->offsets[i];
		island->tally.rates[i] = from->rates[i];
	}
}

int codec_decode(const uint8_t *bytes, size_t length, struct message *message)
{
	struct arena arena;
	ProtobufCAllocator allocator = { arena_take, arena_give, &arena };
	const Ctp__Body *body;

	arena.used = 0;
	body = ctp__body__unpack(&allocator, length, bytes);
	if (!body)
		return -1;
	memset(message, 0, sizeof *message);
	message->node = body->node;
	message->run = body->run;
	message->sequence = body->sequence;
	message->sent = (nanos)body->sent;
	message->interval_ms = body->interval_ms;
	message->utc = (nanos)body->utc;
	message->name_of = body->name_of;
	for (size_t i = 0; i < body->name.len && i < NAME_SIZE - 1; i++)
		message->name[i] = (char)body->name.data[i];
	stamps_read(body, message);
	if (body->leap)
		leap_read(body->leap, message);
	for (size_t i = 0; i < body->n_claims && i < MESSAGE_CLAIMS; i++)
		claim_read(body->claims[i],
			   &message->claims[message->claim_count++]);
	if (body->solution)
		message->solution = solution_read(body->solution);
	if (body->island)
		island_read(body->island, &message->island);
	if (body->hint)
		message->hint = hint_read(body->hint);
	return 0;
}
