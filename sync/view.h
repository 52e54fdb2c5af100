/* A node's parts, read-only, for those who write its messages and reports. */
#ifndef SYNC_VIEW_H
#define SYNC_VIEW_H

#include "sync/clock.h"
#include "sync/island/member.h"

struct view {
	const struct node_config *config;
	uint32_t run;
	nanos ticked;
	const struct sources *sources;
	const struct selector *selector;
	const struct solver *solver;
	const struct member *member;
	const struct clock *clock;
	struct prior prior;
};

/** Valid until the next call that changes the node. */
struct view node_view(const struct node *node);

#endif
