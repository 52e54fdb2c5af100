/* The reader process: one open device in, one socket to the engine out. */
#ifndef PLUGIN_READER_READER_H
#define PLUGIN_READER_READER_H

#include "plugin/common/device.h"
#include "proto/status_page.h"
#include "refclock/leaplist.h"

struct reader_task {
	const struct receiver_settings *settings;
	const struct device *device;
	int channel; /* non-blocking; SOCK_SEQPACKET or SOCK_DGRAM */
	const struct status_page *page; /* for the node's estimate */
	int64_t notbefore;
	struct leap_list leaps;
	struct learned_latency latency; /* as stored, or all zero */
};

/** Call in the child, before its sandbox: it may catch SIGIO and SIGALRM. */
void reader_prepare(const struct reader_task *task);

/**
 * Returns when the device is lost, having told the engine. It logs each change
 * of state, without the receiver's name. It uses no heap, and only these calls:
 *
 *   read, recvmsg, write, ppoll, clock_gettime, rt_sigreturn (or sigreturn),
 *   pread, setitimer, ioctl: TCGETS, TCSETS, TCFLSH, PPS_FETCH, TIOCMIWAIT,
 *   TIOCMGET, TIOCGICOUNT, PTP_SYS_OFFSET and its two other forms
 */
void reader_run(const struct reader_task *task);

/** Sends one output to the engine. */
void reader_send(const struct reader_task *task,
		 const struct receiver_output *output);

#endif
