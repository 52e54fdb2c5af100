/* ctpc doctor and ctpc health. */
#include "tools/ctpc/client.h"
#include "tools/ctpc/commands.h"
#include "tools/ctpc/doctor/examine.h"

#include <errno.h>

/* Release it with chain_finish(). */
static struct chain chain_fetch(const char *rundir, struct daemon *daemon)
{
	static struct client_failure failure;
	Status__Report *report = client_fetch(rundir, CLIENT_PATIENCE);
	int error = errno;
	struct chain chain = chain_begin(report);

	if (!report && client_failure(rundir, error, &failure))
		chain.failure = &failure;
	if (report && daemon) {
		daemon_ask(daemon);
		chain.daemon = daemon;
	}
	examine(&chain, error);
	return chain;
}

static void chain_finish(struct chain *chain)
{
	json_decref(chain->links);
	client_free((Status__Report *)chain->report);
}

int doctor_run(const struct request *request)
{
	struct daemon daemon;
	struct chain chain = chain_fetch(request->rundir, &daemon);

	if (request->json)
		print_json(request->screen.out, chain_to_json(&chain));
	else
		chain_show(&request->screen, &chain);
	chain_finish(&chain);
	return !chain_healthy(&chain);
}

int health_run(const struct request *request)
{
	static const char *const names[] = { "good", "degraded", "no time" };
	struct chain chain = chain_fetch(request->rundir, NULL);
	char line[HEALTH_LINE_SIZE] = "";
	enum health health = health_judge(&chain, line);

	if (request->json)
		print_json(request->screen.out,
			   json_pack("{sssiss}", "health", names[health],
				     "code", health, "message", line));
	else
		fprintf(request->screen.out, "%s: %s\n", names[health], line);
	chain_finish(&chain);
	return (int)health;
}
