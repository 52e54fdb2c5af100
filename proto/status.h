/* The control socket, as both ends see it. The fields are in status.proto. */
#ifndef PROTO_STATUS_H
#define PROTO_STATUS_H

#include "proto/status.pb-c.h"

#include <stdbool.h>
#include <sys/un.h>

#define STATUS_VERSION 1

/** A report is one SOCK_SEQPACKET message; this fits a default send buffer. */
#define STATUS_SIZE_MAX (192 * 1024)

/** Room for the longest rundir whose socket has an address, terminated. */
#define STATUS_RUNDIR_SIZE                                                     \
	(sizeof(((struct sockaddr_un *)0)->sun_path) - (sizeof "/control" - 1))

#define STATUS_DEFAULT_RUNDIR "/run/ctpd"

/** A ctpd that cannot start leaves this file: the header and one line of why.
 */
#define STATUS_FAILURE_NAME "failure"
#define STATUS_FAILURE_HEADER "ctpd-failure 1\n"
#define STATUS_FAILURE_SIZE 1024

/** Gives RUNDIR/control. Returns false, with errno set, if it is too long. */
bool status_address(const char *rundir, struct sockaddr_un *address);

/** A byte that is safe to show: printable ASCII, or else a question mark. */
static inline char status_printable(char byte)
{
	return (char)(byte >= ' ' && byte <= '~' ? byte : '?');
}

#endif
