#include "tools/ctpsim/run/sources.h"

#define PULSE_HALF_WIDTH 5e-6

#define SERVER_HANDLING 30e-6

void receiver_catch(struct world *world, unsigned index)
{
	const struct scenario_node *plan = &world->scenario->nodes[index];
	struct host *host = &world->hosts[index];
	const struct active_faults *faults = &host->faults;
	unsigned blind_from = world->options.blind_from;
	struct reading *reading = &host->pulse;
	double error = faults->size[FAULT_JUMP] - plan->late +
		       faults->size[FAULT_PULL] * faults->elapsed[FAULT_PULL];

	if (!plan->has_receiver || faults->active[FAULT_BLIND] ||
	    (blind_from && world->second >= blind_from))
		return;
	*reading = (struct reading){ .raw = host->raw,
				     .below = PULSE_HALF_WIDTH,
				     .above = PULSE_HALF_WIDTH,
				     .pulse = !plan->serial };
	if (plan->serial) {
		error += SERIAL_GUESS;
		reading->below = SERIAL_GUESS;
		reading->above = SERIAL_LATEST - SERIAL_GUESS;
	}
	if (plan->above > 0) {
		reading->below = plan->below;
		reading->above = plan->above;
	}
	if (plan->pulse)
		error -= trace_value(plan->pulse, world->second, 0);
	error += prng_normal(&world->prng, plan->receiver_noise);
	reading->utc = world_utc(world) + nanos_from_seconds(error);
	host->pulse_due = true;
}

void servers_start(const struct world *world, struct host *host)
{
	for (unsigned i = 0; i < host->poller_count; i++) {
		struct poller *poller = &host->pollers[i];
		uint32_t number =
			(uint32_t)(poller->plan - world->scenario->servers);
		char name[NAME_SIZE];

		snprintf(name, sizeof name, "server%u", number + 1);
		poller->pace =
			(struct pace){ .interval = poller->plan->interval };
		poller->due = 0;
		poller->answered = false;
		node_server_add(host->node, i, ~number, name,
				poller->plan->interval);
		if (poller->plan->trust)
			node_server_set_role(host->node, i, ROLE_TRUST);
	}
}

static void poller_ask(struct world *world, const struct host *host,
		       struct poller *poller, nanos when)
{
	const struct scenario_server *plan = poller->plan;
	nanos lead = WORLD_EPOCH + nanos_from_seconds(plan->offset);
	nanos there =
		when + nanos_from_seconds(path_delay(world, &plan->path, 0,
						     poller->packets, when));
	nanos reply = there + nanos_from_seconds(SERVER_HANDLING);
	nanos back =
		reply + nanos_from_seconds(path_delay(world, &plan->path, 1,
						      poller->packets, reply));

	poller->exchange = (struct exchange){
		.sent = host_raw(world, host, when),
		.received = host_raw(world, host, back),
		.server_received = there + lead,
		.server_sent = reply + lead,
		.root_distance = plan->distance,
	};
	poller->answered =
		prng_uniform(&world->prng, 0, 1) < pow(1 - plan->path.loss, 2);
	pace_asked(&poller->pace);
	if (poller->answered)
		pace_answered(&poller->pace);
	poller->due = when + nanos_from_seconds(pace_wait(&poller->pace) - 0.5);
}

void servers_poll(struct world *world, struct host *host, nanos when)
{
	nanos raw = host_raw(world, host, when);

	for (unsigned i = 0; i < host->poller_count; i++) {
		struct poller *poller = &host->pollers[i];

		if (poller->answered && poller->exchange.received <= raw) {
			node_server_read(host->node, i, &poller->exchange);
			poller->answered = false;
		}
		if (node_server_awaited(host->node, i, raw) &&
		    pace_hurry(&poller->pace))
			poller->due = when;
		if (when >= poller->due && !poller->answered)
			poller_ask(world, host, poller, when);
	}
}
