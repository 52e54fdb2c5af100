#include "plugin/supervisor/remotes.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "plugin/common/child.h"
#include "plugin/supervisor/sockets.h"

#define RETRY NANOS_PER_SECOND

static void keys_read(void *result, const void *config)
{
	struct loaded_keys *keys = result;

	keys->result = config_load_keys(config, &keys->ring, &keys->error);
}

struct loaded_keys *keys_load(const struct config *config,
			      struct config_error *error)
{
	struct loaded_keys *keys =
		child_compute(keys_read, config, sizeof(*keys));

	if (keys && !keys->result)
		return keys;
	snprintf(error->text, sizeof(error->text), "%s",
		 keys ? keys->error.text
		      : "the process that reads the keys failed");
	if (keys)
		munmap(keys, sizeof(*keys));
	return NULL;
}

static void socket_explain(const struct config *config, enum net_kind kind,
			   int error)
{
	char address[ADDRESS_TEXT_SIZE];

	if (kind == NET_SERVERS)
		log_error("cannot open a socket to ask servers: %s",
			  strerror(error));
	else
		log_error("cannot listen for peers on %s: %s; %s",
			  address_format(&config->listen, address),
			  strerror(error),
			  error == EADDRNOTAVAIL
				  ? "waiting for this host to get that address"
				  : "choose another port with 'listen'");
}

/* There is a socket only while somebody is configured to talk to. */
static void socket_tend(struct remotes *remotes, enum net_kind kind)
{
	const struct config *config = remotes->config;
	struct remotes_socket *socket = &remotes->sockets[kind];
	bool wanted = kind == NET_PEERS ? config->remotes.peer_count
					: config->remotes.server_count;
	int error = 0;

	if (wanted && socket->fd < 0) {
		socket->fd = kind == NET_PEERS ? net_open_peers(&config->listen)
					       : net_open_servers();
		error = socket->fd < 0 ? errno : 0;
		remotes->news |= !error;
	} else if (!wanted && socket->fd >= 0) {
		close(socket->fd);
		socket->fd = -1;
	}
	if (error && error != socket->error)
		socket_explain(config, kind, error);
	socket->error = error;
}

int remotes_open(struct remotes *remotes, struct config *config,
		 struct loaded_keys *keys)
{
	struct stat file;

	remotes->config = config;
	remotes->keys = keys;
	/* A pipe that was read to its end would seem to list no peers. */
	remotes->rereadable =
		!stat(config->source, &file) && S_ISREG(file.st_mode);
	for (enum net_kind kind = NET_PEERS; kind <= NET_SERVERS; kind++) {
		remotes->sockets[kind].fd = -1;
		socket_tend(remotes, kind);
		if (remotes->sockets[kind].error &&
		    remotes->sockets[kind].error != EADDRNOTAVAIL)
			return -1;
	}
	return 0;
}

void remotes_fence(const struct remotes *remotes, struct fence *fence)
{
	const struct config *config = remotes->config;

	for (unsigned i = 0; remotes->rereadable && i < config->includes.count;
	     i++)
		fence_allow_beside(fence, config_include(config, i),
				   FENCE_READ);
}

bool remotes_renew(struct remotes *remotes, struct config *fresh,
		   struct config_error *error)
{
	struct config *config = remotes->config;
	struct loaded_keys *keys;

	if (!remotes->rereadable)
		*fresh = *config;
	else if (config_load(fresh, config->source, error))
		return false;
	keys = keys_load(fresh, error);
	if (!keys)
		return false;
	munmap(remotes->keys, sizeof(*keys));
	remotes->keys = keys;
	remotes->news = true;
	config->remotes = fresh->remotes;
	config->includes = fresh->includes;
	memcpy(config->keyfile, fresh->keyfile, sizeof(config->keyfile));
	log_info("reloaded: %u peers, %u servers", config->remotes.peer_count,
		 config->remotes.server_count);
	return true;
}

static bool remotes_adopt(struct remotes *remotes, struct config *fresh)
{
	struct config_error error;

	if (!remotes_renew(remotes, fresh, &error)) {
		log_error("%s", error.text);
		log_warn(
			"nothing was reloaded%s",
			strstr(error.text, strerror(EACCES))
				? ". Only the folders of the files that ctpd was started with can be read"
				: "");
		return false;
	}
	/* Its unused bytes are zero. NOLINTNEXTLINE(bugprone-*,cert-*) */
	if (memcmp(remotes->config, fresh, sizeof(*fresh)) != 0)
		log_warn(
			"changes to anything but peers, servers and keys need a restart");
	return true;
}

bool remotes_reload(struct remotes *remotes)
{
	/* Mapped, so that its pages go back to the kernel afterwards. */
	struct config *fresh =
		mmap(NULL, sizeof(*fresh), PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	bool adopted;

	if (fresh == MAP_FAILED) {
		log_error("cannot reload: %m");
		return false;
	}
	adopted = remotes_adopt(remotes, fresh);
	munmap(fresh, sizeof(*fresh));
	return adopted;
}

void remotes_tend(struct remotes *remotes, struct turn *turn)
{
	const struct config_remotes *list = &remotes->config->remotes;

	if (remotes->news || turn->now >= remotes->due) {
		remotes->due = turn->now + RETRY;
		socket_tend(remotes, NET_PEERS);
		socket_tend(remotes, NET_SERVERS);
	}
	if (remotes->sockets[NET_PEERS].error ||
	    remotes->sockets[NET_SERVERS].error)
		turn_due(turn, remotes->due);
	if (!remotes->news && !turn->fresh)
		return;
	remotes->news = false;
	for (unsigned kind = NET_PEERS; kind <= NET_SERVERS; kind++)
		turn_order(turn,
			   (struct order){ ORDER_SOCKET, kind,
					   remotes->sockets[kind].fd },
			   NULL, 0);
	if (turn->fresh && !list->peer_count && !list->server_count)
		return;
	turn_order(turn, (struct order){ ORDER_REMOTES, 0, -1 }, list,
		   sizeof(*list));
	turn_order(turn, (struct order){ ORDER_KEYS, 0, -1 },
		   &remotes->keys->ring, sizeof(remotes->keys->ring));
}
