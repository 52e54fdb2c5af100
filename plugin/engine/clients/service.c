#include "plugin/engine/clients/service.h"

#include <sodium.h>
#include <stdlib.h>
#include <unistd.h>

/* A batch of requests draws at most two batches of replies. */
#define STAMP_BATCHES 3

_Static_assert((STAMP_BATCHES * UDP_BATCH) <= CLIENTS_PENDING,
	       "a turn's timestamps all fit");

/*
 * A wake-up costs more than a reply, so a busy host lets requests gather. That
 * costs no accuracy, since the kernel has timestamped them.
 */
#define BUSY_CLIENTS 100
#define REST (4 * NANOS_PER_SECOND / 1000)

struct service *service_create(const struct node *node,
			       struct timebase *timebase, uint64_t run)
{
	struct service *service = calloc(1, sizeof(*service));

	if (!service)
		return NULL;
	service->timebase = timebase;
	service->node = node;
	service->run = run;
	service->fd = -1;
	return service;
}

void service_set_socket(struct service *service, int fd)
{
	if (service->fd >= 0)
		close(service->fd);
	service->fd = fd;
}

void service_configure(struct service *service,
		       const struct config_remotes *remotes,
		       const struct keyring *ring)
{
	uint8_t secret[CLIENT_SECRET_BYTES];

	if (!service->started && remotes->allowed.count) {
		randombytes_buf(secret, sizeof(secret));
		clients_init(&service->clients, service->node, service->run,
			     secret);
		service->started = true;
	}
	if (service->started)
		clients_configure(&service->clients, &remotes->allowed, ring);
}

int service_poll_fd(const struct service *service, nanos now, nanos *until)
{
	if (now >= service->rest_until)
		return service->started ? service->fd : -1;
	if (service->rest_until < *until)
		*until = service->rest_until;
	return -1;
}

/** Leaves them in `batch`, with the clocks read after their timestamps. */
static unsigned receive(struct service *service, bool sent)
{
	unsigned count = udp_receive_batch(service->fd, sent, service->batch);

	if (count)
		timebase_read(service->timebase);
	return count;
}

static void take_stamps(struct service *service)
{
	unsigned count = UDP_BATCH;
	nanos stamp;

	for (int i = 0; i < STAMP_BATCHES && count == UDP_BATCH; i++) {
		count = receive(service, true);
		for (struct datagram *copy = service->batch;
		     copy < service->batch + count; copy++)
			if (timebase_place(service->timebase, copy->stamp,
					   &stamp))
				clients_stamped(&service->clients, copy->bytes,
						copy->length, stamp);
	}
}

static void take_datagram(struct service *service,
			  const struct datagram *datagram)
{
	struct client_request request = {
		.path = { datagram->from, datagram->to },
		.bytes = datagram->bytes,
		.length = datagram->length,
	};
	struct client_reply reply;

	/* A new socket counts from zero again. */
	if (datagram->overflows >= service->socket_overflows)
		service->overflows +=
			datagram->overflows - service->socket_overflows;
	service->socket_overflows = datagram->overflows;
	if (!timebase_place(service->timebase, datagram->stamp,
			    &request.arrival))
		request.arrival = timebase_raw();
	clients_take(&service->clients, &request, timebase_raw(), &reply);
	for (unsigned i = 0; i < reply.count; i++) {
		int error = udp_send(service->fd, &datagram->to,
				     &datagram->from, reply.datagrams[i].bytes,
				     reply.datagrams[i].length);

		if (!error)
			continue;
		service->send_failures++;
		service->send_errno = error;
		service->send_failed_at = request.arrival;
	}
}

void service_run(struct service *service, short revents)
{
	unsigned count;
	nanos now;

	if (!service->started)
		return;
	now = timebase_raw();
	if (now >= service->next_expiry) {
		clients_expire(&service->clients, now);
		service->next_expiry = now + NANOS_PER_SECOND / 2;
	}
	if (!revents)
		return;
	/*
	 * One batch, under a millisecond of work, and the engine has its turn.
	 */
	count = receive(service, false);
	for (unsigned i = 0; i < count; i++)
		take_datagram(service, &service->batch[i]);
	take_stamps(service);
	if (count < UDP_BATCH && service->clients.table.count >= BUSY_CLIENTS)
		service->rest_until = now + REST;
}
