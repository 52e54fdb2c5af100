#include "tools/ctpsim/run/liar.h"

static void liar_boast(struct message *message)
{
	for (unsigned i = 0; i < message->claim_count; i++) {
		struct claim *claim = &message->claims[i];

		claim->low = claim->width = claim->age_ms = 0;
		claim->info.verdict = VERDICT_USED;
		claim->info.hops = 1;
		claim->info.path.count = 0;
	}
	message->solution.hops = 0;
	message->solution.noise = message->solution.link_noise = 0;
	message->solution.frequency_noise = 0;
}

static void liar_invent(struct message *message)
{
	message->claim_count = MESSAGE_CLAIMS;
	for (unsigned i = 0; i < MESSAGE_CLAIMS; i++)
		message->claims[i].info = (struct route_info){
			.origin = message->node + 1 + i,
			.sources = MAX_RECEIVERS,
			.period = 1,
		};
	liar_boast(message);
}

static void liar_babble(struct message *message, struct prng *prng)
{
	static const double values[] = { NAN, INFINITY, -1e30, 1e6, -1e-3, 0 };
	double value = values[prng_below(prng, sizeof values / sizeof *values)];
	nanos huge = (nanos)(prng_next(prng) >> prng_below(prng, 40));
	struct claim *claim = &message->claims[0];

	switch (prng_below(prng, 12)) {
	case 0:
		message->sequence += UINT32_MAX / 2;
		break;
	case 1:
		message->sent = huge;
		break;
	case 2:
		message->utc = huge;
		break;
	case 3:
		message->lanes[LANE_MESSAGE].minima[0].received = huge;
		break;
	case 4:
		claim->low = huge;
		break;
	case 5:
		claim->width = huge;
		break;
	case 6:
		claim->age_ms = 0;
		claim->info.verdict = VERDICT_OUTVOTED;
		break;
	case 7:
		message->solution.frequency = value;
		break;
	case 8:
		message->solution.correction = value;
		break;
	case 9:
		message->solution.link_residual = value;
		break;
	case 10:
		message->lanes[LANE_MESSAGE].lags[0] = (uint32_t)huge;
		break;
	default:
		message->solution.hops = 0;
		message->solution.noise = message->solution.link_noise = value;
	}
}

static enum lie liar_kind(double elapsed)
{
	return (enum lie)((unsigned)(elapsed / LIAR_SPELL) % LIE_KINDS);
}

double liar_error(double size, double elapsed)
{
	if (liar_kind(elapsed) == LIE_CREEP)
		return size *
		       pow(0.5, LIAR_SPELL - 1 - fmod(elapsed, LIAR_SPELL));
	return liar_kind(elapsed) == LIE_GARBAGE ? 0 : size;
}

void liar_falsify(struct message *message, double size, double elapsed,
		  struct prng *prng)
{
	enum lie lie = liar_kind(elapsed);

	if (lie == LIE_GARBAGE) {
		liar_babble(message, prng);
		return;
	}
	if (lie == LIE_ORIGINS)
		liar_invent(message);
	else if (lie != LIE_SHIFT)
		liar_boast(message);
	message->utc += nanos_from_seconds(liar_error(size, elapsed));
}
