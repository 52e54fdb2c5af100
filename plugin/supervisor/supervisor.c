#include "plugin/supervisor/supervisor.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "plugin/common/publish.h"
#include "plugin/common/timebase.h"
#include "plugin/supervisor/control_socket.h"
#include "plugin/supervisor/csv_store.h"
#include "plugin/supervisor/engine_process.h"
#include "plugin/supervisor/failure.h"
#include "plugin/supervisor/leap_file.h"
#include "plugin/supervisor/nics.h"
#include "plugin/supervisor/reload.h"

/* Then come each receiver's connection, and each child's log. */
enum input {
	INPUT_SIGNALS,
	INPUT_BEATS,
	INPUT_ANSWERS,
	INPUT_LOGBOOK,
	INPUT_FIXED
};

#define CLAIM_TRIES 4
#define CLAIM_PAUSE_MS 250

#define MAX_CHILDREN (2 + MAX_RECEIVERS)

struct supervisor {
	struct config *config;
	bool stopping;
	bool failed;
	int signals;
	int csv_log;
	int csv_log_error;
	struct child *children[MAX_CHILDREN]; /* the readers first, by slot */
	unsigned child_count;
	struct engine_process engine_process;
	struct leaps leaps;
	struct notifier notifier;
	struct outputs outputs;
	struct remotes remotes;
	struct reloader reloader;
	struct store store;
	struct ports ports;
	struct names names;
};

static sigset_t signals_wanted(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGCHLD);
	return set;
}

void supervisor_block_signals(void)
{
	sigset_t set = signals_wanted();

	sigprocmask(SIG_SETMASK, &set, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

/* The children of a ctpd that has just been killed need a moment to go. */
static int rundir_claim(const char *rundir)
{
	int fd = control_open(rundir);

	for (int i = 0; i < CLAIM_TRIES && fd < 0 && errno == EADDRINUSE; i++) {
		poll(NULL, 0, CLAIM_PAUSE_MS);
		fd = control_open(rundir);
	}
	return fd;
}

/* First of all, since the control socket is the claim on `rundir`. */
static int supervisor_open_reports(struct supervisor *supervisor)
{
	const struct config *config = supervisor->config;
	struct engine_fds *fds = &supervisor->engine_process.task.fds;
	int csv_log[2] = { -1, -1 };

	fds->control = rundir_claim(config->rundir);
	if (fds->control < 0 && errno == EADDRINUSE) {
		log_error(
			"another ctpd is running in %s; stop it, or set 'rundir'",
			config->rundir);
		return -1;
	}
	if (fds->control >= 0)
		fds->page = publisher_open(config->rundir);
	if (fds->control >= 0 && fds->page >= 0)
		supervisor->ports.page = publisher_watch(fds->page);
	if (!supervisor->ports.page ||
	    (config->logdir[0] && !csv_log_open(csv_log))) {
		log_error(
			"cannot use %s: %m; start ctpd as root, or set 'rundir'",
			config->rundir);
		return -1;
	}
	supervisor->csv_log = csv_log[0];
	fds->csv_log = csv_log[1];
	return 0;
}

static void supervisor_list_children(struct supervisor *supervisor)
{
	supervisor->child_count = 0;
	for (unsigned slot = 0; slot < supervisor->config->receiver_count;
	     slot++)
		supervisor->children[supervisor->child_count++] =
			&supervisor->ports.of[slot].reader;
	supervisor->children[supervisor->child_count++] =
		&supervisor->engine_process.engine;
	supervisor->children[supervisor->child_count++] =
		&supervisor->names.resolver;
}

static void supervisor_wire(struct supervisor *supervisor,
			    struct config *config)
{
	struct engine_process *engine_process = &supervisor->engine_process;
	struct ports *ports = &supervisor->ports;

	supervisor->config = config;
	supervisor->leaps.config = config;
	ports->config = config;
	ports->names = &supervisor->names;
	ports->state = &supervisor->store.state;
	ports->leaps = &supervisor->leaps.list;
	engine_process->task.config = config;
	engine_process->outputs = &supervisor->outputs;
	engine_process->ports = ports;
	engine_process->store = &supervisor->store;
	engine_process->notifier = &supervisor->notifier;
	engine_process_init(engine_process);
	supervisor->remotes.names = &supervisor->names;
	supervisor->reloader = (struct reloader){
		.config = config,
		.engine_process = engine_process,
		.remotes = &supervisor->remotes,
		.names = &supervisor->names,
		.ports = ports,
		.outputs = &supervisor->outputs,
		.store = &supervisor->store,
	};
	supervisor_list_children(supervisor);
}

static int supervisor_open(struct supervisor *supervisor,
			   struct loaded_keys *keys)
{
	struct config *config = supervisor->config;
	struct engine_task *task = &supervisor->engine_process.task;
	sigset_t signals = signals_wanted();

	if (remotes_open(&supervisor->remotes, config, keys))
		return -1;
	nics_open(config, &task->nics, task->fds.nics);
	notifier_open(&supervisor->notifier);
	outputs_open(&supervisor->outputs, config);
	names_open(&supervisor->names, config);
	leaps_tend(&supervisor->leaps, &(struct turn){ .orders = -1 });
	supervisor->signals = signalfd(-1, &signals, SFD_NONBLOCK);
	if (supervisor->signals < 0 || children_prepare() ||
	    ports_open(&supervisor->ports)) {
		log_error("cannot start: %m");
		return -1;
	}
	return 0;
}

static int supervisor_fence(const struct supervisor *supervisor)
{
	const struct config *config = supervisor->config;
	struct fence fence;

	fence_begin(&fence);
	if (config->source[0])
		fence_allow_beside(&fence, config->source, FENCE_READ);
	fence_allow_beside(&fence, config->keyfile, FENCE_READ);
	fence_allow_beside(&fence, config->leapfile, FENCE_READ);
	fence_allow(&fence, config->rundir, FENCE_WRITE);
	fence_allow(&fence, config->statedir, FENCE_WRITE);
	fence_allow(&fence, config->logdir, FENCE_WRITE);
	ports_fence(&supervisor->ports, &fence);
	remotes_fence(&supervisor->remotes, &fence);
	names_fence(&supervisor->names, &fence);
	if (!fence_close(&fence))
		return 0;
	if (errno != ENOSYS) {
		log_error("cannot limit the paths that ctpd may open: %m");
		return -1;
	}
	log_warn("this kernel has no Landlock, so the supervisor is not held "
		 "to the configured paths");
	return 0;
}

static int supervisor_confine(struct supervisor *supervisor,
			      const struct identity *identity)
{
	if (identity_assume(identity, supervisor->config))
		return -1;
	/* Only now, so that the file is the user's to replace. */
	store_open(&supervisor->store, supervisor->config);
	if (supervisor_fence(supervisor))
		return -1;
	process_confine(ROLE_SUPERVISOR);
	return 0;
}

static void supervisor_reload(struct supervisor *supervisor, nanos now)
{
	notifier_reloading(&supervisor->notifier);
	supervisor->failed = !reloader_run(&supervisor->reloader, now);
	supervisor->stopping = supervisor->failed;
	supervisor_list_children(supervisor);
	supervisor->leaps.due = 0;
	notifier_send(&supervisor->notifier, "READY=1");
}

static void supervisor_reap(struct supervisor *supervisor, nanos now)
{
	for (unsigned i = 0; i < supervisor->child_count; i++)
		if (child_reap(supervisor->children[i], now) &&
		    i < supervisor->config->receiver_count)
			port_close(&supervisor->ports.of[i], now);
}

static void supervisor_take_signals(struct supervisor *supervisor, nanos now)
{
	struct signalfd_siginfo info;

	while (!supervisor->stopping &&
	       read(supervisor->signals, &info, sizeof(info)) > 0) {
		if (info.ssi_signo == SIGHUP)
			supervisor_reload(supervisor, now);
		else if (info.ssi_signo == SIGCHLD)
			supervisor_reap(supervisor, now);
		else
			supervisor->stopping = true;
	}
}

static void supervisor_store_rows(struct supervisor *supervisor)
{
	const char *logdir = supervisor->config->logdir;

	errno = csv_log_store(supervisor->csv_log, logdir);
	if (errno && !supervisor->csv_log_error)
		log_warn("cannot write to %s: %m; rows are being lost", logdir);
	supervisor->csv_log_error = errno;
}

static void supervisor_wait(struct supervisor *supervisor, nanos until)
{
	unsigned receivers = supervisor->config->receiver_count;
	struct pollfd inputs[INPUT_FIXED + MAX_RECEIVERS + MAX_CHILDREN] = {
		[INPUT_SIGNALS] = { supervisor->signals, POLLIN, 0 },
		[INPUT_BEATS] = { supervisor->engine_process.orders, POLLIN,
				  0 },
		[INPUT_ANSWERS] = { supervisor->names.answers, POLLIN, 0 },
		[INPUT_LOGBOOK] = { supervisor->csv_log, POLLIN, 0 },
	};
	struct pollfd *connections = inputs + INPUT_FIXED;
	struct pollfd *logs = connections + receivers;
	struct timespec timeout = timeout_until(until, timebase_raw());
	nanos now;

	for (unsigned i = 0; i < receivers; i++)
		connections[i] =
			(struct pollfd){ port_poll_fd(&supervisor->ports.of[i]),
					 POLLOUT, 0 };
	for (unsigned i = 0; i < supervisor->child_count; i++)
		logs[i] = (struct pollfd){ supervisor->children[i]->log_fd,
					   POLLIN, 0 };
	ppoll(inputs, INPUT_FIXED + receivers + supervisor->child_count,
	      &timeout, NULL);

	now = timebase_raw();
	for (unsigned i = 0; i < receivers; i++)
		if (connections[i].revents)
			port_connected(&supervisor->ports.of[i], now);
	for (unsigned i = 0; i < supervisor->child_count; i++)
		if (logs[i].revents)
			child_relay(supervisor->children[i], now);
	if (inputs[INPUT_LOGBOOK].revents)
		supervisor_store_rows(supervisor);
	if (inputs[INPUT_SIGNALS].revents)
		supervisor_take_signals(supervisor, now);
}

static void supervisor_close_ports(struct supervisor *supervisor, nanos now)
{
	for (unsigned slot = 0; slot < supervisor->config->receiver_count;
	     slot++)
		port_close(&supervisor->ports.of[slot], now);
}

/* Brings everything to where it should be. Returns when to do so again. */
static nanos supervisor_tend(struct supervisor *supervisor)
{
	struct turn turn = { .now = timebase_raw(), .wake = NANOS_LIMIT };

	engine_process_tend(&supervisor->engine_process, &turn);
	remotes_tend(&supervisor->remotes, &turn);
	names_tend(&supervisor->names, &turn);
	/* A reader has the list that it was born with. */
	if (leaps_tend(&supervisor->leaps, &turn))
		supervisor_close_ports(supervisor, turn.now);
	ports_tend(&supervisor->ports, &turn);
	outputs_tend(&supervisor->outputs, &turn);
	reloader_tend(&supervisor->reloader, &turn);
	store_tend(&supervisor->store, &turn);
	notifier_tend(&supervisor->notifier, &turn);
	if (!turn.rebuild)
		return turn.wake;
	engine_process_stop(&supervisor->engine_process, turn.now);
	return turn.now;
}

static void supervisor_serve(struct supervisor *supervisor)
{
	while (!supervisor->stopping)
		supervisor_wait(supervisor, supervisor_tend(supervisor));
	notifier_send(&supervisor->notifier, "STOPPING=1");
	engine_process_stop(&supervisor->engine_process, timebase_raw());
	child_stop(&supervisor->names.resolver, timebase_raw());
	store_flush(&supervisor->store);
	log_info("stopped");
}

int supervisor_run(struct config *config, const struct identity *identity,
		   struct loaded_keys *keys)
{
	static struct supervisor supervisor;
	int status = EXIT_FAILURE;

	supervisor_wire(&supervisor, config);
	if (identity_make_folders(identity, config) ||
	    supervisor_open_reports(&supervisor)) {
		failure_leave(config->rundir, log_last_error());
		return status;
	}
	failure_clear(config->rundir);
	if (!supervisor_open(&supervisor, keys)) {
		if (!supervisor_confine(&supervisor, identity)) {
			supervisor_serve(&supervisor);
			status =
				supervisor.failed ? EXIT_FAILURE : EXIT_SUCCESS;
		}
		supervisor_close_ports(&supervisor, timebase_raw());
	}
	control_close(supervisor.engine_process.task.fds.control,
		      config->rundir);
	if (status != EXIT_SUCCESS)
		failure_leave(config->rundir, log_last_error());
	return status;
}
