#include "plugin/supervisor/names.h"

#include <errno.h>
#include <netdb.h>
#include <nss.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "plugin/common/resolve.h"

#define RESOLV_CONF "/etc/resolv.conf"

#define RETRY_MIN NANOS_PER_SECOND
#define RETRY_MAX (64 * NANOS_PER_SECOND)
#define REFRESH (300 * NANOS_PER_SECOND)

/* The C library gives up on a silent server long before. */
#define PATIENCE (120 * NANOS_PER_SECOND)

struct answer {
	uint32_t index;
	int32_t error;
	struct pool_addresses found;
};

static int name_resolve(const struct name *name, bool numeric,
			struct pool_addresses *found)
{
	char host[HOST_SIZE];

	snprintf(host, sizeof(host), "%.*s",
		 (int)strcspn(name->host, POOL_MARK), name->host);
	return net_resolve_pool(host, name->port, numeric, found);
}

static void names_set(struct names *names, unsigned index,
		      const struct pool_addresses *found)
{
	struct name *first = &names->of[index];
	struct address_list lists[MAX_SERVERS];
	unsigned count = 0;

	names->news = first->news = true;
	if (!first->member) {
		first->list = address_list_of(found);
		return;
	}
	for (; index + count < names->count && first[count].member == count + 1;
	     count++)
		lists[count] = first[count].list;
	pool_deal(lists, count, found, first->lookups++);
	while (count--) {
		first[count].list = lists[count];
		first[count].news = true;
	}
}

static void names_add(struct names *names, const char *host, uint16_t port,
		      unsigned member)
{
	struct name *name = &names->of[names->count++];

	*name = (struct name){ .port = port,
			       .member = member,
			       .due = *host && member <= 1 ? 0 : NANOS_LIMIT,
			       .retry = RETRY_MIN };
	snprintf(name->host, sizeof(name->host), "%s", host);
}

static void names_add_all(struct names *names)
{
	const struct config *config = names->config;
	const struct config_remotes *remotes = &config->remotes;

	names->count = 0;
	for (unsigned i = 0; i < config->receiver_count; i++) {
		const struct receiver_settings *each = &config->receivers[i];

		names_add(names,
			  each->transport == TRANSPORT_TTY ? "" : each->host,
			  each->port, 0);
	}
	for (unsigned i = 0; i < remotes->peer_count; i++)
		names_add(names, remotes->peers[i].host, remotes->peers[i].port,
			  0);
	for (unsigned i = 0; i < remotes->server_count; i++)
		names_add(names, remotes->servers[i].host,
			  remotes->servers[i].port, remotes->servers[i].member);
}

static void names_close_answers(struct names *names)
{
	if (names->answers >= 0)
		close(names->answers);
	names->answers = -1;
}

void names_renew(struct names *names, nanos now)
{
	unsigned old_count = names->count;
	struct name old[MAX_NAMES];
	struct pool_addresses found;

	child_stop(&names->resolver, now);
	names_close_answers(names);
	memcpy(old, names->of, old_count * sizeof(*old));
	names_add_all(names);
	for (unsigned i = 0; i < names->count; i++)
		for (unsigned j = 0; j < old_count; j++)
			if (old[j].port == names->of[i].port &&
			    !strcmp(old[j].host, names->of[i].host))
				names->of[i].list = old[j].list;
	for (unsigned i = 0; i < names->count; i++) {
		if (names->of[i].due ||
		    name_resolve(&names->of[i], true, &found))
			continue;
		names_set(names, i, &found);
		names->of[i].due = NANOS_LIMIT;
	}
}

void names_open(struct names *names, const struct config *config)
{
	/*
	 * Other services load modules, and no allow-list could foresee those.
	 */
	__nss_configure_lookup("hosts", "files dns");

	names->config = config;
	names->answers = -1;
	names->count = 0;
	child_init(&names->resolver, "resolver", "ctpd-resolver");
	names_renew(names, 0);
}

static void fence_allow_lookups(struct fence *fence)
{
	static const char *const files[] = {
		"/etc/hosts",	 RESOLV_CONF,	       "/etc/host.conf",
		"/etc/gai.conf", "/etc/nsswitch.conf",
	};

	for (size_t i = 0; i < sizeof(files) / sizeof(files[0]); i++)
		fence_allow(fence, files[i], FENCE_READ);
}

void names_fence(const struct names *names, struct fence *fence)
{
	/* SIGHUP may bring a name, and a fence cannot be widened then. */
	bool needed = names->config->source[0];

	fence_allow_lookups(fence);
	for (unsigned i = 0; i < names->count; i++)
		needed |= names->of[i].due != NANOS_LIMIT;
	if (!needed)
		return;
	/* Editors and DHCP replace those files, and rules would not follow. */
	fence_allow_beside(fence, RESOLV_CONF, FENCE_READ);
	/* Early in a boot it may be a link to a folder that is yet to come. */
	if (access(RESOLV_CONF, F_OK))
		fence_allow(fence, "/run", FENCE_READ);
}

static void resolver_run(const struct names *names, int fd, nanos now)
{
	struct fence fence;

	/* The supervisor's own fence has the keys inside it. */
	fence_begin(&fence);
	fence_allow_lookups(&fence);
	if (fence_close(&fence) && errno != ENOSYS)
		log_warn("cannot limit the files that it may read: %m");
	process_confine(ROLE_RESOLVER);
	for (unsigned i = 0; i < names->count; i++) {
		const struct name *name = &names->of[i];
		struct answer answer = { .index = i };

		if (name->due > now)
			continue;
		answer.error = name_resolve(name, false, &answer.found);
		if (write(fd, &answer, sizeof(answer)) < 0)
			_exit(EXIT_FAILURE);
	}
	_exit(EXIT_SUCCESS);
}

static void names_ask(struct names *names, struct turn *turn)
{
	int ends[2];

	/*
	 * Whatever becomes of this resolver, the next does not follow at once.
	 */
	names->resolver.due = turn->now + RETRY_MIN;
	turn_due(turn, names->resolver.due);
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends))
		return;
	if (child_fork(&names->resolver, &ends[1], 1, turn->now) == 0)
		resolver_run(names, ends[1], turn->now);
	close(ends[1]);
	names->answers = ends[0];
}

static void name_learn(struct names *names, struct answer *answer, nanos now)
{
	struct name *name = &names->of[answer->index];
	char line[LOG_LINE_MAX];

	if (answer->error && answer->error != name->error) {
		snprintf(line, sizeof(line),
			 "warning: cannot look up %.*s: %s; trying again",
			 (int)strcspn(name->host, POOL_MARK), name->host,
			 gai_strerror(answer->error));
		log_limited(&names->resolver.limit, now, names->resolver.label,
			    line);
	}
	name->error = answer->error;
	if (answer->error) {
		name->due = now + name->retry;
		if (name->retry < RETRY_MAX)
			name->retry *= 2;
		return;
	}
	for (unsigned i = 0; i < answer->found.count; i++)
		answer->found.entries[i].port = name->port;
	names_set(names, answer->index, &answer->found);
	name->due = now + REFRESH;
	name->retry = RETRY_MIN;
}

/* The resolver may answer each question once, and say nothing else. */
static void names_listen(struct names *names, nanos now)
{
	for (unsigned i = 0; i <= MAX_NAMES && names->answers >= 0; i++) {
		struct answer answer;
		ssize_t size = read(names->answers, &answer, sizeof(answer));

		if (size < 0 && errno == EAGAIN)
			return;
		if (size == (ssize_t)sizeof(answer) &&
		    answer.index < names->count &&
		    names->of[answer.index].due <= names->resolver.started &&
		    answer.found.count <= POOL_ADDRESSES)
			name_learn(names, &answer, now);
		else
			names_close_answers(names);
	}
}

void names_tend(struct names *names, struct turn *turn)
{
	struct child *resolver = &names->resolver;
	nanos due = resolver->due, first = NANOS_LIMIT;

	names_listen(names, turn->now);
	if (names->news)
		turn->wake = turn->now;
	for (unsigned i = 0; i < names->count; i++)
		if (names->of[i].due < first)
			first = names->of[i].due;
	if (resolver->pid && turn_due(turn, resolver->started + PATIENCE))
		child_stop(resolver, turn->now);
	if (!resolver->pid && names->answers < 0 &&
	    turn_due(turn, first > due ? first : due))
		names_ask(names, turn);
}
