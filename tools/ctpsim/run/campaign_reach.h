/*
 * Which nodes have what they need to know the time, judged by the faults alone.
 */
#ifndef TOOLS_CTPSIM_RUN_CAMPAIGN_REACH_H
#define TOOLS_CTPSIM_RUN_CAMPAIGN_REACH_H

#include "tools/ctpsim/run/campaign_plan.h"

/**
 * The nodes that are up and connected to a working source in this second, a bit
 * each. While a receiver is spoofed, they need two honest sites with kernel
 * PPS, by paths that no single node can cut. While a key holder lies there are
 * none, since it can cause a conflict in a mesh with so few links.
 */
unsigned campaign_reach(const struct world *world);

/** Whether a node has a working, honest receiver with kernel PPS. */
bool campaign_has_pps(const struct world *world, unsigned host);

#endif
