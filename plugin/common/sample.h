/* One sample as chrony and ntpd take it: in an SHM segment, or on a socket. */
#ifndef PLUGIN_COMMON_SAMPLE_H
#define PLUGIN_COMMON_SAMPLE_H

#include <stddef.h>

#include "sync/types.h"

#define SHM_KEY 0x4e545030 /* of unit 0 */

/*
 * The daemons declare these with the time_t and the timeval that they were
 * built with. On 32-bit systems that is 32 or 64 bits, by distribution.
 */
#define SHM_LAYOUT(seconds)                                                    \
	{                                                                      \
		int mode;                                                      \
		int count;                                                     \
		seconds utc_s;                                                 \
		int utc_us;                                                    \
		seconds system_s;                                              \
		int system_us;                                                 \
		int leap;                                                      \
		int precision;                                                 \
		int nsamples;                                                  \
		int valid;                                                     \
		unsigned utc_ns;                                               \
		unsigned system_ns;                                            \
		int spare[8];                                                  \
	}

#define SOCK_LAYOUT(seconds)                                                   \
	{                                                                      \
		seconds system_s;                                              \
		seconds system_us;                                             \
		double offset;                                                 \
		int pulse;                                                     \
		int leap;                                                      \
		int padding;                                                   \
		int magic;                                                     \
	}

/* clang-format off */
struct shm_wide SHM_LAYOUT(int64_t);
struct shm_narrow SHM_LAYOUT(int32_t);
struct sock_wide SOCK_LAYOUT(int64_t);
struct sock_narrow SOCK_LAYOUT(int32_t);
/* clang-format on */

union sock_datagram {
	struct sock_wide wide;
	struct sock_narrow narrow;
};

/** Whether this distribution's programs have a time_t of 32 bits. */
#define SAMPLE_NARROW (SIZEOF_TIME_T == 4)

struct segment {
	void *memory; /* NULL if it is not attached */
	bool narrow;
};

struct sample {
	nanos system;
	nanos utc;
	int leap;      /* as NTP has it: 0, 1 to insert, 2 to delete */
	int precision; /* a power of two, in seconds */
};

/** `system` is what the system clock showed at `estimate->raw`. */
struct sample sample_make(const struct estimate *estimate, nanos system);

/** False from 2038 on, in a narrow layout. */
bool sample_fits(const struct sample *sample, bool narrow);

void segment_write(const struct segment *segment, const struct sample *sample);

/** Every program that writes a sample changes this, and no reader does. */
int segment_count(const struct segment *segment);

/** Takes back the last sample. Returns false if a daemon has taken it. */
bool segment_withdraw(const struct segment *segment);

/** Returns the length of the datagram. */
size_t sock_encode(union sock_datagram *datagram, const struct sample *sample,
		   bool narrow);

#endif
