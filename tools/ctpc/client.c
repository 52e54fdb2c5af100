#include "tools/ctpc/client.h"

#include "tools/ctpc/reflect.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(misc-no-recursion): no message contains its own type. */
static void message_clean(ProtobufCMessage *message)
{
	for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
		const ProtobufCFieldDescriptor *field =
			&message->descriptor->fields[i];
		void *value = field_value(message, field);

		if (field->type == PROTOBUF_C_TYPE_STRING) {
			for (char *at = *(char **)value; *at; at++)
				*at = status_printable(*at);
		} else if (field->type == PROTOBUF_C_TYPE_DOUBLE &&
			   !(fabs(*(double *)value) < 1e18)) {
			*(double *)value = 0;
			*(protobuf_c_boolean *)field_quantifier(message,
								field) = false;
		} else if (field->type == PROTOBUF_C_TYPE_MESSAGE) {
			size_t count;
			ProtobufCMessage **inner =
				field_messages(message, field, &count);

			while (count--)
				message_clean(inner[count]);
		}
	}
}

Status__Report *client_parse(const uint8_t *bytes, size_t length)
{
	Status__Report *report = status__report__unpack(NULL, length, bytes);
	bool newer = report && report->version > STATUS_VERSION;

	if (!report || report->version != STATUS_VERSION || !report->node) {
		client_free(report);
		errno = newer ? EPROTONOSUPPORT : EBADMSG;
		return NULL;
	}
	message_clean(&report->base);
	return report;
}

static Status__Report *report_receive(int fd, const struct sockaddr_un *address,
				      double patience)
{
	/* Far more than today's limit, since a later ctpd may raise it. */
	static uint8_t bytes[16 * STATUS_SIZE_MAX];
	struct timeval limit = {
		.tv_sec = (time_t)patience,
		.tv_usec = (suseconds_t)(fmod(patience, 1) * 1e6),
	};
	ssize_t length = -1;

	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
	if (connect(fd, (const void *)address, sizeof *address) == 0)
		length = recv(fd, bytes, sizeof bytes, 0);
	if (length > 0)
		return client_parse(bytes, (size_t)length);
	if (length == 0)
		errno = ECONNRESET;
	else if (errno == EAGAIN)
		errno = ETIMEDOUT;
	return NULL;
}

Status__Report *client_fetch(const char *rundir, double patience)
{
	struct sockaddr_un address;
	Status__Report *report;
	int fd, error;

	if (!status_address(rundir, &address))
		return NULL;
	fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return NULL;
	report = report_receive(fd, &address, patience);
	error = errno;
	close(fd);
	errno = error;
	return report;
}

void client_free(Status__Report *report)
{
	if (report)
		status__report__free_unpacked(report, NULL);
}

const char *client_problem(int error)
{
	switch (error) {
	case ENOENT:
		return "ctpd is not running";
	case ECONNREFUSED:
	case ECONNRESET:
		return "ctpd was running and has ended";
	case ETIMEDOUT:
		return "ctpd is running but does not answer";
	case EACCES:
		return "this user may not reach ctpd";
	case EPROTONOSUPPORT:
		return "ctpd is too new for this ctpc";
	case EBADMSG:
		return "the answer is not a report from ctpd";
	default:
		return strerror(error);
	}
}

const char *client_cure(int error)
{
	switch (error) {
	case ENOENT:
		return "Start it with `systemctl start ctpd`. If its configuration has a rundir line, give that directory to `ctpc -r`.";
	case ECONNREFUSED:
	case ECONNRESET:
		return "See why with `journalctl -u ctpd`, then `systemctl start ctpd`.";
	case ETIMEDOUT:
		return "Its engine is stopped, overloaded or keeps crashing. See `journalctl -u ctpd`, then `systemctl restart ctpd`.";
	case EACCES:
		return "Run ctpc as root, or open the directory to all with `chmod 755`.";
	case EPROTONOSUPPORT:
		return "Use the ctpc that came with it.";
	default:
		return "Give `ctpc -r` the directory of ctpd's rundir line.";
	}
}

bool client_failure(const char *rundir, int error,
		    struct client_failure *failure)
{
	const size_t skip = strlen(STATUS_FAILURE_HEADER);
	char text[STATUS_FAILURE_SIZE] = "", path[PATH_MAX];
	struct stat info;
	bool sound;
	int fd;

	if (error != ENOENT && error != ECONNREFUSED)
		return false;
	snprintf(path, sizeof path, "%s/" STATUS_FAILURE_NAME, rundir);
	fd = open(path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);
	if (fd < 0)
		return false;
	sound = !fstat(fd, &info) && read(fd, text, sizeof text - 1) > 0 &&
		!strncmp(text, STATUS_FAILURE_HEADER, skip);
	close(fd);
	if (!sound)
		return false;
	*failure = (struct client_failure){
		.age = fmax(difftime(time(NULL), info.st_mtime), 1)
	};
	for (size_t i = 0; text[skip + i] && text[skip + i] != '\n'; i++)
		failure->reason[i] = status_printable(text[skip + i]);
	return true;
}

void client_complain(const char *rundir, int error)
{
	struct client_failure failure;

	if (client_failure(rundir, error, &failure)) {
		fprintf(stderr, "ctpc: ctpd failed to start: %s\n",
			failure.reason);
		return;
	}
	fprintf(stderr, "ctpc: %s: %s.\n%s\n", rundir, client_problem(error),
		client_cure(error));
}
