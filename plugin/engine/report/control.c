#include "plugin/engine/report/control.h"

#include "plugin/engine/report/describe.h"

#include <sys/socket.h>
#include <unistd.h>

#define CLIENTS_PER_CALL 8

struct packed {
	size_t length;
	uint8_t bytes[STATUS_SIZE_MAX];
};

int control_poll_fd(struct control *control, nanos now)
{
	if (now - control->second >= NANOS_PER_SECOND) {
		control->second = now;
		control->served = 0;
	}
	return control->served < CONTROL_CLIENTS_PER_SECOND ? control->fd : -1;
}

/* Protobuf messages merge when joined, so the parts add up to one report. */
static void part_pack(const Status__Report *part, void *context)
{
	struct packed *packed = context;

	if (status__report__get_packed_size(part) <=
	    sizeof packed->bytes - packed->length)
		packed->length += status__report__pack(
			part, packed->bytes + packed->length);
}

void control_serve(struct control *control, const struct snapshot *snapshot)
{
	static struct packed packed;
	struct iovec data = { .iov_base = packed.bytes };
	struct msghdr message = { .msg_iov = &data, .msg_iovlen = 1 };

	packed.length = 0;
	describe(snapshot, part_pack, &packed);
	data.iov_len = packed.length;

	for (int i = 0; i < CLIENTS_PER_CALL; i++) {
		int client = accept4(control->fd, NULL, NULL,
				     SOCK_NONBLOCK | SOCK_CLOEXEC);

		/* Failures count too, or a lasting one would make a spin. */
		if (client >= 0 || i == 0)
			control->served++;
		if (client < 0)
			break;
		sendmsg(client, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
		close(client);
	}
}
