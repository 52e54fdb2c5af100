/* A node's messages to and from its neighbours. */
#include <math.h>
#include <string.h>

#include "sync/node_private.h"

void node_peer_add(struct node *node, unsigned slot, double interval)
{
	struct peer_slot *peer = &node->peers[slot];

	if (!(node->peers_added & VOTER(slot))) {
		memset(peer, 0, sizeof *peer);
		peer_reset(&peer->peer);
		peer->accused_at = NEVER;
	}
	peer->peer.interval = interval;
	node->peers_added |= VOTER(slot);
}

void node_peer_remove(struct node *node, unsigned slot)
{
	node->peers_added &= ~VOTER(slot);
}

void node_peer_sent(struct node *node, unsigned slot, uint32_t sequence,
		    nanos stamp)
{
	stamps_sent(&node->peers[slot].peer.stamps, sequence, stamp);
}

struct stamps *node_peer_stamps(struct node *node, unsigned slot)
{
	return &node->peers[slot].peer.stamps;
}

/* Fills in the solution or the island's news, and returns the clock of it. */
static struct line message_add_clock(const struct node *node, unsigned slot,
				     struct message *message)
{
	const struct peer_slot *peer = &node->peers[slot];
	const struct mesh *mesh = &node->mesh;
	struct island_news *news = &message->island;
	struct line clock = node->island.clock;

	if (mesh->solved && !node->reticent) {
		message->solution = (struct solution){
			.present = true,
			.root = mesh->root,
			.hops = mesh->hops,
			.frequency = mesh->base.slope,
			.noise = sqrt(mesh->variance),
			.correction = mesh->correction,
			.link_present = peer->in_mesh,
			.link_residual =
				peer->in_mesh ? peer->link.residual : 0,
			.link_noise = sqrt(peer->link.variance),
			.link_asymmetry = sqrt(peer->link.asymmetry),
		};
		return mesh->base;
	}
	if (!node->islanded)
		return (struct line){
			0,
			node->selection.count
				? node->selection.origins[0].range.low
				: 0,
			0
		};
	news->mode = node->config.island;
	news->standing = node->island.standing;
	if (news->mode == ISLAND_BERKELEY) {
		berkeley_tell(&node->berkeley, slot, news);
		clock = node->berkeley.master;
	} else {
		average_tell(&node->average, news);
	}
	news->frequency = clock.slope;
	return clock;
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

static void message_add_claim(const struct node *node, struct message *message,
			      const struct origin *origin,
			      const struct route *route, bool alternate,
			      nanos offset)
{
	struct claim *claim = &message->claims[message->claim_count];
	struct range range =
		band_at(&route->band, message->sent, node_ageing(node));
	nanos age = (message->sent - route->born + 999999) / 1000000;

	claim->info = route->info;
	claim->info.verdict = origin->verdict;
	claim->info.alternate = alternate;
	claim->low = range.low - offset;
	claim->width = range.high - range.low;
	claim->age_ms = (uint32_t)(age < 0 ? 0 : age);
	message->claim_count += claim_valid(claim, message->utc);
}

static void message_add_claims(const struct node *node, unsigned slot,
			       struct message *message, nanos offset)
{
	const struct selection *selection = &node->selection;
	const struct origin *seconds[MESSAGE_ORIGINS];
	unsigned count = 0, turn = message->sequence * 2;

	for (unsigned i = 0; i < selection->listed_count; i++) {
		const struct origin *origin =
			&selection->origins[selection->listed[i]];
		bool told = false;

		for (unsigned j = 0; j < origin->route_count; j++) {
			if (!route_news_to(&origin->routes[j],
					   &node->peers[slot].peer, slot,
					   origin))
				continue;
			if (told)
				seconds[count++] = origin;
			else
				message_add_claim(node, message, origin,
						  &origin->routes[j], false,
						  offset);
			told = true;
		}
	}
	for (unsigned i = 0; i < count && message->claim_count < MESSAGE_CLAIMS;
	     i++) {
		const struct origin *origin = seconds[(turn + i) % count];

		message_add_claim(node, message, origin, &origin->routes[1],
				  true, offset);
	}
}

static const char *origin_name(const struct node *node, uint32_t id)
{
	for (unsigned i = 0; i < node->config.servers; i++)
		if (node->servers[i].id == id)
			return node->servers[i].name;
	for (unsigned i = 0; i < MAX_ORIGINS; i++)
		if (node->origin_cache[i].id == id)
			return node->origin_cache[i].name;
	return node->config.name;
}

/* Names are long and never change, so they take turns. */
static void message_add_name(const struct node *node, struct message *message)
{
	unsigned turn = message->sequence % (message->claim_count + 1);

	message->name_of =
		turn ? message->claims[turn - 1].info.origin : node->config.id;
	name_copy(message->name, origin_name(node, message->name_of));
}

void node_peer_compose(struct node *node, unsigned slot, nanos now,
		       struct message *message)
{
	const struct leap *leap = &node->leap;
	struct line clock;
	nanos offset, shift;

	memset(message, 0, sizeof *message);
	message->node = node->config.id;
	message->run = node->run;
	peer_compose(&node->peers[slot].peer, now, message);

	clock = message_add_clock(node, slot, message);
	offset = line_at(&clock, now);
	message->leap = leap->event;
	message->leap_known = leap->known;
	message->leap_disputed = leap->disputed && !leap->listed;
	message->leap_passed = now + offset >= leap_instant(leap);
	shift = leap_shift(leap, message->leap_passed);
	message->utc = range_clamp((struct range){ 0, NANOS_LIMIT - 1 },
				   now + offset - shift);
	message_add_claims(node, slot, message, message->utc + shift - now);
	message_add_name(node, message);
}

static nanos message_time(const struct leap *leap,
			  const struct message *message)
{
	/* POSIX time repeats in a leap second, but the sender knows which. */
	if (message->leap.midnight == leap->event.midnight &&
	    message->leap.change == leap->event.change)
		return message->utc + leap_shift(leap, message->leap_passed);
	return leap_to_scale(leap, message->utc);
}

static void node_take_name(struct node *node, unsigned slot,
			   const struct message *message)
{
	const struct origin *origin =
		selection_find(&node->selection, message->name_of);

	if (!message->name[0])
		return;
	if (message->name_of == message->node)
		name_copy(node->peers[slot].name, message->name);
	for (unsigned i = 0; origin && i < MAX_ORIGINS; i++) {
		struct acquaintance *known = &node->origin_cache[i];

		if (known->id == origin->id &&
		    (!known->name[0] || origin->routes[0].neighbour == slot))
			name_copy(known->name, message->name);
	}
}

static enum cause peer_slot_receive(struct node *node, unsigned slot,
				    const struct message *message, nanos stamp)
{
	struct peer_slot *peer = &node->peers[slot];
	enum cause cause;

	if (!nanos_valid(stamp) || !message_valid(message))
		return CAUSE_MALFORMED;
	if (message->node == node->config.id)
		return CAUSE_SAME_ID;
	if (stamp < node->started)
		return CAUSE_STALE;
	cause = peer_receive(&peer->peer, message, stamp, node->run,
			     node->config.maxdrift);
	if (cause == CAUSE_JUMPED)
		node_note_jump(node, stamp);
	if (cause == CAUSE_JUMPED && peer->peer.leapt_ahead && node->has_range)
		peer->accused_at = stamp;
	if (cause)
		return cause;
	if (peer_steady(&peer->peer))
		node_note_steady(node, stamp);
	peer->utc = message_time(&node->leap, message);
	peer_take_claims(&peer->peer, slot, peer->utc, node->config.id);
	node_take_name(node, slot, message);
	return CAUSE_NONE;
}

enum cause node_peer_receive(struct node *node, unsigned slot,
			     const struct message *message, nanos stamp)
{
	return ledger_note(&node->peers[slot].ledger,
			   peer_slot_receive(node, slot, message, stamp));
}
