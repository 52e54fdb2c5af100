#include "tests/lab/world.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define HOST_LATENCY 5e-6
#define HOST_JITTER 3e-6

struct world *world_map(const char *path)
{
	int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	void *world = MAP_FAILED;

	if (fd >= 0 && !ftruncate(fd, sizeof(struct world)))
		world = mmap(NULL, sizeof(struct world), PROT_READ | PROT_WRITE,
			     MAP_SHARED, fd, 0);
	if (world == MAP_FAILED)
		perror(path);
	if (fd >= 0)
		close(fd);
	return world == MAP_FAILED ? NULL : world;
}

void world_start(struct world *world, nanos origin, double speed)
{
	world->speed = speed;
	world->origin = origin;
}

void world_mute_nic(struct world *world, unsigned host)
{
	world->hosts[host].nic.mute = true;
}

unsigned world_duration(const struct world *world)
{
	return world->duration;
}

unsigned world_settle(const struct world *world)
{
	return world->settle;
}

unsigned world_count(const struct world *world)
{
	return world->count;
}

bool world_linked(const struct world *world, unsigned a, unsigned b)
{
	return world->hosts[a].from[b].exists;
}

bool world_receiver(const struct world *world, unsigned host)
{
	return world->hosts[host].receiver;
}

bool world_measured(const struct world *world)
{
	for (unsigned a = 0; a < world->count; a++)
		for (unsigned b = 0; b < world->count; b++)
			if (world_linked(world, a, b) &&
			    !world->hosts[a].from[b].trace_rows)
				return false;
	return true;
}

nanos kernel_time(clockid_t id)
{
	static int (*gettime)(clockid_t, struct timespec *);
	struct timespec now;

	if (!gettime)
		gettime = dlsym(RTLD_NEXT, "clock_gettime");
	gettime(id, &now);
	return nanos_from_timespec(now);
}

nanos world_now(const struct world *world)
{
	nanos elapsed = kernel_time(CLOCK_MONOTONIC) - world->origin;

	return (nanos)((double)elapsed * world->speed);
}

nanos world_utc(const struct world *world, nanos when)
{
	bool leapt = world->leap && when >= world->leap;

	return world->epoch + when - (leapt ? NANOS_PER_SECOND : 0);
}

static nanos crystal_time(const double leads[WORLD_SECONDS], nanos when)
{
	nanos second = when < 0 ? 0 : when / NANOS_PER_SECOND;
	const double *lead;
	double part;

	if (second > WORLD_SECONDS - 2)
		second = WORLD_SECONDS - 2;
	lead = &leads[second];
	part = nanos_to_seconds(when - second * NANOS_PER_SECOND);
	return when + nanos_from_seconds(lead[0] + (lead[1] - lead[0]) * part);
}

nanos world_raw(const struct world *world, unsigned host, nanos when)
{
	const struct host *self = &world->hosts[host];

	return self->boot + crystal_time(self->lead, when);
}

nanos world_nic_time(const struct world *world, unsigned host, nanos when)
{
	const struct nic *nic = &world->hosts[host].nic;

	return nic->start + crystal_time(nic->lead, when);
}

nanos world_realtime(const struct world *world, unsigned host, nanos when)
{
	nanos raw = world_raw(world, host, when);

	return vclock_at(&world->hosts[host].clock, raw).realtime;
}

nanos world_pulse(const struct world *world, unsigned host, unsigned second)
{
	double late = world->hosts[host].pulse[second % WORLD_SECONDS];

	return second * NANOS_PER_SECOND + nanos_from_seconds(late);
}

int world_adjust(struct world *world, unsigned host, struct timex *request)
{
	struct vclock *clock = &world->hosts[host].clock;

	vclock_lock(clock);
	return vclock_adjust(clock, world_raw(world, host, world_now(world)),
			     request);
}

void world_step(struct world *world, unsigned host, nanos step)
{
	struct timex request = {
		.modes = ADJ_SETOFFSET | ADJ_NANO,
		.time.tv_sec = step / NANOS_PER_SECOND,
		.time.tv_usec = step % NANOS_PER_SECOND,
	};

	world_adjust(world, host, &request);
}

nanos world_latency(const struct world *world, nanos when)
{
	struct prng prng = { (uint64_t)when };

	if (!world->nics)
		return 0;
	return nanos_from_seconds(HOST_LATENCY +
				  prng_erlang(&prng, 2, HOST_JITTER));
}

void world_send(struct world *world, unsigned host)
{
	struct host *self = &world->hosts[host];
	struct send *send = &self->sends[self->sent % WORLD_SENDS];

	send->kernel = kernel_time(CLOCK_REALTIME);
	send->when = world_now(world);
	send->on_wire = send->when + world_latency(world, send->when);
	self->sent++;
}

struct send world_departure(const struct world *world, unsigned host,
			    nanos kernel)
{
	const struct host *self = &world->hosts[host];
	unsigned index = self->sent - 1;
	unsigned kept = WORLD_SENDS - 2;

	/* The kernel takes both its stamps before the sender's call returns. */
	while (index && kept-- &&
	       self->sends[index % WORLD_SENDS].kernel > kernel)
		index--;
	return self->sends[index % WORLD_SENDS];
}

nanos world_delay(struct world *world, unsigned from, unsigned to, nanos when)
{
	struct path *path = &world->hosts[to].from[from];
	double delay = path->floor;

	if (path->trace_rows)
		delay += world->delays[path->trace +
				       path->trace_next++ % path->trace_rows];
	if (!path->exists || prng_uniform(&path->prng, 0, 1) < path->loss)
		return -1;
	delay += prng_erlang(&path->prng, path->shape, path->queue);
	if (path->burst_period > 0 &&
	    fmod(nanos_to_seconds(when), path->burst_period) < path->burst_on)
		delay += prng_exponential(&path->prng, path->burst_mean);
	return nanos_from_seconds(delay);
}
