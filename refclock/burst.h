/*
 * Finds where an epoch's burst began, on a line that other traffic may share,
 * and notices a line that is full. Offsets count bytes from the first.
 */
#ifndef REFCLOCK_BURST_H
#define REFCLOCK_BURST_H

#include "refclock/notice.h"
#include "refclock/search.h"

/** They span at least a second. */
#define BURST_LUMPS 512

/** Bytes that were read at practically one instant. */
struct lump {
	nanos at;
	uint64_t end;
	uint32_t size;
	uint32_t foreign; /* bytes of it */
	bool list;	  /* it holds part of a satellite list */
};

/** Start it zeroed. Callers may read `last`. */
struct burst {
	nanos last; /* when bytes were last read */

	struct lump lumps[BURST_LUMPS];
	uint64_t count; /* of lumps, ever */
	nanos opened;	/* the newest lump's first read */
	nanos rival;	/* when another device last gave the time */

	/* In bytes a second. The peaks are of this window and two before it. */
	double capacity, mean, peaks[3];
	bool nominal; /* the capacity is the rate that the tty is set to */
	nanos window;
	uint64_t window_offset;

	/* Since the line was last idle. */
	nanos busy_since;
	unsigned busy_lumps, busy_epochs;
	uint64_t busy_offset, busy_foreign;
	uint64_t first_offset, latest_offset;
	nanos first_utc, latest_utc, first_at;
	nanos least_advance;
	bool behind, skipping; /* epochs come later, or have been left out */
};

/** The first bytes of a burst were read between these two times. */
struct burst_start {
	nanos early;
	nanos late;
	nanos loose;  /* earlier still, if a run with pauses in it is its own */
	nanos lead;   /* from `late` to the message that names the epoch */
	bool follows; /* no idle gap parts it from the epoch before */
};

/** Notes one read. The line's `baud` is 0 if it is not known. */
void burst_read(struct burst *burst, size_t count, nanos now,
		struct line_setting line);

/** Says what the bytes from `begin` to `end` turned out to be. */
void burst_mark(struct burst *burst, uint64_t begin, uint64_t end,
		enum sender sender);

/**
 * The start of the burst in which an epoch is first named at `begin`. The epoch
 * before it was last named by a message that ended at `barrier`, or that is 0.
 */
struct burst_start burst_find(const struct burst *burst, uint64_t begin,
			      uint64_t barrier);

/** Notes an epoch that has been read. */
void burst_epoch(struct burst *burst, nanos utc);

/** When the burst will be over, if no more bytes come. */
nanos burst_end(const struct burst *burst);

/** Whether the line has carried all that it can for several epochs. If it
 * was `working`, they must also have fallen behind. */
bool burst_full(const struct burst *burst, bool working);

/** The rate that would carry the output with room to spare; 0 if none does. */
unsigned burst_baud_needed(const struct burst *burst);

#endif
