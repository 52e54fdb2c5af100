/* A receiver, its cable and a host's crystal, in simulated time. */
#ifndef TESTS_UNIT_RIG_H
#define TESTS_UNIT_RIG_H

#include "refclock/receiver.h"
#include "tests/unit/transcript.h"
#include "tools/ctpsim/prng.h"

#define RIG_EVENTS 2048

struct rig_event {
	nanos raw;
	enum edge edge; /* EDGE_AUTO for bytes */
	size_t count;
};

/** What came out since rig_forget(). */
struct rig_tally {
	unsigned serial, pulsed; /* readings */
	unsigned violations;	 /* of those, with the truth out of range */
	double worst;		 /* error of a best estimate */
	double mean;
	unsigned withdrawals;
	unsigned timeouts;	/* wake-ups that no input caused */
	struct leap_event leap; /* the last */
	uint64_t dropped[RECEIVER_DROP_COUNT];
};

/** Tests change the first two groups of fields between runs. */
struct rig {
	/*
	 * These take effect at the first run after rig_init() or rig_replug().
	 */
	struct receiver_settings settings;
	struct receiver_setup setup;

	struct belief belief; /* but for its time and count */
	void (*compose)(struct composition *out, const struct belief *belief);
	int64_t fast;	 /* seconds by which it is wrong */
	int count_error; /* and its GPS-UTC */
	enum leap_style leap;
	int64_t midnight;
	double latency, jitter, fraction;
	unsigned rate;
	struct line_setting line; /* with baud 0, a burst comes in one read */
	bool silent;
	double width;	    /* of the pulse; 0 for none */
	bool inverted;	    /* it leads with the clear edge */
	bool leading_only;  /* the port sees no trailing edge */
	double pulse_error; /* how late it is */
	double pulse_jitter;
	double teacher; /* half-width of the node's range; 0 for none */
	bool by_servers;

	struct receiver_status status;
	struct reading reading; /* the last */
	struct rig_tally tally;

	nanos clock, start, raw, line_free;
	bool plugged;
	struct prng prng;
	struct receiver receiver;
	unsigned event_count;
	struct rig_event events[RIG_EVENTS];
	size_t head, tail;
	uint8_t queue[1 << 16];
};

/** NMEA 0.1 s after each second from this time on, no pulse, notbefore 2026. */
struct rig *rig_init(const char *date, const char *time);

/** The same on some day, with a 100 ms pulse that the kernel stamps. */
struct rig *rig_init_pulsed(void);

/** A new reader, which is given the learned latency. */
void rig_replug(struct rig *rig);

void rig_run(struct rig *rig, unsigned seconds);
void rig_forget(struct rig *rig);

/** An extra edge, this long into the next second that is run. */
void rig_edge(struct rig *rig, enum edge edge, double into);

/** Whether there were at least so many readings of each kind, all truthful. */
bool rig_gave(const struct rig *rig, unsigned serial, unsigned pulsed);

/** Whether there was no reading, and the reason is this. */
bool rig_withheld(const struct rig *rig, enum reason reason);

/** Whether the text for the receiver's last status has these words. */
bool rig_explains(const struct rig *rig, const char *words);

/** Runs until the pulse is long established, and starts counting anew. */
struct rig *rig_settle(struct rig *rig);

#endif
