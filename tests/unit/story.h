/* Scenarios written in a test, and played in the simulator. */
#ifndef TESTS_UNIT_STORY_H
#define TESTS_UNIT_STORY_H

#include "tools/ctpsim/run/world.h"

struct story {
	struct scenario scenario;
	struct world *world;
};

/** Over the hosts and seconds that story_play() watched. */
struct chronicle {
	unsigned states[NODE_UNSYNCHRONISED + 1];
	unsigned unfed;
	double worst_fed;
	double rms_fed;
	double worst_outside;
	double worst_spread;
	double worst_step; /* change in one host's error in a second */
};

/**
 * Nodes are letters from 'a' on, with crystals that differ. `links` is pairs of
 * letters, such as "ab bc". `sites` lists those with a receiver. `more` is
 * further lines of a scenario file.
 */
void story_read(struct scenario *scenario, const char *links, const char *sites,
		const char *more);
void story_start(struct story *story, const char *links, const char *sites,
		 const char *more, enum island_mode island);

/** Starts a whole scenario file, whose nodes are letters from 'a' on. */
__attribute__((format(printf, 3, 4))) void
story_begin(struct story *story, uint64_t seed, const char *format, ...);
void story_stop(struct story *story);

/** Plays until a second, watching the nodes named. */
struct chronicle story_play(struct story *story, unsigned until,
			    const char *watched);

/** What one node says of another as an origin; SOURCE_SILENT if nothing. */
enum source_state story_opinion(const struct story *story, char node,
				char origin);

#endif
