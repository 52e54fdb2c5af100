/* Gets a report from ctpd. */
#ifndef TOOLS_CTPC_CLIENT_H
#define TOOLS_CTPC_CLIENT_H

#include "proto/status.h"

/** Seconds that a command waits for an answer. */
#define CLIENT_PATIENCE 5.0

/**
 * Unpacks a report, in which `node` is then set, every string is printable
 * ASCII and every real number is finite. Returns NULL with errno set: EBADMSG,
 * or EPROTONOSUPPORT for another version.
 */
Status__Report *client_parse(const uint8_t *bytes, size_t length);

/** Asks ctpd, and parses. Returns NULL with errno set, perhaps ETIMEDOUT. */
Status__Report *client_fetch(const char *rundir, double patience);

/** Accepts NULL. */
void client_free(Status__Report *report);

/** What an errno of client_fetch() means, and what to do about it. */
const char *client_problem(int error);
const char *client_cure(int error);

/** Why ctpd could not start, the last time that it was tried. */
struct client_failure {
	char reason[STATUS_FAILURE_SIZE];
	double age;
};

/** Whether `error` means that ctpd is not running, and it has left a reason. */
bool client_failure(const char *rundir, int error,
		    struct client_failure *failure);

/** Says both on standard error. */
void client_complain(const char *rundir, int error);

#endif
