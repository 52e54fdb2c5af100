/* Times ctp_now() against clock_gettime(), on a page that it writes itself. */
#include "plugin/common/publish.h"
#include "refclock/uptime.h"
#include "tools/libctp/ctp.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CALLS 20000
#define ROUNDS 500

/* Nanoseconds a call, of ctp_now() or, with no handle, of clock_gettime(). */
static double round_time(struct ctp *handle)
{
	int64_t start = uptime_clock(CLOCK_MONOTONIC);
	struct ctp_reading reading;
	struct timespec now;

	for (int i = 0; i < CALLS; i++)
		if (handle ? ctp_now(handle, &reading)
			   : clock_gettime(CLOCK_REALTIME, &now))
			return NAN;
	return (double)(uptime_clock(CLOCK_MONOTONIC) - start) / CALLS;
}

int main(void)
{
	struct estimate estimate = { .state = NODE_SYNCHRONISED,
				     .valid = true,
				     .below = 1e-5,
				     .above = 1e-5,
				     .frequency = 2e-5,
				     .drift = 1e-6 };
	char rundir[] = "/tmp/ctp-bench-XXXXXX", path[64];
	double plain = INFINITY, ranged = INFINITY;
	struct publisher publisher;
	struct ctp *handle;

	if (!mkdtemp(rundir) ||
	    !publisher_map(&publisher, publisher_open(rundir), 30) ||
	    !(handle = ctp_open(rundir))) {
		perror(rundir);
		return 1;
	}
	snprintf(path, sizeof path, "%s/" STATUS_PAGE_NAME, rundir);
	unlink(path);
	rmdir(rundir);

	/* The fastest of many short rounds is the one that ran undisturbed. */
	for (int i = 0; i < ROUNDS; i++) {
		estimate.raw = uptime_clock(CLOCK_MONOTONIC_RAW);
		estimate.utc = uptime_clock(CLOCK_REALTIME);
		publisher_write(&publisher, &estimate);
		plain = fmin(plain, round_time(NULL));
		ranged = fmin(ranged, round_time(handle));
	}
	printf("clock_gettime %.1f ns, ctp_now %.1f ns, ratio %.2f (target: at most 2)\n",
	       plain, ranged, ranged / plain);
	ctp_close(handle);
	return ranged > 2 * plain;
}
