#include "plugin/engine/engine.h"

#include <poll.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "plugin/common/child.h"
#include "plugin/common/publish.h"
#include "plugin/engine/clients/service.h"
#include "plugin/engine/feed.h"
#include "plugin/engine/net/net.h"
#include "plugin/engine/report/control.h"
#include "plugin/engine/report/csv_rows.h"
#include "plugin/engine/state_log.h"

#define TICK NANOS_PER_SECOND

/* A reader speaks each second, whatever its receiver does. */
#define READER_PATIENCE_TICKS 15

/*
 * Readers are not among these. Their readings carry their own stamps, so they
 * can wait for the tick and save a wake-up each.
 */
enum input {
	INPUT_PEERS = NET_PEERS,
	INPUT_SERVERS = NET_SERVERS,
	INPUT_ORDERS,
	INPUT_CONTROL,
	INPUT_CLIENTS,
	INPUT_COUNT
};

struct engine {
	const struct engine_task *task;
	struct node_config settings;
	struct node *node;
	struct net *net;
	struct service *service;
	struct timebase timebase;
	unsigned suspends;
	nanos next_tick;
	nanos next_beat;
	struct pollfd inputs[INPUT_COUNT];
	struct channel channels[MAX_RECEIVERS];
	unsigned quiet_ticks[MAX_RECEIVERS];
	struct feed feed;
	struct control control;
	struct publisher publisher;
	struct state_log state_log;
	struct snapshot snapshot;
	/* Large, and touched only on a node that has peers or servers. */
	struct config_remotes remotes;
	union order_body body;
};

static uint64_t run_random(void)
{
	uint64_t run;

	randombytes_buf(&run, sizeof(run));
	return run;
}

static struct node_config engine_settings(const struct engine_task *task)
{
	const struct config *config = task->config;
	struct node_config settings = node_config_default();

	memcpy(settings.name, config->name, sizeof(settings.name));
	settings.id = task->id;
	settings.run = run_random();
	settings.receivers = config->receiver_count;
	settings.servers = MAX_SERVERS;
	settings.peers = MAX_PEERS;
	settings.minsources = config->minsources;
	settings.maxerror = config->maxerror;
	settings.maxdrift = config->maxdrift;
	settings.holdover = config->holdover;
	settings.island = config->island;
	return settings;
}

static void engine_init_snapshot(struct engine *engine, nanos now)
{
	const struct engine_task *task = engine->task;
	const struct config *config = task->config;
	struct snapshot *snapshot = &engine->snapshot;

	snapshot->node = engine->node;
	snapshot->net = engine->net;
	snapshot->service = engine->service;
	snapshot->config = &engine->settings;
	snapshot->started = now;
	snapshot->pid = task->supervisor;
	snapshot->uid = geteuid();
	snapshot->restarts = task->restarts;
	snapshot->log.dir = config->logdir[0] ? config->logdir : NULL;
	for (unsigned slot = 0; slot < config->receiver_count; slot++) {
		snapshot->receivers[slot].settings = &config->receivers[slot];
		snapshot->receivers[slot].channel = &engine->channels[slot];
	}
}

static void engine_drain(struct engine *engine, nanos now)
{
	for (unsigned slot = 0; slot < engine->settings.receivers; slot++)
		channel_drain(&engine->channels[slot], engine->node, now);
}

static bool engine_init(struct engine *engine, const struct engine_task *task)
{
	nanos now = timebase_raw();

	engine->task = task;
	engine->settings = engine_settings(task);
	engine->next_tick = now;
	timebase_init(&engine->timebase);
	engine->node = node_create(&engine->settings, now);
	if (!engine->node)
		return false;
	engine->net =
		net_create(engine->node, &engine->timebase, task->config, now);
	if (!engine->net || !publisher_map(&engine->publisher, task->fds.page,
					   task->config->holdover))
		return false;
	close(task->fds.page);
	net_set_nics(engine->net, &task->nics, task->fds.nics);
	engine->service = service_create(engine->node, &engine->timebase,
					 net_run(engine->net));
	if (!engine->service)
		return false;
	if (task->frequency_error > 0)
		node_set_frequency(engine->node, task->frequency,
				   task->frequency_error);
	for (unsigned slot = 0; slot < engine->settings.receivers; slot++) {
		char unread;

		/* A suspend may lie between what waits there and now. */
		while (read(task->fds.channels[slot], &unread, 1) > 0)
			continue;
		channel_init(&engine->channels[slot], task->fds.channels[slot],
			     slot);
		channel_configure(&engine->channels[slot], engine->node,
				  task->config->receivers, &engine->settings);
	}
	for (unsigned i = 0; i < INPUT_COUNT; i++)
		engine->inputs[i] =
			(struct pollfd){ .fd = -1, .events = POLLIN };
	engine->inputs[INPUT_ORDERS].fd = task->fds.orders;
	engine->control.fd = task->fds.control;
	engine_init_snapshot(engine, now);
	feed_init(&engine->feed, task->config, task->segments,
		  &engine->snapshot);
	return true;
}

static void engine_set_socket(struct engine *engine, enum net_kind kind, int fd)
{
	net_set_socket(engine->net, kind, fd);
	if (engine->inputs[kind].fd >= 0)
		close(engine->inputs[kind].fd);
	engine->inputs[kind].fd = fd;
	if (kind == NET_PEERS)
		engine->snapshot.port =
			fd < 0 ? 0 : engine->task->config->listen.port;
}

static void engine_set_port(struct engine *engine, unsigned slot,
			    const struct order_port *port)
{
	engine->snapshot.receivers[slot].trouble = port->trouble;
	engine->snapshot.receivers[slot].restarts = port->crashes;
	engine->quiet_ticks[slot] = 0;
	if (port->reading)
		return;
	channel_drain(&engine->channels[slot], engine->node, timebase_raw());
	node_receiver_withdraw(engine->node, slot);
}

static void engine_obey(struct engine *engine, const struct order *order)
{
	union order_body *body = &engine->body;

	switch (order->kind) {
	case ORDER_REMOTES:
		engine->remotes = body->remotes;
		break;
	case ORDER_KEYS:
		net_configure(engine->net, &engine->remotes, &body->keys);
		service_configure(engine->service, &engine->remotes,
				  &body->keys);
		sodium_memzero(&body->keys, sizeof(body->keys));
		break;
	case ORDER_SOCKET:
		engine_set_socket(engine, order->index, order->fd);
		break;
	case ORDER_CLIENT_SOCKET:
		service_set_socket(engine->service, order->fd);
		break;
	case ORDER_ADDRESSES:
		net_resolved(engine->net, body->addresses.host,
			     body->addresses.port, &body->addresses.list);
		break;
	case ORDER_LEAPS:
		node_set_leap_table(engine->node, &body->leaps);
		engine->snapshot.leap_expires = body->leaps.expires;
		break;
	case ORDER_PORT:
		engine_set_port(engine, order->index, &body->port);
		break;
	case ORDER_RELOAD:
		engine->snapshot.reload = body->reload;
		break;
	case ORDER_OUTPUT:
		feed_obey(&engine->feed, order, &body->output);
		break;
	}
}

static void engine_beat(struct engine *engine, const struct node_report *report,
			nanos now)
{
	struct heartbeat beat = { .state = report->estimate.state,
				  .lost_socks = engine->feed.lost_socks };

	if (report->frequency_learned) {
		beat.frequency = report->frequency;
		beat.frequency_error = report->frequency_error;
	}
	for (unsigned slot = 0; slot < engine->settings.receivers; slot++) {
		beat.latency[slot] = engine->channels[slot].status.latency;
		if (engine->quiet_ticks[slot] > READER_PATIENCE_TICKS)
			beat.hung_readers |= 1U << slot;
	}
	if (write(engine->task->fds.orders, &beat, sizeof(beat)) < 0)
		return;
	engine->feed.lost_socks = 0;
	engine->next_beat = now + HEARTBEAT_PERIOD - TICK / 2;
}

static struct snapshot *engine_snapshot(struct engine *engine,
					struct clock_pair now)
{
	struct snapshot *snapshot = &engine->snapshot;

	snapshot->raw = now.raw;
	snapshot->system = now.real;
	return snapshot;
}

/*
 * Both halves of a sample come from one reading of the clocks. If the process
 * is held up after that, the sample is merely old, and the daemon can tell.
 */
static void engine_tick(struct engine *engine, struct clock_pair now)
{
	const struct estimate *estimate;
	struct node_report report;
	bool news;

	engine_drain(engine, now.raw);
	node_set_wall_clock(engine->node, now.raw, now.real);
	node_tick(engine->node, now.raw);
	node_report(engine->node, now.raw, &report);
	estimate = &report.estimate;

	feed_write(&engine->feed, estimate, now.real);
	engine->snapshot.samples += estimate->feed;
	publisher_write(&engine->publisher, estimate);
	for (unsigned slot = 0; slot < engine->settings.receivers; slot++)
		engine->quiet_ticks[slot] =
			engine->channels[slot].last == now.raw
				? 0
				: engine->quiet_ticks[slot] + 1;

	news = state_log_tell(&engine->state_log, engine_snapshot(engine, now),
			      &report);
	if (engine->task->fds.csv_log >= 0)
		csv_log_write(engine->task->fds.csv_log, &engine->snapshot);
	if (news || engine->feed.lost_socks || now.raw >= engine->next_beat)
		engine_beat(engine, &report, now.raw);
}

/* Reads the clocks, and does first what a suspend or the time demands. */
static struct clock_pair engine_catch_up(struct engine *engine)
{
	struct clock_pair now = timebase_read(&engine->timebase);
	bool suspended = engine->suspends != engine->timebase.suspends;

	if (suspended) {
		log_warn("the machine was suspended; measuring again");
		engine->suspends = engine->timebase.suspends;
		engine_drain(engine, now.raw);
		node_restart(engine->node, run_random(), now.raw);
	}
	if (suspended || now.raw >= engine->next_tick)
		engine_tick(engine, now);
	if (now.raw >= engine->next_tick)
		engine->next_tick +=
			((now.raw - engine->next_tick) / TICK + 1) * TICK;
	return now;
}

static void engine_wait(struct engine *engine)
{
	nanos now = timebase_raw(), until = net_deadline(engine->net);
	nanos recall = feed_recall(&engine->feed, now);
	struct timespec timeout;

	if (until > recall)
		until = recall;
	if (until > engine->next_tick)
		until = engine->next_tick;
	engine->inputs[INPUT_CLIENTS].fd =
		service_poll_fd(engine->service, now, &until);
	timeout = timeout_until(until, now);
	engine->inputs[INPUT_CONTROL].fd =
		control_poll_fd(&engine->control, now);
	ppoll(engine->inputs, INPUT_COUNT, &timeout, NULL);
}

static void engine_turn(struct engine *engine)
{
	const struct pollfd *inputs = engine->inputs;
	struct clock_pair now;
	struct order order;

	engine_wait(engine);
	/* First, since a stamp is best converted soon. */
	for (enum net_kind kind = NET_PEERS; kind <= NET_SERVERS; kind++)
		if (inputs[kind].revents)
			net_receive(engine->net, kind, inputs[kind].revents);
	if (inputs[INPUT_ORDERS].revents & POLLHUP)
		_exit(EXIT_FAILURE);
	while (inputs[INPUT_ORDERS].revents &&
	       order_receive(inputs[INPUT_ORDERS].fd, &order, &engine->body))
		engine_obey(engine, &order);
	now = engine_catch_up(engine);
	net_send(engine->net, now.raw);
	service_run(engine->service, inputs[INPUT_CLIENTS].revents);
	if (inputs[INPUT_CONTROL].revents)
		control_serve(&engine->control,
			      engine_snapshot(engine, engine_catch_up(engine)));
}

void engine_run(const struct engine_task *task)
{
	static struct engine engine;

	if (!engine_init(&engine, task)) {
		log_error("cannot start: %m");
		_exit(EXIT_FAILURE);
	}
	process_confine(ROLE_ENGINE);
	for (;;)
		engine_turn(&engine);
}
