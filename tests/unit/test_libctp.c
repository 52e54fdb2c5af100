#include "plugin/common/publish.h"
#include "refclock/uptime.h"
#include "tests/unit/unit.h"
#include "tools/ctpsim/prng.h"
#include "tools/libctp/project.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define SECOND NANOS_PER_SECOND
#define MILLI (SECOND / 1000)

/* 2027-07-01 00:00:00 UTC */
#define JULY (INT64_C(1814400000) * SECOND)

struct rig {
	char rundir[32], path[48];
	struct publisher publisher;
	struct ctp *handle;
};

static void rig_start(struct rig *rig)
{
	int fd = publisher_open(rig->rundir);

	CU_ASSERT_FATAL(fd >= 0 && publisher_map(&rig->publisher, fd, 30));
	close(fd);
}

static void rig_restart(struct rig *rig)
{
	munmap(rig->publisher.page, sizeof *rig->publisher.page);
	rig_start(rig);
}

static struct rig rig_open(void)
{
	struct rig rig = { .rundir = "/tmp/ctp-unit-XXXXXX" };

	CU_ASSERT_PTR_NOT_NULL_FATAL(mkdtemp(rig.rundir));
	snprintf(rig.path, sizeof rig.path, "%s/range", rig.rundir);
	rig_start(&rig);
	rig.handle = ctp_open(rig.rundir);
	CU_ASSERT_PTR_NOT_NULL_FATAL(rig.handle);
	return rig;
}

static void rig_close(struct rig *rig)
{
	ctp_close(rig->handle);
	munmap(rig->publisher.page, sizeof *rig->publisher.page);
	unlink(rig->path);
	rmdir(rig->rundir);
}

/* UTC is the raw clock plus `shift`, give or take `half` seconds. */
static void publish(struct rig *rig, nanos shift, double half)
{
	nanos raw = uptime_clock(CLOCK_MONOTONIC_RAW);
	struct estimate estimate = { .state = NODE_SYNCHRONISED,
				     .valid = true,
				     .raw = raw,
				     .utc = raw + shift,
				     .below = half,
				     .above = half };

	publisher_write(&rig->publisher, &estimate);
}

static struct ctp_reading projected(struct status_line line, double age)
{
	struct ctp_reading reading;

	line.state = NODE_SYNCHRONISED;
	line.holdover = 30 * SECOND;
	project(&line, line.raw + nanos_from_seconds(age), &reading);
	return reading;
}

TEST(libctp, follows_the_line_and_widens)
{
	const nanos utc = JULY + 40 * NANOS_PER_DAY;
	struct status_line line = { .raw = 7 * SECOND,
				    .utc = utc,
				    .below = 1000,
				    .above = 50000,
				    .frequency = 20e-6,
				    .drift = 1e-6 };
	struct ctp_reading reading = projected(line, 2);

	CU_ASSERT(llabs(reading.best - (utc + 2 * SECOND + 40000)) <= 1);
	CU_ASSERT(llabs(reading.best - reading.earliest - 3001) <= 1);
	CU_ASSERT(llabs(reading.latest - reading.best - 52001) <= 1);
	CU_ASSERT_EQUAL(reading.state, CTP_SYNCHRONISED);

	CU_ASSERT_EQUAL(projected(line, 10).state, CTP_HOLDOVER);
	reading = projected(line, 1000);
	CU_ASSERT_EQUAL(reading.state, CTP_UNSYNCHRONISED);
	CU_ASSERT(llabs(reading.best - reading.earliest - 1001001) <= 1);
}

TEST(libctp, an_island_without_utc_has_no_bounds)
{
	struct status_line line = { .utc = JULY,
				    .below = INFINITY,
				    .above = INFINITY };
	struct ctp_reading reading = projected(line, 400 * 86400);

	CU_ASSERT_EQUAL(reading.earliest, INT64_MIN);
	CU_ASSERT_EQUAL(reading.latest, INT64_MAX);
	CU_ASSERT_EQUAL(reading.best, JULY + 400 * NANOS_PER_DAY);
}

TEST(libctp, the_range_holds_across_a_leap_second)
{
	struct prng prng = { 1 };

	for (int i = 0; i < 20000; i++) {
		double half = prng_uniform(&prng, 0, i % 2 ? 0.01 : 1.5);
		double age = prng_uniform(&prng, 0, 4);
		struct status_line line = { .utc = JULY - 2 * SECOND,
					    .leap_raw = 2 * SECOND,
					    .leap = i % 4 < 2 ? 1 : -1,
					    .below = half * 1e9,
					    .above = half * 1e9 };
		struct ctp_reading reading = projected(line, age);
		nanos truth = line.utc +
			      nanos_from_seconds(
				      age + prng_uniform(&prng, -half, half));

		if (truth >= JULY)
			truth -= line.leap * SECOND;
		CU_ASSERT_FATAL(reading.earliest <= truth &&
				truth <= reading.latest);
		CU_ASSERT_FATAL(reading.earliest <= reading.best &&
				reading.best <= reading.latest);
		if (fabs(age - 2) > half)
			CU_ASSERT_FATAL(reading.latest - reading.earliest <
					nanos_from_seconds(2 * half) + 5);
	}
}

TEST(libctp, allows_for_leap_seconds_after_ctpd_died)
{
	struct status_line line = { .utc = JULY - 3 * NANOS_PER_DAY };
	struct ctp_reading reading = projected(line, 2 * 86400);

	CU_ASSERT(reading.latest - reading.earliest < MILLI);
	reading = projected(line, 3 * 86400);
	CU_ASSERT_EQUAL((reading.latest - reading.earliest) / SECOND, 2);

	/* On the day itself ctpd had said that there would be none. */
	line.utc = JULY - 3600 * SECOND;
	reading = projected(line, 86400);
	CU_ASSERT(reading.latest - reading.earliest < MILLI);

	for (time_t day = 0; day < 47000; day++) {
		time_t second = day * 86400;
		struct tm date;

		gmtime_r(&second, &date);
		CU_ASSERT_EQUAL_FATAL(half_year_of(second * SECOND),
				      (date.tm_year - 70) * 2 +
					      date.tm_mon / 6);
	}
}

TEST(libctp, says_when_there_is_no_time)
{
	struct rig rig = rig_open();
	struct estimate none = { .state = NODE_CONFLICT };
	struct ctp_reading reading;

	CU_ASSERT(ctp_now(rig.handle, &reading) == -1 && errno == EAGAIN);
	CU_ASSERT_EQUAL(reading.state, CTP_STARTING);
	publish(&rig, JULY, 1);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &reading), 0);
	publisher_write(&rig.publisher, &none);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &reading), -1);
	CU_ASSERT(reading.earliest == INT64_MIN && reading.latest == INT64_MAX);
	CU_ASSERT_STRING_EQUAL(ctp_state_name(reading.state), "conflict");
	rig_close(&rig);
}

TEST(libctp, refuses_what_it_cannot_read)
{
	struct rig rig = rig_open();

	rig.publisher.page->version++;
	CU_ASSERT(!ctp_open(rig.rundir) && errno == EPROTO);
	CU_ASSERT_EQUAL(truncate(rig.path, 10), 0);
	CU_ASSERT(!ctp_open(rig.rundir) && errno == EPROTO);
	rig_close(&rig);
	CU_ASSERT(!ctp_open(rig.rundir) && errno == ENOENT);
}

TEST(libctp, a_reboot_or_a_suspend_voids_the_line)
{
	struct rig rig = rig_open();
	struct status_line good, line;
	struct ctp_reading reading;

	publish(&rig, JULY, 1);
	good = line = status_page_read(rig.publisher.page);
	line.boot++;
	status_page_write(rig.publisher.page, &line);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &reading), -1);
	CU_ASSERT_EQUAL(reading.state, CTP_UNSYNCHRONISED);

	/*
	 * A step moves the system clock alone; a suspend, the boot clock too.
	 */
	line = good;
	line.system -= 60 * SECOND;
	status_page_write(rig.publisher.page, &line);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &reading), 0);
	line.slept -= 60 * SECOND;
	status_page_write(rig.publisher.page, &line);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &reading), -1);
	rig_close(&rig);
}

TEST(libctp, a_reader_recalls_only_a_sound_estimate)
{
	struct rig rig = rig_open();
	struct status_page *page = rig.publisher.page;
	struct status_line sound, bad[3];

	publish(&rig, JULY, 0.25);
	CU_ASSERT(publisher_recall(page).valid &&
		  publisher_recall(page).above == 0.25);
	sound = bad[0] = bad[1] = bad[2] = status_page_read(page);
	bad[0].below = -1;
	bad[1].frequency = NAN;
	bad[2].drift = 2;
	for (unsigned i = 0; i < 3; i++) {
		status_page_write(page, &bad[i]);
		CU_ASSERT_FALSE(publisher_recall(page).valid);
	}
	status_page_write(page, &sound);
	CU_ASSERT(publisher_recall(page).valid);
	rig_close(&rig);
}

TEST(libctp, follows_a_restart)
{
	struct rig rig = rig_open();
	struct estimate starting = { .state = NODE_STARTING };
	struct ctp_reading before, after;

	publish(&rig, JULY, 1);
	rig_restart(&rig);
	publisher_write(&rig.publisher, &starting);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &before), 0);
	CU_ASSERT_EQUAL(before.state, CTP_STARTING);
	publish(&rig, JULY + 1000 * SECOND, 1);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &after), 0);
	CU_ASSERT(after.best - before.best >= 1000 * SECOND);

	rig.publisher.page->boot++;
	rig_restart(&rig);
	CU_ASSERT_EQUAL(ctp_now(rig.handle, &after), -1);
	rig_close(&rig);
}

TEST(libctp, best_goes_back_only_when_the_range_does)
{
	struct rig rig = rig_open();
	struct ctp_reading first, held, moved;

	publish(&rig, JULY, 1000);
	ctp_now(rig.handle, &first);
	publish(&rig, JULY - 500 * SECOND, 1000);
	ctp_now(rig.handle, &held);
	CU_ASSERT_EQUAL(held.best, first.best);
	publish(&rig, JULY - 500 * SECOND, 1);
	ctp_now(rig.handle, &moved);
	CU_ASSERT(moved.best < first.best && moved.best == moved.latest);
	rig_close(&rig);
}

/*
 * Every line has `latest` at JULY + 9000 s on the raw clock, and no mix does.
 */
static void write_for_ever(struct rig *rig)
{
	struct prng prng = { 2 };

	for (;;) {
		unsigned half = 8000 + prng_below(&prng, 1000);

		publish(rig, JULY + (9000 - half) * SECOND, half);
	}
}

/* Returns the handle if every reading was whole and in order. */
static void *read_many(void *handle)
{
	int64_t last = 0;

	for (int i = 0; i < 5000; i++) {
		nanos low = uptime_clock(CLOCK_MONOTONIC_RAW), high;
		struct ctp_reading reading;

		if (ctp_now(handle, &reading) < 0 || reading.best < last)
			return NULL;
		high = uptime_clock(CLOCK_MONOTONIC_RAW);
		reading.latest -= JULY + 9000 * SECOND;
		if (reading.latest < low || reading.latest > high + 2)
			return NULL;
		last = reading.best;
	}
	return handle;
}

TEST(libctp, threads_are_never_torn_or_blocked_by_a_writer)
{
	struct rig rig = rig_open();

	publish(&rig, JULY, 9000);
	for (int round = 0; round < 20; round++) {
		uint32_t generation = rig.publisher.page->generation;
		pid_t writer = fork();
		pthread_t thread;
		void *result;

		CU_ASSERT_FATAL(writer >= 0);
		if (!writer)
			write_for_ever(&rig);
		while (rig.publisher.page->generation == generation)
			sched_yield();
		pthread_create(&thread, NULL, read_many, rig.handle);
		CU_ASSERT_PTR_NOT_NULL(read_many(rig.handle));
		pthread_join(thread, &result);
		CU_ASSERT_PTR_NOT_NULL(result);
		kill(writer, SIGKILL);
		waitpid(writer, NULL, 0);

		/* As if it had died in the middle of its next write. */
		generation = rig.publisher.page->generation;
		rig.publisher.page->slots[~generation & 1].line.utc = 0;
		CU_ASSERT_PTR_NOT_NULL(read_many(rig.handle));
	}
	rig_close(&rig);
}

static struct status_page lapped;

/* Two writes come round to the very slot that is being read. */
static void lap(int number)
{
	(void)number;
	for (int i = 0; i < 2; i++) {
		uint32_t mark = lapped.generation;

		status_page_write(&lapped,
				  &(struct status_line){ .boot = mark,
							 .utc = mark,
							 .state = mark });
	}
}

TEST(libctp, a_reader_that_is_lapped_reads_again)
{
	struct sigaction action = { .sa_handler = lap }, before;
	struct itimerval often = { { 0, 200 }, { 0, 200 } };
	unsigned torn = 0;

	sigaction(SIGALRM, &action, &before);
	setitimer(ITIMER_REAL, &often, NULL);
	while (lapped.generation < 1000) {
		struct status_line line = status_page_read(&lapped);

		torn += line.boot != line.state || line.utc != line.state;
	}
	setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
	sigaction(SIGALRM, &before, NULL);
	CU_ASSERT_EQUAL(torn, 0);
}

TEST(libctp, reads_with_no_system_call_but_the_clock)
{
	static const int allowed[] = {
		SCMP_SYS(clock_gettime), SCMP_SYS(clock_gettime64),
		SCMP_SYS(exit_group), SCMP_SYS(sigaltstack) /* for ASan */
	};
	struct rig rig = rig_open();
	int status = -1;
	pid_t child;

	publish(&rig, JULY, 9000);
	child = fork();
	if (!child) {
		scmp_filter_ctx filter = seccomp_init(SCMP_ACT_KILL);

		for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++)
			seccomp_rule_add(filter, SCMP_ACT_ALLOW, allowed[i], 0);
		/* Under qemu-user even trying to load one can be fatal. */
		if (prctl(PR_GET_SECCOMP) < 0)
			fputs("(no seccomp here: calls unchecked) ", stderr);
		else if (seccomp_load(filter) < 0)
			_exit(2);
		_exit(!read_many(rig.handle));
	}
	waitpid(child, &status, 0);
	CU_ASSERT_EQUAL(status, 0);
	rig_close(&rig);
}
