#include "plugin/supervisor/engine_process.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "sync/report.h"

/*
 * Waits are counted, not timed, so that an engine is not blamed for a time in
 * which the whole machine stood still.
 */
#define BEAT_PATIENCE (HEARTBEAT_PERIOD + NANOS_PER_SECOND)
#define BEATS_MISSED_LIMIT 3

#define BEAT_BATCH 16

void engine_process_init(struct engine_process *engine_process)
{
	child_init(&engine_process->engine, "engine", "ctpd-engine");
	engine_process->orders = -1;
	engine_process->state = -1;
}

static void engine_process_hang_up(struct engine_process *engine_process)
{
	if (engine_process->orders >= 0)
		close(engine_process->orders);
	engine_process->orders = -1;
}

void engine_process_stop(struct engine_process *engine_process, nanos now)
{
	child_stop(&engine_process->engine, now);
	engine_process_hang_up(engine_process);
}

static void engine_process_fill_task(struct engine_process *engine_process,
				     int orders, nanos now)
{
	struct engine_task *task = &engine_process->task;
	const struct store *store = engine_process->store;

	task->segments = engine_process->outputs->segments;
	task->id = state_node_id(&store->state, task->config);
	task->frequency = store->state.frequency;
	task->frequency_error =
		state_frequency_error(&store->state, store->boot, now);
	task->restarts = engine_process->engine.crashes;
	task->supervisor = (unsigned)getpid();
	task->fds.orders = orders;
	for (unsigned slot = 0; slot < MAX_RECEIVERS; slot++)
		task->fds.channels[slot] =
			slot < task->config->receiver_count
				? engine_process->ports->of[slot].engine_end
				: -1;
}

static bool engine_process_start(struct engine_process *engine_process,
				 nanos now)
{
	const struct engine_fds *fds = &engine_process->task.fds;
	int ends[2];
	pid_t pid;

	engine_process_hang_up(engine_process);
	engine_process->engine.due = now + CHILD_DELAY_MIN;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends))
		return false;
	engine_process_fill_task(engine_process, ends[1], now);
	outputs_bequeath(engine_process->outputs, true);
	pid = child_fork(&engine_process->engine, (const int *)fds,
			 sizeof(*fds) / sizeof(int), now);
	if (pid == 0)
		engine_run(&engine_process->task);
	outputs_bequeath(engine_process->outputs, false);
	close(ends[1]);
	engine_process->orders = ends[0];
	engine_process->beat_due = now + BEAT_PATIENCE;
	engine_process->missed = 0;
	return pid > 0;
}

static void engine_process_take(struct engine_process *engine_process,
				const struct heartbeat *beat, nanos now)
{
	char text[64];

	engine_process->beat_due = now + BEAT_PATIENCE;
	engine_process->missed = 0;
	store_learn(engine_process->store, beat, now);
	outputs_lose(engine_process->outputs, beat->lost_socks);
	ports_kill_hung(engine_process->ports, beat->hung_readers, now);
	if ((int)beat->state == engine_process->state)
		return;
	snprintf(text, sizeof(text), "%sSTATUS=%s",
		 engine_process->state < 0 ? "READY=1\n" : "",
		 node_state_name(beat->state));
	notifier_send(engine_process->notifier, text);
	engine_process->state = (int)beat->state;
}

/* What is not a sound beat counts as silence. */
static void engine_process_listen(struct engine_process *engine_process,
				  nanos now)
{
	for (int i = 0; i < BEAT_BATCH && engine_process->orders >= 0; i++) {
		struct heartbeat beat;
		ssize_t size =
			read(engine_process->orders, &beat, sizeof(beat));

		if (size < 0 && errno == EAGAIN)
			return;
		if (size <= 0)
			engine_process_hang_up(engine_process);
		else if ((size_t)size == sizeof(beat) && heartbeat_valid(&beat))
			engine_process_take(engine_process, &beat, now);
	}
}

void engine_process_tend(struct engine_process *engine_process,
			 struct turn *turn)
{
	struct child *engine = &engine_process->engine;

	engine_process_listen(engine_process, turn->now);
	if (engine->pid && turn_due(turn, engine_process->beat_due)) {
		engine_process->beat_due = turn->now + BEAT_PATIENCE;
		if (++engine_process->missed == BEATS_MISSED_LIMIT)
			child_kill_hung(engine);
	}
	if (!engine->pid && turn_due(turn, engine->due))
		turn->fresh = engine_process_start(engine_process, turn->now);
	turn_due(turn, engine->pid ? engine_process->beat_due : engine->due);
	turn->orders = engine_process->orders;
}

bool heartbeat_valid(const struct heartbeat *beat)
{
	for (unsigned i = 0; i < MAX_RECEIVERS; i++)
		if (beat->latency[i].seconds &&
		    !learned_latency_valid(&beat->latency[i]))
			return false;
	return beat->state <= NODE_UNSYNCHRONISED &&
	       (beat->frequency_error == 0 ||
		frequency_valid(beat->frequency, beat->frequency_error));
}
