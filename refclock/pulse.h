/* Follows the edges on a pulse line, picks the leading one, drops wild ones. */
#ifndef REFCLOCK_PULSE_H
#define REFCLOCK_PULSE_H

#include "refclock/status.h"

/** Enough to span LATENCY_HIGHEST and a long burst. */
#define PULSE_HISTORY 14

/** The edges of one direction, and the line that predicts the next. */
struct train {
	nanos seen;    /* the last edge */
	nanos good;    /* the last that was in step */
	double fitted; /* where the line puts that one, relative to it */
	double period;
	double residual; /* of the last edge that was near the line */
	double jitter;	 /* mean change of the residual */
	double before;	 /* since the last edge of the other direction */
	unsigned count;	 /* in step, since the line was begun */
	unsigned false_starts;
	nanos counted;	/* since then, */
	uint32_t edges; /* this many have come */
	nanos fast;	/* when they last came too often */
	bool rhythmic;	/* it has ever come twice, a second apart */
};

/** An edge as it was captured. */
struct capture_edge {
	enum edge edge;
	nanos raw;
	double error;	 /* of putting its timestamp on the raw clock */
	uint32_t unseen; /* edges like it that came since the last one given */
};

/** An edge that was in step. */
struct beat {
	nanos raw; /* 0 for none */
	double error;
	double early, late; /* how far off it may be, going by the line */
};

/** Callers may read `edge` and `beats`, and set `needs_both`. */
struct pulse {
	enum edge edge;			  /* EDGE_AUTO until one is chosen */
	struct beat beats[PULSE_HISTORY]; /* newest first */

	bool forced;
	bool needs_both; /* an edge that comes alone may be the trailing one */
	double tolerance;
	struct train trains[2];
};

enum pulse_verdict {
	EDGE_IGNORED,
	EDGE_IN_STEP,
	EDGE_WILD,
};

/** An edge within `tolerance` of its prediction is never called wild. */
void pulse_init(struct pulse *pulse, enum edge edge, double tolerance);

/** Forgets the predictions, for when the pulse may rightly have moved. */
void pulse_restart(struct pulse *pulse);

/** Takes edges in the order of their stamps. */
enum pulse_verdict pulse_edge(struct pulse *pulse,
			      struct capture_edge captured);

/** PULSE_UNPAIRED stands for a steady pulse; pairing is not known here. */
enum pulse_state pulse_state(const struct pulse *pulse, nanos now);

/** Each is 0 if unknown. */
double pulse_width(const struct pulse *pulse);
double pulse_jitter(const struct pulse *pulse);

#endif
