/*
 * Passes a node's inputs to its parts, and calls those in order at each tick.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sync/compose.h"
#include "sync/select/leap_vote.h"

struct node {
	struct node_config config;
	uint32_t run;
	nanos ticked;
	struct sources sources;
	struct selector selector;
	struct solver solver;
	struct member member;
	struct clock *clock;
};

struct node_config node_config_default(void)
{
	return (struct node_config){ .minsources = 1,
				     .maxerror = 1,
				     .maxdrift = 1e-6,
				     .holdover = 30,
				     .island = ISLAND_OFF };
}

struct node *node_create(const struct node_config *config, nanos now)
{
	struct node *node;

	if (config->receivers > MAX_RECEIVERS ||
	    config->servers > MAX_SERVERS || config->peers > MAX_PEERS)
		return NULL;
	node = calloc(1, sizeof *node);
	if (!node)
		return NULL;
	node->config = *config;
	name_copy(node->config.name, config->name);
	node->selector.id = node->member.island.id = config->id;
	node->member.mode = config->island;
	node->solver.links =
		calloc(config->peers + 1, sizeof *node->solver.links);
	node->clock = clock_create(&node->config, now);
	if (!sources_init(&node->sources, config->receivers, config->servers,
			  config->peers) ||
	    !node->solver.links || !node->clock) {
		node_destroy(node);
		return NULL;
	}
	node_restart(node, config->run, now);
	return node;
}

void node_destroy(struct node *node)
{
	if (!node)
		return;
	sources_free(&node->sources);
	free(node->solver.links);
	clock_destroy(node->clock);
	free(node);
}

void node_restart(struct node *node, uint64_t run, nanos now)
{
	node->run = (uint32_t)(run ^ run >> 32);
	node->ticked = now;
	sources_restart(&node->sources);
	selector_restart(&node->selector, now);
	solver_forget(&node->solver);
	node->solver.in_mesh = 0;
	clock_restart(node->clock, now);
}

void node_set_frequency(struct node *node, double frequency, double error)
{
	clock_set_frequency(node->clock, frequency, error);
}

void node_set_leap_table(struct node *node, const struct leap_table *table)
{
	clock_set_leap_table(node->clock, table);
}

void node_set_wall_clock(struct node *node, nanos raw, nanos utc)
{
	clock_set_wall_clock(node->clock, raw, utc);
}

static bool receiver_in_use(const struct node *node, unsigned slot)
{
	return node->sources.receivers[slot].receiver.live &&
	       node->selector.site.members & VOTER(slot) &&
	       !node->selector.site.distrusted;
}

enum cause node_receiver_read(struct node *node, unsigned slot,
			      const struct reading *reading, nanos now)
{
	struct receiver_slot *held = &node->sources.receivers[slot];
	struct prior prior = clock_prior(node->clock);
	enum cause cause = receiver_slot_read(held, reading, &prior, now);

	if (cause == CAUSE_JUMPED)
		node_receiver_jumped(node, slot);
	else if (cause == CAUSE_NONE && held->role != ROLE_NOSELECT &&
		 receiver_steady(&held->receiver, reading->pulse))
		clock_note_steady(node->clock, now);
	else if (cause == CAUSE_OUTLIER && held->receiver.doubtful &&
		 receiver_in_use(node, slot))
		clock_note_contradiction(node->clock, now);
	return counters_note(&held->counters, cause);
}

void node_receiver_withdraw(struct node *node, unsigned slot)
{
	receiver_slot_withdraw(&node->sources.receivers[slot], CAUSE_WITHDRAWN);
}

void node_receiver_jumped(struct node *node, unsigned slot)
{
	if (receiver_in_use(node, slot))
		clock_note_receiver_jump(node->clock);
	receiver_slot_withdraw(&node->sources.receivers[slot], CAUSE_JUMPED);
}

void node_receiver_leap(struct node *node, unsigned slot,
			const struct leap_event *event)
{
	node->sources.receivers[slot].leap = *event;
}

void node_server_add(struct node *node, unsigned slot, uint32_t id,
		     const char *name, double interval)
{
	server_slot_add(&node->sources.servers[slot], id, name, interval);
}

void node_server_remove(struct node *node, unsigned slot)
{
	server_slot_remove(&node->sources.servers[slot]);
}

enum cause node_server_read(struct node *node, unsigned slot,
			    const struct exchange *exchange)
{
	struct server_slot *server = &node->sources.servers[slot];
	struct prior prior = clock_prior(node->clock);

	return counters_note(&server->counters,
			     server_slot_read(server, *exchange, &prior));
}

void node_server_withdraw(struct node *node, unsigned slot)
{
	server_slot_withdraw(&node->sources.servers[slot]);
}

bool node_server_awaited(const struct node *node, unsigned slot, nanos now)
{
	return node->sources.servers[slot].awaited &&
	       now >= clock_prior(node->clock).void_before;
}

void node_peer_add(struct node *node, unsigned slot, double interval)
{
	if (!(node->sources.peers_added & VOTER(slot)))
		solver_clear_link(&node->solver, slot);
	sources_add_peer(&node->sources, slot, interval);
}

void node_peer_remove(struct node *node, unsigned slot)
{
	sources_remove_peer(&node->sources, slot);
}

void node_receiver_set_role(struct node *node, unsigned slot,
			    enum source_role role)
{
	node->sources.receivers[slot].role = role;
}

void node_server_set_role(struct node *node, unsigned slot,
			  enum source_role role)
{
	node->sources.servers[slot].role = role;
}

void node_peer_set_role(struct node *node, unsigned slot, enum source_role role)
{
	node->sources.peers[slot].role = role;
}

void node_compose_time(const struct node *node, nanos now,
		       struct message *message)
{
	struct view view = node_view(node);

	message->sent = now;
	compose_time(&view, SLOT_CLIENT, message);
}

void node_peer_compose(struct node *node, unsigned slot, nanos now,
		       struct message *message)
{
	struct view view = node_view(node);

	memset(message, 0, sizeof *message);
	peer_compose(&node->sources.peers[slot], now, message);
	compose_time(&view, slot, message);
}

struct stamps *node_peer_stamps(struct node *node, unsigned slot)
{
	return &node->sources.peers[slot].stamps;
}

void node_peer_sent(struct node *node, unsigned slot, uint32_t sequence,
		    nanos stamp)
{
	stamps_sent(node_peer_stamps(node, slot), sequence, stamp);
}

enum cause node_peer_receive(struct node *node, unsigned slot,
			     const struct message *message, nanos stamp)
{
	struct addressee own = { node->config.id, node->run, slot,
				 node->config.maxdrift };
	struct peer *peer = &node->sources.peers[slot];
	struct prior prior = clock_prior(node->clock);
	enum cause cause = peer_receive(peer, message, stamp, &own, &prior);

	if (peer->role == ROLE_NOSELECT)
		return counters_note(&peer->counters, cause);
	if (cause == CAUSE_JUMPED)
		clock_note_link_jump(node->clock, stamp);
	if (cause == CAUSE_NONE && peer_steady(peer))
		clock_note_steady(node->clock, stamp);
	if (cause == CAUSE_NONE)
		selector_take_name(&node->selector, slot, message);
	return counters_note(&peer->counters, cause);
}

static void node_check_pause(struct node *node, nanos now)
{
	const struct site *site = &node->selector.site;
	struct witnesses witnesses = sources_witnesses(
		&node->sources, site->members & SITE_RECEIVERS,
		!site->distrusted, clock_prior(node->clock).forgotten_at, now);

	if (!clock_check_pause(node->clock, witnesses, now))
		return;
	sources_suspend(&node->sources);
	solver_forget(&node->solver);
}

static void node_vote_leap(struct node *node, nanos now)
{
	const struct mesh *mesh = &node->solver.mesh;
	struct leap_poll poll = leap_poll_take(
		clock_prior(node->clock).leap, &node->sources, &node->selector,
		node->solver.in_mesh, mesh->hops);

	if (clock_vote_leap(node->clock, mesh->solved ? &mesh->base : NULL,
			    &poll, now))
		sources_forget_own(&node->sources);
}

static struct fix node_find_fix(struct node *node, nanos now)
{
	const struct selection *selection = &node->selector.selection;
	const struct mesh *mesh = &node->solver.mesh;
	struct prior prior = clock_prior(node->clock);
	unsigned peers = vote_count(sources_selectable_peers(&node->sources));

	sources_poll_servers(&node->sources, prior.ageing, now);
	selector_vote(&node->selector, &node->sources, &prior, now);
	if (selection->best)
		clock_review(node->clock, selection->range, now);
	prior = clock_prior(node->clock);
	solver_step(&node->solver, &node->sources, &node->selector, &prior,
		    now);
	return (struct fix){ .cause = selector_cause(&node->selector),
			     .range = selection->range,
			     .sources = selection->sources,
			     .receivers = selection->receivers,
			     .hearsay = selection->hearsay && peers > 1,
			     .by_servers = selection->by_servers,
			     .waits = sources_waits(&node->sources, now),
			     .solved = mesh->solved,
			     .solution = { mesh_estimate(mesh),
					   sqrt(mesh->variance),
					   mesh->slope_noise },
			     .age = mesh->age,
			     .lead = node->solver.lead };
}

void node_tick(struct node *node, nanos now)
{
	const struct island *island = &node->member.island;
	struct clock_needs needs;
	struct fix fix;

	node->ticked = now;
	sources_update_links(&node->sources, now);
	node_check_pause(node, now);
	node_vote_leap(node, now);
	fix = node_find_fix(node, now);
	needs = clock_update(node->clock, &fix, now);
	if (needs.forget)
		solver_forget(&node->solver);
	if (!needs.island)
		return;
	if (needs.new_island)
		member_start(&node->member, needs.start, needs.from_utc);
	member_step(&node->member, &node->sources, node->solver.links, now);
	clock_follow_island(node->clock, island->ready ? &island->clock : NULL);
}

struct estimate node_estimate(const struct node *node, nanos now)
{
	return clock_estimate(node->clock, now);
}

struct view node_view(const struct node *node)
{
	return (struct view){ .config = &node->config,
			      .run = node->run,
			      .ticked = node->ticked,
			      .sources = &node->sources,
			      .selector = &node->selector,
			      .solver = &node->solver,
			      .member = &node->member,
			      .clock = node->clock,
			      .prior = clock_prior(node->clock) };
}
