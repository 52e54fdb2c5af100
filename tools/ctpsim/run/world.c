#include "tools/ctpsim/run/world.h"

#include <stdlib.h>
#include <string.h>

#include "proto/codec.h"
#include "proto/envelope.h"
#include "tools/ctpsim/run/liar.h"
#include "tools/ctpsim/run/sources.h"

/* From composing a message to its transmit stamp. */
#define SEND_LAG 20e-6

/* The most that a mangled packet, or its copy, is held back. */
#define MANGLE_DELAY 2.5

/* The time constant with which a crystal warms and cools. */
#define WARMING_SECONDS 20.0

struct packet {
	unsigned wire;
	unsigned side; /* of the sender */
	nanos stamp;
	size_t length;
	uint8_t body[];
};

struct world_options world_options_default(void)
{
	return (struct world_options){ .seed = 1,
				       .holdover =
					       node_config_default().holdover };
}

static double host_gain(const struct host *host)
{
	if (host->faults.active[FAULT_PAUSE])
		return -1;
	return host->skew + host->thermal + host->faults.size[FAULT_WILD];
}

nanos host_raw(const struct world *world, const struct host *host, nanos when)
{
	nanos into = when - world->second * NANOS_PER_SECOND;

	return host->raw + into +
	       (nanos)llround(host->raw_fraction +
			      (double)into * host_gain(host));
}

static void host_start(struct world *world, unsigned index)
{
	const struct scenario_node *plan = &world->scenario->nodes[index];
	struct node_config config = node_config_default();
	struct host *host = &world->hosts[index];

	memcpy(config.name, plan->name, NAME_SIZE);
	config.id = host->id;
	config.run = prng_next(&world->prng);
	config.receivers = plan->has_receiver;
	config.peers = host->port_count;
	config.servers = host->poller_count;
	config.island = world->options.island;
	config.holdover = world->options.holdover;
	host->pulse_due = false;
	host->node = node_create(&config, host->raw);
	if (!host->node) {
		world->failed = true;
		return;
	}
	node_set_wall_clock(host->node, host->raw,
			    world_utc(world) +
				    nanos_from_seconds(plan->offset));
	node_set_leap_table(host->node,
			    &(struct leap_table){ .expires = INT64_MAX });
	for (unsigned i = 0; i < host->port_count; i++)
		node_peer_add(host->node, i, world->options.interval);
	servers_start(world, host);
}

static void world_schedule(struct world *world, struct event event)
{
	if (event_queue_add(&world->event_queue, event) == 0)
		return;
	free(event.packet);
	world->failed = true;
}

double path_delay(struct world *world, const struct scenario_link *link,
		  unsigned side, size_t packets[2], nanos when)
{
	double delay = link->floor[side];

	if (link->trace)
		delay += trace_value(link->trace,
				     link->trace_from + packets[side]++, side);
	if (side == 0 && link->burst_period > 0 &&
	    fmod(nanos_to_seconds(when), link->burst_period) < link->burst_on)
		delay += prng_exponential(&world->prng, link->burst_mean);
	return delay +
	       prng_erlang(&world->prng, link->shape, link->queue[side]);
}

static double wire_delay(struct world *world, unsigned index, unsigned side,
			 nanos when)
{
	const struct scenario_link *link = &world->scenario->links[index];
	struct wire *wire = &world->wires[index];
	double delay = path_delay(world, link, side, wire->packets, when);
	double change = wire->faults.size[FAULT_ROUTE];

	if (side == 1 && !wire->faults.both)
		return delay;
	return fmax(delay + (link->trace ? change
					 : fmax(change, -link->floor[side])),
		    0);
}

static bool world_chance(struct world *world, double probability)
{
	return probability > 0 &&
	       prng_uniform(&world->prng, 0, 1) < probability;
}

static void wire_carry(struct world *world, const struct packet *header,
		       const uint8_t *body, nanos when)
{
	const struct scenario_link *link =
		&world->scenario->links[header->wire];
	const struct active_faults *faults = &world->wires[header->wire].faults;
	double mangle = faults->size[FAULT_MANGLE];
	unsigned copies = 1 + world_chance(world, mangle);

	while (copies-- > 0 && !faults->active[FAULT_CUT]) {
		double delay =
			wire_delay(world, header->wire, header->side, when);
		struct packet *packet;

		if (world_chance(world, link->loss) ||
		    world_chance(world, mangle))
			continue;
		if (world_chance(world, mangle))
			delay += prng_uniform(&world->prng, 0, MANGLE_DELAY);
		packet = malloc(sizeof *packet + header->length);
		if (!packet) {
			world->failed = true;
			return;
		}
		*packet = *header;
		memcpy(packet->body, body, header->length);
		world_schedule(world,
			       (struct event){ when + nanos_from_seconds(delay),
					       link->ends[!header->side],
					       packet });
	}
}

static void host_send(struct world *world, struct host *host, unsigned slot,
		      nanos when)
{
	nanos leaves = when + nanos_from_seconds(SEND_LAG * (slot + 1));
	struct packet header = { host->ports[slot].wire, host->ports[slot].side,
				 host_raw(world, host, leaves), 0 };
	uint8_t body[CODEC_BODY_MAX];
	struct message message;
	size_t size;

	node_peer_compose(host->node, slot, host_raw(world, host, when),
			  &message);
	node_peer_sent(host->node, slot, message.sequence, header.stamp);
	if (host->faults.active[FAULT_LIE])
		liar_falsify(&message, host->faults.size[FAULT_LIE],
			     floor(host->faults.elapsed[FAULT_LIE] /
				   fmax(world->options.interval, 1)),
			     &world->prng);
	header.length = codec_encode(&message, body);
	size = header.length + ENVELOPE_OVERHEAD;
	world->messages++;
	world->bytes += size;
	if (size > world->largest)
		world->largest = size;
	wire_carry(world, &header, body, leaves);
}

static bool host_runs(const struct host *host)
{
	return host->node && !host->faults.active[FAULT_PAUSE];
}

static void host_wake(struct world *world, unsigned index, nanos when)
{
	struct host *host = &world->hosts[index];
	double interval = world->options.interval;
	double beat = fmin(interval, 1);
	nanos raw = host_raw(world, host, when);

	if (host_runs(host) && host->beats % (unsigned)lround(1 / beat) == 0) {
		if (host->pulse_due)
			node_receiver_read(host->node, 0, &host->pulse, raw);
		host->pulse_due = false;
		servers_poll(world, host, when);
		node_tick(host->node, raw);
	}
	if (host_runs(host) &&
	    host->beats % (unsigned)lround(interval / beat) == 0)
		for (unsigned i = 0; i < host->port_count; i++)
			host_send(world, host, i, when);
	host->beats++;
	when += nanos_from_seconds(beat / (1 + host->skew + host->thermal));
	world_schedule(world, (struct event){ when, index, NULL });
}

static void wire_pair(struct wire *wire, const struct packet *packet, nanos raw,
		      double skew)
{
	struct exchange *exchange = &wire->exchange;
	double held;

	if (packet->side == 0) {
		exchange->sent = packet->stamp;
		exchange->server_received = raw;
		return;
	}
	if (!exchange->sent)
		return;
	/* Takes out the wait for the next message: a server answers at once. */
	held = nanos_to_seconds(packet->stamp - exchange->server_received);
	exchange->sent += nanos_from_seconds(held / (1 + skew));
	exchange->server_received = exchange->server_sent = packet->stamp;
	exchange->received = raw;
	probes_add(&wire->probes, exchange);
	exchange->sent = 0;
}

static void host_receive(struct world *world, const struct event *event)
{
	const struct packet *packet = event->packet;
	struct wire *wire = &world->wires[packet->wire];
	struct host *host = &world->hosts[event->host];
	nanos raw = host_raw(world, host, event->when);
	struct host *sender = &world->hosts[world->scenario->links[packet->wire]
						    .ends[packet->side]];
	struct message message;

	if (!host_runs(host) ||
	    codec_decode(packet->body, packet->length, &message))
		return;
	node_peer_receive(host->node, wire->slots[!packet->side], &message,
			  raw);
	wire_pair(
		wire, packet, raw,
		(sender->skew + sender->thermal - host->skew - host->thermal) /
			(1 + host->skew));
}

static void fault_apply(struct world *world, const struct scenario_fault *fault,
			bool if_active)
{
	struct active_faults *faults =
		fault_on_link(fault->kind)
			? &world->wires[fault->target].faults
			: &world->hosts[fault->target].faults;
	double elapsed = world->second - fault->start;
	bool active = elapsed >= 0 && elapsed < fault->length;

	if (active != if_active)
		return;
	faults->active[fault->kind] = active;
	faults->size[fault->kind] = active ? fault->size : 0;
	faults->elapsed[fault->kind] = elapsed;
	if (fault->kind == FAULT_ROUTE)
		faults->both = fault->both;
}

/* Active faults go last, so that one can follow another of its kind. */
static void world_afflict(struct world *world)
{
	const struct scenario *scenario = world->scenario;

	for (unsigned i = 0; i < scenario->fault_count; i++)
		fault_apply(world, &scenario->faults[i], false);
	for (unsigned i = 0; i < scenario->fault_count; i++)
		fault_apply(world, &scenario->faults[i], true);
}

static void host_begin_second(struct world *world, unsigned index)
{
	struct host *host = &world->hosts[index];
	const struct scenario_node *plan = &world->scenario->nodes[index];
	const bool *active = host->faults.active;

	if (active[FAULT_RESTART] || active[FAULT_REBOOT]) {
		node_destroy(host->node);
		host->node = NULL;
		if (active[FAULT_REBOOT])
			host->raw = 10 * NANOS_PER_SECOND;
	} else if (!host->node) {
		host_start(world, index);
	}
	host->heat += (host->faults.size[FAULT_HEAT] - host->heat) *
		      (1 - exp(-1 / WARMING_SECONDS));
	host->thermal = host->heat;
	if (plan->crystal)
		host->thermal += trace_frequency(plan->crystal,
						 plan->crystal_from +
							 world->second + 0.5);
	if (host_runs(host))
		receiver_catch(world, index);
}

static void host_end_second(struct world *world, unsigned index)
{
	struct host *host = &world->hosts[index];
	double gained = host->raw_fraction + 1e9 * host_gain(host);
	nanos whole = (nanos)llround(gained);

	host->raw += NANOS_PER_SECOND + whole;
	host->raw_fraction = gained - (double)whole;
	host->skew +=
		prng_normal(&world->prng, world->scenario->nodes[index].wander);
}

int world_step(struct world *world)
{
	nanos end = (world->second + INT64_C(1)) * NANOS_PER_SECOND;
	struct event event;

	world_afflict(world);
	for (unsigned i = 0; i < world->scenario->node_count; i++)
		host_begin_second(world, i);
	while (!world->failed &&
	       event_queue_take(&world->event_queue, end, &event)) {
		if (event.packet)
			host_receive(world, &event);
		else
			host_wake(world, event.host, event.when);
		free(event.packet);
	}
	for (unsigned i = 0; i < world->scenario->node_count; i++)
		host_end_second(world, i);
	world->second++;
	return world->failed ? -1 : 0;
}

struct outlook world_outlook(const struct world *world, unsigned index)
{
	const struct host *host = &world->hosts[index];
	struct outlook outlook = { .up = host_runs(host) };
	const struct estimate *estimate = &outlook.estimate;

	if (outlook.up)
		outlook.estimate = node_estimate(host->node, host->raw);
	if (!estimate->valid)
		return outlook;
	outlook.error = nanos_to_seconds(estimate->utc - world_utc(world));
	outlook.outside = fmax(fmax(outlook.error - estimate->below,
				    -outlook.error - estimate->above),
			       0);
	return outlook;
}

static void host_build(struct world *world, unsigned index)
{
	const struct scenario_node *plan = &world->scenario->nodes[index];
	struct host *host = &world->hosts[index];
	double uptime = prng_uniform(&world->prng, 100, 1e6);
	double phase = prng_uniform(&world->prng, 0, 1);

	/* An odd multiplier keeps the ids apart, and shuffles their order. */
	host->id = (index + 1) *
		   ((uint32_t)world->options.seed * 2654435762U + 2246822519U);
	host->raw = nanos_from_seconds(uptime);
	host->skew = plan->skew;
	host->ports = calloc(plan->degree + 1, sizeof *host->ports);
	host->pollers = calloc(plan->servers + 1, sizeof *host->pollers);
	world->failed |= !host->ports || !host->pollers;
	world_schedule(world, (struct event){ nanos_from_seconds(phase), index,
					      NULL });
}

struct world *world_create(const struct scenario *scenario,
			   const struct world_options *options)
{
	struct world *world = calloc(1, sizeof *world);

	if (!world)
		return NULL;
	world->scenario = scenario;
	world->options = *options;
	if (options->interval == 0)
		world->options.interval =
			scenario->interval > 0 ? scenario->interval : 1;
	world->prng.state = options->seed;
	world->prng.state = prng_next(&world->prng);
	world->hosts = calloc(scenario->node_count, sizeof *world->hosts);
	world->wires = calloc(scenario->link_count + 1, sizeof *world->wires);
	world->failed = !world->hosts || !world->wires;
	for (unsigned i = 0; i < scenario->node_count && !world->failed; i++)
		host_build(world, i);
	if (world->failed) {
		world_destroy(world);
		return NULL;
	}
	for (unsigned i = 0; i < 2 * scenario->link_count; i++) {
		struct host *host =
			&world->hosts[scenario->links[i / 2].ends[i % 2]];

		world->wires[i / 2].slots[i % 2] = host->port_count;
		host->ports[host->port_count++] = (struct port){ i / 2, i % 2 };
	}
	for (unsigned i = 0; i < scenario->server_count; i++) {
		struct host *host = &world->hosts[scenario->servers[i].node];

		host->pollers[host->poller_count++].plan =
			&scenario->servers[i];
	}
	return world;
}

void world_destroy(struct world *world)
{
	if (!world)
		return;
	for (unsigned i = 0; world->hosts && i < world->scenario->node_count;
	     i++) {
		node_destroy(world->hosts[i].node);
		free(world->hosts[i].ports);
		free(world->hosts[i].pollers);
	}
	event_queue_free(&world->event_queue);
	free(world->hosts);
	free(world->wires);
	free(world);
}
