#include "sync/compose.h"

#include <math.h>

static void solution_add_link(struct solution *solution,
			      const struct solver *solver, unsigned slot)
{
	const struct mesh_link *link = &solver->links[slot].link;

	solution->link_present = solver->in_mesh & VOTER(slot);
	solution->link_residual = solution->link_present ? link->residual : 0;
	solution->link_noise = sqrt(link->variance);
	solution->link_asymmetry = sqrt(link->asymmetry);
}

/* Fills in the solution or the island's news, and returns the clock of it. */
static struct line message_add_clock(const struct view *view, unsigned slot,
				     struct message *message)
{
	const struct mesh *mesh = &view->solver->mesh;
	const struct selection *selection = &view->selector->selection;

	if (mesh->solved && !clock_waiting(view->clock)) {
		message->solution = (struct solution){
			.present = true,
			.root = mesh->root,
			.hops = mesh->hops,
			.frequency = mesh->base.slope,
			.noise = sqrt(mesh->variance),
			.frequency_noise =
				fmin(mesh->slope_noise, DRIFT_UNLEARNED),
			.correction = mesh->correction,
		};
		if (slot != SLOT_CLIENT)
			solution_add_link(&message->solution, view->solver,
					  slot);
		return mesh->base;
	}
	if (clock_islanded(view->clock))
		return member_tell(view->member, slot, &message->island);
	return (struct line){
		0, selection->count ? selection->origins[0].range.low : 0, 0
	};
}

/* A route is no news to a neighbour that it has passed through. */
static bool route_news_to(const struct route *route, const struct peer *peer,
			  unsigned slot, const struct origin *origin)
{
	if (origin->id == peer->last.node || route->neighbour == slot)
		return false;
	/* Tags can collide, so never leave a neighbour without any route. */
	return !(origin->backing.neighbours & VOTER(slot) || origin->split) ||
	       !path_has(&route->info.path, node_tag(peer->last.node));
}

static void message_add_claim(const struct view *view, struct message *message,
			      const struct origin *origin,
			      const struct route *route, bool alternate,
			      nanos offset)
{
	struct claim *claim = &message->claims[message->claim_count];
	struct range range =
		band_at(&route->band, message->sent, view->prior.ageing);
	nanos age = (message->sent - route->born + 999999) / 1000000;

	claim->info = route->info;
	claim->info.verdict = origin->verdict;
	claim->info.alternate = alternate;
	claim->low = range.low - offset;
	claim->width = range.high - range.low;
	claim->age_ms = (uint32_t)(age < 0 ? 0 : age);
	message->claim_count += claim_valid(claim, message->utc);
}

static void message_add_claims(const struct view *view, unsigned slot,
			       struct message *message, nanos offset)
{
	const struct selection *selection = &view->selector->selection;
	const struct origin *seconds[MESSAGE_ORIGINS];
	unsigned count = 0, turn = message->sequence * 2;

	for (unsigned i = 0; i < selection->listed_count; i++) {
		const struct origin *origin =
			&selection->origins[selection->listed[i]];
		bool told = false;

		for (unsigned j = 0; j < origin->route_count; j++) {
			if (slot != SLOT_CLIENT &&
			    !route_news_to(&origin->routes[j],
					   &view->sources->peers[slot], slot,
					   origin))
				continue;
			if (told)
				seconds[count++] = origin;
			else
				message_add_claim(view, message, origin,
						  &origin->routes[j], false,
						  offset);
			told = true;
		}
	}
	for (unsigned i = 0; i < count && message->claim_count < MESSAGE_CLAIMS;
	     i++) {
		const struct origin *origin = seconds[(turn + i) % count];

		message_add_claim(view, message, origin, &origin->routes[1],
				  true, offset);
	}
}

static const char *origin_name(const struct view *view, uint32_t id)
{
	const struct known_origin *known = selector_find(view->selector, id);

	for (unsigned i = 0; i < view->config->servers; i++)
		if (view->sources->servers[i].id == id)
			return view->sources->servers[i].name;
	return known ? known->name : view->config->name;
}

/* Names are long and never change, so they take turns. */
static void message_add_name(const struct view *view, struct message *message)
{
	unsigned turn = message->sequence % (message->claim_count + 1);

	message->name_of =
		turn ? message->claims[turn - 1].info.origin : view->config->id;
	name_copy(message->name, origin_name(view, message->name_of));
}

void compose_time(const struct view *view, unsigned slot,
		  struct message *message)
{
	const struct leap *leap = view->prior.leap;
	struct line clock;
	nanos now = message->sent, offset, shift;

	message->node = view->config->id;
	message->run = view->run;
	clock = message_add_clock(view, slot, message);
	offset = line_at(&clock, now);
	message->leap = leap->event;
	message->leap_known = leap->known;
	message->leap_disputed = leap->disputed && !leap->listed;
	message->leap_passed = now + offset >= leap_instant(leap);
	shift = leap_shift(leap, message->leap_passed);
	message->utc = range_clamp((struct range){ 0, NANOS_LIMIT - 1 },
				   now + offset - shift);
	message_add_claims(view, slot, message, message->utc + shift - now);
	message_add_name(view, message);
}
