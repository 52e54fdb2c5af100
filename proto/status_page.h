/*
 * The file through which ctpd publishes its estimate to libctp. Its layout is
 * the same for 32-bit and 64-bit programs, in the host's byte order.
 *
 * The writer fills the slot that readers are not using and then advances
 * `generation`. So no reader ever waits for it, and a writer that dies half-way
 * leaves the last estimate whole.
 */
#ifndef PROTO_STATUS_PAGE_H
#define PROTO_STATUS_PAGE_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#define STATUS_PAGE_NAME "range"
#define STATUS_PAGE_MAGIC UINT32_C(0x52505443)

/** A new field takes spare room, and 0 means "not set". Else, a new version. */
#define STATUS_PAGE_VERSION 1

/** A struct estimate, and what is needed to tell whether it still holds. */
struct status_line {
	uint64_t boot;	  /* uptime_boot() */
	int64_t slept;	  /* uptime_slept() */
	int64_t system;	  /* CLOCK_REALTIME minus CLOCK_MONOTONIC_RAW */
	int64_t raw;	  /* nanoseconds, as are the next three */
	int64_t utc;	  /* at `raw` */
	int64_t leap_raw; /* with `leap` */
	int64_t holdover;
	double below; /* nanoseconds too; may be infinite */
	double above;
	double frequency;
	double drift;
	int32_t leap;
	uint32_t state; /* enum node_state */
	uint32_t valid; /* if 0, only `state` counts */
	uint32_t by_servers;
};

struct status_page {
	uint32_t magic;
	uint32_t version;
	_Atomic uint32_t generation; /* its lowest bit is the slot to read */
	uint32_t unused;
	uint64_t boot; /* of the latest ctpd, for the writer's use */
	uint64_t spare[5];
	union {
		struct status_line line;
		uint64_t spare[24];
	} slots[2];
};

_Static_assert(sizeof(struct status_line) == 104 &&
		       offsetof(struct status_page, slots) == 64 &&
		       sizeof(struct status_page) == 448,
	       "the layout is published");

static inline struct status_line
status_page_read(const struct status_page *page)
{
	struct status_line line;
	uint32_t generation;

	do {
		generation = atomic_load_explicit(&page->generation,
						  memory_order_acquire);
		line = page->slots[generation & 1].line;
		atomic_thread_fence(memory_order_acquire);
	} while (generation !=
		 atomic_load_explicit(&page->generation, memory_order_relaxed));
	return line;
}

static inline void status_page_write(struct status_page *page,
				     const struct status_line *line)
{
	uint32_t next = atomic_load(&page->generation) + 1;

	/* Whoever sees part of this write also sees the previous advance. */
	atomic_thread_fence(memory_order_seq_cst);
	page->slots[next & 1].line = *line;
	atomic_store(&page->generation, next);
}

#endif
