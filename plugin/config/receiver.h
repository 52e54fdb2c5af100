/* The directives for other local sources. Each takes a receiver's slot. */
#ifndef PLUGIN_CONFIG_RECEIVER_H
#define PLUGIN_CONFIG_RECEIVER_H

#include "plugin/config/parser.h"

int parse_pps(struct parser *parser);
int parse_phc(struct parser *parser);

#endif
