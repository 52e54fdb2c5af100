/* Makes a world from a scenario. */
#include "tests/lab/world.h"
#include "tools/ctpsim/run/scenario.h"

/* The frequency's step in a second, as on a PC's crystal. */
#define NIC_WANDER 2e-9

static void host_build(struct host *host, const struct scenario_node *node,
		       nanos epoch, struct prng *prng)
{
	double skew = node->skew;

	host->boot = nanos_from_seconds(prng_uniform(prng, 100, 1e6));
	host->receiver = node->has_receiver;
	for (unsigned second = 1; second < WORLD_SECONDS; second++) {
		host->lead[second] = host->lead[second - 1] + skew;
		if (node->crystal)
			host->lead[second] += trace_frequency(
				node->crystal,
				node->crystal_from + second - 0.5);
		skew += prng_normal(prng, node->wander);
		host->pulse[second] =
			prng_normal(prng, node->receiver_noise) + node->late;
		if (node->pulse)
			host->pulse[second] +=
				trace_value(node->pulse, second, 0);
	}
	vclock_init(&host->clock, host->boot,
		    epoch + nanos_from_seconds(node->offset));
}

/** Copies one column of a link's trace, which other processes cannot see. */
static bool path_add_trace(struct world *world, struct path *path,
			   const struct scenario_link *link, unsigned way)
{
	if (link->trace->count > WORLD_DELAYS - world->delay_count)
		return false;
	path->trace = world->delay_count;
	path->trace_rows = (unsigned)link->trace->count;
	path->trace_next = link->trace_from;
	for (size_t row = 0; row < link->trace->count; row++)
		world->delays[world->delay_count++] =
			(float)trace_value(link->trace, row, way);
	return true;
}

static bool link_build(struct world *world, const struct scenario_link *link,
		       struct prng *prng)
{
	for (unsigned way = 0; way < 2; way++) {
		struct host *to = &world->hosts[link->ends[!way]];

		to->from[link->ends[way]] = (struct path){
			.exists = true,
			.floor = link->floor[way],
			.queue = link->queue[way],
			.shape = link->shape,
			.loss = link->loss,
			.burst_period = way ? 0 : link->burst_period,
			.burst_on = link->burst_on,
			.burst_mean = link->burst_mean,
			.prng = { prng_next(prng) },
		};
		if (link->trace &&
		    !path_add_trace(world, &to->from[link->ends[way]], link,
				    way))
			return false;
	}
	return true;
}

static bool scenario_load(struct scenario *scenario, const char *path)
{
	char error[SCENARIO_ERROR_SIZE];
	FILE *file = fopen(path, "re");
	int failed;

	if (!file) {
		perror(path);
		return false;
	}
	failed = scenario_read(scenario, file, path, error);
	fclose(file);
	if (failed)
		fprintf(stderr, "%s\n", error);
	return !failed;
}

bool world_build(struct world *world, const char *path, uint64_t seed,
		 nanos epoch, nanos leap)
{
	struct prng prng = { seed };
	struct scenario scenario;
	bool fits = true;

	if (!scenario_load(&scenario, path))
		return false;
	if (scenario.node_count > WORLD_HOSTS || scenario.fault_count ||
	    scenario.server_count || scenario.duration > WORLD_DURATION) {
		fprintf(stderr,
			"%s: the lab takes up to %d nodes, %d s, and no faults or servers\n",
			path, WORLD_HOSTS, WORLD_DURATION);
		scenario_free(&scenario);
		return false;
	}
	world->epoch = epoch;
	world->leap = leap;
	world->duration = scenario.duration;
	world->settle = scenario.settle;
	world->count = scenario.node_count;
	for (unsigned i = 0; i < scenario.node_count; i++)
		host_build(&world->hosts[i], &scenario.nodes[i], epoch, &prng);
	for (unsigned i = 0; fits && i < scenario.link_count; i++)
		fits = link_build(world, &scenario.links[i], &prng);
	if (!fits)
		fprintf(stderr,
			"%s: the lab takes up to %d lines of delay traces in all\n",
			path, WORLD_DELAYS / 2);
	scenario_free(&scenario);
	return fits;
}

void world_add_nics(struct world *world, uint64_t seed)
{
	struct prng prng = { ~seed };

	world->nics = true;
	for (unsigned i = 0; i < world->count; i++) {
		struct nic *nic = &world->hosts[i].nic;
		double skew = prng_uniform(&prng, -50e-6, 50e-6);

		nic->start = nanos_from_seconds(prng_uniform(&prng, 100, 1e6));
		nic->lopsided = prng_uniform(&prng, 20e-9, 60e-9);
		for (unsigned second = 1; second < WORLD_SECONDS; second++) {
			nic->lead[second] = nic->lead[second - 1] + skew;
			skew += prng_normal(&prng, NIC_WANDER);
		}
	}
}
