#include "plugin/common/sample.h"

#include <math.h>
#include <stdatomic.h>

#define SOCK_MAGIC 0x534f434b

#define PRECISION_FINEST (-30)
#define PRECISION_COARSEST 0
#define ISLAND_PRECISION 1e-6

/* ntpd widens a source's interval by its precision, so that is the range. */
static int precision_of(const struct estimate *estimate)
{
	double width = fmax(estimate->below, estimate->above);
	int precision = PRECISION_FINEST;

	/* An island that never had UTC has only its spread, which may be 0. */
	if (!isfinite(width))
		width = fmax(estimate->noise, ISLAND_PRECISION);
	while (precision < PRECISION_COARSEST && width * (1 << -precision) > 1)
		precision++;
	return precision;
}

struct sample sample_make(const struct estimate *estimate, nanos system)
{
	return (struct sample){
		.system = system,
		.utc = estimate->utc,
		.leap = estimate->leap < 0 ? 2 : estimate->leap,
		.precision = precision_of(estimate),
	};
}

static void fence(void)
{
	atomic_thread_fence(memory_order_seq_cst);
}

/* Anyone who can write the segment can put INT_MAX in `count`. */
static int count_next(int count)
{
	return (int)((unsigned)count + 1);
}

/*
 * Mode 1: a reader copies the segment, and keeps the copy if `valid` was set
 * and `count` has not moved. It ignores the parity of `count`, so `valid` must
 * be cleared first. It uses the nanoseconds only if the microseconds agree.
 */
#define SHM_WRITER(name, layout, seconds)                                      \
	static void name(volatile struct layout *shm,                          \
			 const struct sample *sample)                          \
	{                                                                      \
		int utc_ns = (int)(sample->utc % NANOS_PER_SECOND);            \
		int system_ns = (int)(sample->system % NANOS_PER_SECOND);      \
                                                                               \
		shm->valid = 0;                                                \
		fence();                                                       \
		shm->mode = 1;                                                 \
		shm->count = count_next(shm->count);                           \
		fence();                                                       \
		shm->utc_s = (seconds)(sample->utc / NANOS_PER_SECOND);        \
		shm->utc_us = utc_ns / 1000;                                   \
		shm->utc_ns = (unsigned)utc_ns;                                \
		shm->system_s = (seconds)(sample->system / NANOS_PER_SECOND);  \
		shm->system_us = system_ns / 1000;                             \
		shm->system_ns = (unsigned)system_ns;                          \
		shm->leap = sample->leap;                                      \
		shm->precision = sample->precision;                            \
		fence();                                                       \
		shm->count = count_next(shm->count);                           \
		fence();                                                       \
		shm->valid = 1;                                                \
	}

SHM_WRITER(write_wide, shm_wide, int64_t)
SHM_WRITER(write_narrow, shm_narrow, int32_t)

bool sample_fits(const struct sample *sample, bool narrow)
{
	return !narrow || (sample->utc / NANOS_PER_SECOND <= INT32_MAX &&
			   sample->system / NANOS_PER_SECOND <= INT32_MAX);
}

void segment_write(const struct segment *segment, const struct sample *sample)
{
	if (segment->narrow)
		write_narrow(segment->memory, sample);
	else
		write_wide(segment->memory, sample);
}

int segment_count(const struct segment *segment)
{
	/* It has the same place in both layouts. */
	return ((volatile struct shm_narrow *)segment->memory)->count;
}

bool segment_withdraw(const struct segment *segment)
{
	volatile int *valid =
		segment->narrow ? &((struct shm_narrow *)segment->memory)->valid
				: &((struct shm_wide *)segment->memory)->valid;
	bool waiting = *valid;

	*valid = 0;
	return waiting;
}

/* The stamp loses its nanoseconds, but the offset keeps them. */
#define SOCK_DATAGRAM(layout, seconds, sample)                                 \
	((struct layout){                                                      \
		.system_s = (seconds)((sample)->system / NANOS_PER_SECOND),    \
		.system_us =                                                   \
			(seconds)((sample)->system % NANOS_PER_SECOND / 1000), \
		.offset = nanos_to_seconds((sample)->utc - (sample)->system),  \
		.leap = (sample)->leap,                                        \
		.magic = SOCK_MAGIC,                                           \
	})

size_t sock_encode(union sock_datagram *datagram, const struct sample *sample,
		   bool narrow)
{
	if (narrow) {
		datagram->narrow = SOCK_DATAGRAM(sock_narrow, int32_t, sample);
		return sizeof(datagram->narrow);
	}
	datagram->wide = SOCK_DATAGRAM(sock_wide, int64_t, sample);
	return sizeof(datagram->wide);
}
