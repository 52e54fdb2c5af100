#include "plugin/common/advice.h"

#include <stdio.h>
#include <unistd.h>

/* Samples come once a second and are filtered already. */
#define CHRONY_OPTIONS "filter 1 precision 1e-7"

static struct advice advice_for_shm(const struct config_shm *shm)
{
	struct advice advice;
	char perm[16] = "";

	if (shm->perm != 0600)
		snprintf(perm, sizeof(perm), ":perm=%04o", shm->perm & 0777);
	snprintf(advice.output, ADVICE_SIZE, "shm %u", shm->unit);
	/* A sample that waits a second for chronyd can make its loop swing. */
	snprintf(advice.chrony, ADVICE_SIZE,
		 "refclock SHM %u%s refid CTP poll 0 dpoll -2 " CHRONY_OPTIONS,
		 shm->unit, perm);
	/* Without mode 1, ntpd lets everyone write the units above 1. */
	snprintf(advice.ntpd, ADVICE_SIZE,
		 "refclock shm unit %u refid CTP minpoll 2 maxpoll 2%s",
		 shm->unit, shm->unit > 1 ? " mode 1" : "");
	return advice;
}

static struct advice advice_for_sock(const char *path)
{
	struct advice advice = { 0 };
	char folder[108];
	/* chronyd has another working directory. */
	bool relative = *path != '/' && getcwd(folder, sizeof(folder));

	snprintf(advice.output, ADVICE_SIZE, "sock %.108s", path);
	snprintf(advice.chrony, ADVICE_SIZE,
		 "refclock SOCK %s%s%.108s refid CTP poll 0 " CHRONY_OPTIONS,
		 relative ? folder : "", relative ? "/" : "", path);
	return advice;
}

struct advice advice_for(const struct config *config, unsigned output)
{
	if (output < config->shm_count)
		return advice_for_shm(&config->shms[output]);
	return advice_for_sock(config->socks[output - config->shm_count]);
}

void advice_print(const struct config *config)
{
	puts("# The configuration is valid.");
	if (config->shm_count + config->sock_count > 1)
		puts("# Give each time daemon the line of one output only.");
	puts("# For chrony.conf:");
	for (unsigned i = 0; i < config->shm_count + config->sock_count; i++)
		puts(advice_for(config, i).chrony);
	if (config->shm_count)
		puts("# For ntpsec's ntp.conf (with no other source, remove any 'minsane'):");
	for (unsigned i = 0; i < config->shm_count; i++)
		puts(advice_for(config, i).ntpd);
}
