/*
 * The control socket. ctpd never reads from it, so its only parser is ctpc's:
 * whatever arrives, every view must be printable ASCII and the JSON must parse.
 */
#include "tests/fuzz/fuzz.h"
#include "tools/ctpc/client.h"
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpc/doctor/host.h"
#include "tools/ctpc/views.h"

#include <stdlib.h>
#include <string.h>

/* In place of the real host, so that runs are fast and can be repeated. */
struct word host_user(unsigned uid)
{
	return (struct word){ { (char)uid } };
}

struct word host_group(unsigned gid)
{
	return host_user(gid);
}

void host_attachments(int counts[SHM_UNITS])
{
	for (int unit = 0; unit < SHM_UNITS; unit++)
		counts[unit] = unit % 5 - 1;
}

struct word host_holder(const char *device, unsigned ctpd)
{
	(void)device;
	return host_user(ctpd);
}

bool host_gone(const char *process)
{
	return *process == 'x';
}

struct word host_walled_daemon(unsigned ctpd)
{
	return host_user(ctpd);
}

static void json_check(json_t *value)
{
	char *text = json_dumps(value, 0);
	json_t *again = text ? json_loads(text, 0, NULL) : NULL;

	REQUIRE(json_equal(value, again));
	json_decref(again);
	json_decref(value);
	free(text);
}

/* The same bytes stand in for what chronyc or ntpq prints. */
static void daemon_fuzz(struct daemon *daemon, const uint8_t *data, size_t size)
{
	char *list = strndup((const char *)data, size);
	char *more = strndup((const char *)data, size);

	if (size % 2)
		daemon_read_chrony(daemon, list, more);
	else
		daemon_read_ntpd(daemon, list, more);
	free(list);
	free(more);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	Status__Report *report = client_parse(data, size);
	struct screen screen = { .verbose = true };
	char line[HEALTH_LINE_SIZE];
	struct daemon daemon;
	struct chain chain;
	size_t length;
	char *text;

	if (!report)
		return 0;
	screen.out = open_memstream(&text, &length);
	chain = chain_begin(report);
	daemon_fuzz(&daemon, data, size);
	chain.daemon = &daemon;
	examine(&chain, 0);
	health_judge(&chain, line);
	status_show(&screen, report);
	sources_show(&screen, report);
	peers_show(&screen, report);
	metrics_show(&screen, report);
	chain_show(&screen, &chain);
	fclose(screen.out);
	for (size_t i = 0; i < length; i++)
		REQUIRE(text[i] == '\n' ||
			status_printable(text[i]) == text[i]);
	json_check(report_to_json(report));
	json_check(chain_to_json(&chain));
	json_decref(chain.links);
	free(text);
	client_free(report);
	return 0;
}
