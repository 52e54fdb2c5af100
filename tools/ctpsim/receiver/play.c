/* `ctpsim receiver`: a receiver on a pty or a TCP port, in real time. */
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sysexits.h>
#include <time.h>
#include <unistd.h>

#include "tools/ctpsim/commands.h"
#include "tools/ctpsim/prng.h"
#include "tools/ctpsim/receiver/outlet.h"
#include "tools/ctpsim/receiver/replay.h"
#include "tools/ctpsim/receiver/script.h"

/* Paced output goes in lumps of this many bytes, as from a UART's FIFO. */
#define LUMP 16

/* Epochs that are overdue by more are dropped, as a full buffer would. */
#define BACKLOG (NANOS_PER_SECOND * 7 / 2)

static const char usage[] =
	"usage: ctpsim receiver LINK [OPTION...]\n"
	"\n"
	"Plays a receiver on a pty behind the symlink LINK, or to the clients of\n"
	"tcp://HOST:PORT, until it is stopped. Times are seconds.\n"
	"\n"
	"  --offset S      its UTC minus the system clock (0)\n"
	"  --start TIME    or what it shows now, as YYYY-MM-DDTHH:MM:SS\n"
	"  --latency S     from an epoch to its first byte (0.1)\n"
	"  --jitter S      the standard deviation of that (0); see --seed N\n"
	"  --protocol P    nmea, zda (no validity), ubx, tsip or tsipv1 (nmea)\n"
	"  --rate HZ       epochs a second (1)\n"
	"  --fraction S    how far past the second they fall (0)\n"
	"  --baud N        pace the bytes; garble them while the pty has another rate\n"
	"  --parity P      none or odd: garble them while it has the other\n"
	"  --padding N     start each burst with N bytes of satellite lists\n"
	"  --leap STYLE    end this month with a second 60, 59 (twice), 00 (twice),\n"
	"                  or delete one\n"
	"  --rollovers N   give dates N times 1024 weeks early\n"
	"  --fault F       none, nofix, silent, garbage, noise; with ubx also\n"
	"                  jamming or spoofing\n"
	"  --play FILE     send a recording with its own spacing instead, and exit\n"
	"  --control       take changes from standard input, as in \"fault nofix\"\n";

struct player {
	struct script script;
	struct outlet outlet;
	struct prng prng;
	int control; /* -1 without */
	char line[128];
	size_t line_length;
	bool changed;
	int64_t leap_midnight;
	sigset_t waiting_mask;
};

static volatile sig_atomic_t stopped;

static void stop(int signal)
{
	stopped = signal;
}

static nanos system_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * NANOS_PER_SECOND + now.tv_nsec;
}

static bool player_set(struct player *player, const char *name,
		       const char *value)
{
	struct script *script = &player->script;
	const char *error = script_set(script, name, value, system_time());

	if (error)
		fprintf(stderr, "ctpsim receiver: %s %s\n", name, error);
	else if (strcmp(name, "leap") == 0 || strcmp(name, "start") == 0 ||
		 strcmp(name, "offset") == 0)
		player->leap_midnight = calendar_month_end(
			(system_time() + script->offset) / NANOS_PER_SECOND);
	return !error;
}

static void player_obey(struct player *player)
{
	const char *name, *value;
	char byte, *rest;

	if (read(player->control, &byte, 1) != 1) {
		player->control = -1;
	} else if (byte != '\n') {
		if (player->line_length < sizeof player->line - 1)
			player->line[player->line_length++] = byte;
	} else {
		player->line[player->line_length] = '\0';
		player->line_length = 0;
		name = strtok_r(player->line, " \t\r", &rest);
		value = strtok_r(NULL, " \t\r", &rest);
		if (name)
			player->changed |=
				player_set(player, name + strspn(name, "-"),
					   value ? value : "");
	}
}

/* Returns early when stopped, and if `impatient`, when the script changes. */
static void player_wait(struct player *player, nanos until, bool impatient)
{
	nanos left;

	while (!stopped && !(impatient && player->changed) &&
	       (left = until - system_time()) > 0) {
		struct pollfd control = { player->control, POLLIN, 0 };
		/* The kernel lets a long wait run over by a thousandth. */
		nanos wait = left > NANOS_PER_MILLI ? left - left / 64 : left;
		struct timespec timeout = { (time_t)(wait / NANOS_PER_SECOND),
					    (long)(wait % NANOS_PER_SECOND) };

		if (ppoll(&control, 1, &timeout, &player->waiting_mask) > 0)
			player_obey(player);
	}
}

static void scramble(struct prng *prng, uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		bytes[i] = (uint8_t)prng_next(prng);
}

static void player_send(struct player *player, struct composition *out)
{
	const struct script *script = &player->script;
	size_t lump = script->baud > 0 ? LUMP : out->length;
	nanos due = system_time();

	for (size_t at = 0; at < out->length && !stopped; at += lump) {
		if (lump > out->length - at)
			lump = out->length - at;
		if (script->mishap == MISHAP_GARBAGE ||
		    !outlet_matches(&player->outlet, (unsigned)script->baud,
				    (enum parity)script->parity))
			scramble(&player->prng, out->bytes + at, lump);
		if (script->mishap != MISHAP_SILENT)
			outlet_write(&player->outlet, out->bytes + at, lump);
		if (script->baud > 0) {
			due += nanos_from_seconds((double)lump * 10 /
						  script->baud);
			player_wait(player, due, false);
		}
	}
}

static void player_compose(struct player *player, nanos clock,
			   struct composition *out)
{
	const struct script *script = &player->script;
	int64_t early = (int64_t)script->rollovers * GPS_ERA;
	struct belief belief = {
		.dialect = (enum dialect)script->dialect,
		.no_fix = script->mishap == MISHAP_NO_FIX,
		.jamming = script->mishap == MISHAP_JAMMING,
		.spoofing = script->mishap == MISHAP_SPOOFING,
		.padding = (size_t)script->padding,
	};

	belief_set_time(&belief, clock, (enum leap_style)script->leap,
			player->leap_midnight);
	if (belief.utc / NANOS_PER_SECOND - early > GPS_EPOCH) {
		belief.utc -= early * NANOS_PER_SECOND;
		belief.coming.midnight -= early;
	}
	out->length = 0;
	if (script->mishap == MISHAP_NOISE) {
		out->length = prng_below(&player->prng, 64);
		scramble(&player->prng, out->bytes, out->length);
	}
	compose_epoch(out, &belief);
}

/* The first epoch, by the receiver's clock, that is sent after `after`. */
static nanos script_next_epoch(const struct script *script, nanos after)
{
	nanos period = nanos_from_seconds(1 / script->rate);
	nanos fraction = nanos_from_seconds(script->fraction);
	nanos clock = after + script->offset -
		      nanos_from_seconds(script->latency) - fraction;

	return clock - clock % period + period + fraction;
}

static void player_perform(struct player *player)
{
	const struct script *script = &player->script;
	struct composition out;
	nanos after = system_time();

	while (!stopped) {
		nanos now = system_time(), clock, due;

		if (after > now + BACKLOG)
			after = now;
		else if (after < now - BACKLOG)
			after = now - BACKLOG;
		clock = script_next_epoch(script, after);
		due = clock - script->offset +
		      nanos_from_seconds(script->latency);
		player->changed = false;
		player_compose(player, clock, &out);
		player_wait(player,
			    due + nanos_from_seconds(
					  fmax(prng_normal(&player->prng,
							   script->jitter),
					       -script->latency)),
			    true);
		after = player->changed ? system_time() : due;
		if (!player->changed)
			player_send(player, &out);
	}
}

static void player_replay(struct player *player, FILE *file)
{
	static struct replay replay;
	struct composition out;
	nanos due = system_time(), pause;

	replay_init(&replay, file);
	while (!stopped && replay_next(&replay, &out, &pause)) {
		due += pause;
		player_wait(player, due, false);
		player_send(player, &out);
	}
	/* Closing a pty throws away what has not been read. */
	player_wait(player, system_time() + NANOS_PER_SECOND, false);
}

static void player_catch_signals(struct player *player)
{
	static const int signals[] = { SIGTERM, SIGINT, SIGHUP };
	struct sigaction action = { .sa_handler = stop };
	sigset_t caught;

	sigemptyset(&caught);
	for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
		sigaction(signals[i], &action, NULL);
		sigaddset(&caught, signals[i]);
	}
	sigprocmask(SIG_BLOCK, &caught, NULL);
	sigemptyset(&player->waiting_mask);
}

static int player_run(struct player *player, const char *link,
		      const char *recording)
{
	FILE *file = recording ? fopen(recording, "re") : NULL;
	const char *error;

	if (recording && !file) {
		fprintf(stderr, "ctpsim receiver: %s: %s\n", recording,
			strerror(errno));
		return EXIT_FAILURE;
	}
	player->prng.state = (uint64_t)player->script.seed;
	prctl(PR_SET_TIMERSLACK, 1UL);
	player_catch_signals(player);
	error = outlet_open(&player->outlet, link);
	if (error)
		fprintf(stderr, "ctpsim receiver: %s: %s\n", link, error);
	else if (file)
		player_replay(player, file);
	else
		player_perform(player);
	outlet_close(&player->outlet);
	if (file)
		fclose(file);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

int receiver_main(int argc, char **argv)
{
	struct player player = { .script = script_default(), .control = -1 };
	const char *link = NULL, *recording = NULL;
	unsigned links = 0;

	for (int i = 1; i < argc; i++) {
		char *name = argv[i] + 2, *value;

		if (strncmp(argv[i], "--", 2) != 0) {
			link = argv[i];
			links += 1U + (*link == '-');
			continue;
		}
		if (strcmp(name, "help") == 0)
			return fputs(usage, stdout) < 0;
		if (strcmp(name, "control") == 0) {
			player.control = STDIN_FILENO;
			continue;
		}
		value = strchr(name, '=');
		if (value)
			*value++ = '\0';
		else
			value = ++i < argc ? argv[i] : "";
		if (strcmp(name, "play") == 0)
			recording = value;
		else if (!player_set(&player, name, value))
			return EX_USAGE;
	}
	if (links != 1) {
		fputs(usage, stderr);
		return EX_USAGE;
	}
	return player_run(&player, link, recording);
}
