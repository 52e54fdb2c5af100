#include "plugin/supervisor/remotes.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "plugin/common/child.h"
#include "plugin/supervisor/client_socket.h"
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
	bool wanted = kind == NET_PEERS ? config->remotes.peer_count ||
						  config->remotes.allowed.count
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

static void client_socket_tend(struct remotes *remotes)
{
	struct remotes_socket *socket = &remotes->clients;
	int peers = remotes->sockets[NET_PEERS].fd, error = 0;

	if (peers < 0 && socket->fd >= 0) {
		close(socket->fd);
		socket->fd = -1;
		remotes->clients_bound = false;
	}
	if (peers >= 0 && socket->fd < 0)
		socket->fd = client_socket_create(peers);
	if (peers >= 0 && remotes->config->remotes.allowed.count &&
	    !remotes->clients_bound) {
		if (socket->fd < 0 || client_socket_bind(socket->fd, peers))
			error = errno;
		remotes->news |= remotes->clients_bound = !error;
	}
	if (error && error != socket->error)
		log_error("cannot listen for clients: %s; restart ctpd",
			  strerror(error));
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
	remotes->clients.fd = -1;
	client_socket_tend(remotes);
	return remotes->clients.error ? -1 : 0;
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

/* The peers' names, followed by the servers'. */
static struct name *remotes_names(const struct remotes *remotes)
{
	return &remotes->names->of[remotes->config->receiver_count];
}

static void remotes_steer(const struct remotes *remotes)
{
	static const uint8_t loopback[4] = { 127, 0, 0, 1 };
	const struct config *config = remotes->config;
	struct address listed[MAX_PEERS * ADDRESS_LIST_MAX + 1];
	int fd = remotes->sockets[NET_PEERS].fd;
	unsigned count = 0;

	/*
	 * A line for this host's own name, at 127.0.1.1, comes back from here.
	 */
	listed[count++] = address_from_ipv4(loopback, config->listen.port);
	for (unsigned i = 0; i < config->remotes.peer_count; i++) {
		const struct address_list *list =
			&remotes_names(remotes)[i].list;

		for (unsigned j = 0; j < list->count; j++)
			listed[count++] = list->entries[j];
	}
	if (config->remotes.allowed.count) {
		if (!client_socket_steer(fd, listed, count))
			return;
		log_error(
			"cannot separate clients from peers, so no client is served: %m; raise net.core.optmem_max and send SIGHUP");
	}
	client_socket_steer(fd, NULL, 0);
}

/* A pool's name may have fewer addresses than its maxsources. */
static bool server_exists(const struct remotes *remotes, unsigned index)
{
	const struct name *name = &remotes_names(
		remotes)[remotes->config->remotes.peer_count + index];

	return name->member <= 1 || name->list.count;
}

static unsigned servers_existing(const struct remotes *remotes)
{
	unsigned count = 0;

	for (unsigned i = 0; i < remotes->config->remotes.server_count; i++)
		count += server_exists(remotes, i);
	return count;
}

static void tell_list(struct remotes *remotes, struct turn *turn)
{
	const struct config_remotes *list = &remotes->config->remotes;
	struct config_remotes fewer;

	remotes->servers_told = servers_existing(remotes);
	if (turn->fresh && !list->peer_count && !list->server_count &&
	    !list->allowed.count)
		return;
	if (remotes->servers_told < list->server_count) {
		fewer = *list;
		fewer.server_count = 0;
		for (unsigned i = 0; i < list->server_count; i++)
			if (server_exists(remotes, i))
				fewer.servers[fewer.server_count++] =
					list->servers[i];
		list = &fewer;
	}
	turn_order(turn, (struct order){ ORDER_REMOTES, 0, -1 }, list,
		   sizeof(*list));
	turn_order(turn, (struct order){ ORDER_KEYS, 0, -1 },
		   &remotes->keys->ring, sizeof(remotes->keys->ring));
}

static void tell_sockets(const struct remotes *remotes, struct turn *turn)
{
	for (unsigned kind = NET_PEERS; kind <= NET_SERVERS; kind++)
		turn_order(turn,
			   (struct order){ ORDER_SOCKET, kind,
					   remotes->sockets[kind].fd },
			   NULL, 0);
	turn_order(turn,
		   (struct order){ ORDER_CLIENT_SOCKET, 0,
				   remotes->clients_bound ? remotes->clients.fd
							  : -1 },
		   NULL, 0);
}

static void tell_addresses(const struct remotes *remotes, struct turn *turn,
			   bool all)
{
	struct names *names = remotes->names;

	for (struct name *name = remotes_names(remotes);
	     name < &names->of[names->count]; name++) {
		struct order_addresses body = { .port = name->port,
						.list = name->list };

		memcpy(body.host, name->host, sizeof(body.host));
		if (all || name->news)
			turn_order(turn,
				   (struct order){ ORDER_ADDRESSES, 0, -1 },
				   &body, sizeof(body));
		name->news = false;
	}
	names->news = false;
}

void remotes_tend(struct remotes *remotes, struct turn *turn)
{
	bool all;

	if (remotes->news || turn->now >= remotes->due) {
		remotes->due = turn->now + RETRY;
		socket_tend(remotes, NET_PEERS);
		socket_tend(remotes, NET_SERVERS);
		client_socket_tend(remotes);
	}
	if (remotes->sockets[NET_PEERS].error ||
	    remotes->sockets[NET_SERVERS].error)
		turn_due(turn, remotes->due);
	all = remotes->news || turn->fresh ||
	      remotes->servers_told != servers_existing(remotes);
	remotes->news = false;
	if (!all && !remotes->names->news)
		return;
	if (remotes->clients_bound)
		remotes_steer(remotes);
	if (all) {
		tell_sockets(remotes, turn);
		tell_list(remotes, turn);
	}
	tell_addresses(remotes, turn, all);
}
