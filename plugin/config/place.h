/*
 * Where a directive stands, as one number: the line, and in the bits above it
 * the entry of `struct config_includes`. Private to plugin/config/.
 */
#ifndef PLUGIN_CONFIG_PLACE_H
#define PLUGIN_CONFIG_PLACE_H

#include "plugin/config/config.h"

/** A short text by value, so that `.text` can be an argument of printf(). */
struct place_name {
	char text[CONFIG_PATH_SIZE + 16];
};

/** Lists a path, and returns the place of its line 0; 0 if the list is full. */
unsigned place_add_file(struct config *config, const char *path);

/** The file of a place; "" for an argument. */
const char *place_file(const struct config *config, unsigned place);

/** "line 3", with the file's name if that is not the file of `here`. */
struct place_name place_name(const struct config *config, unsigned place,
			     unsigned here);

/** Puts the file and line before a complaint about a place. Returns -1. */
int place_explain(struct config_error *error, const struct config *config,
		  const struct complaint *complaint);

/** The same for a complaint about a line of `path`, which may be "". */
int config_explain(struct config_error *error, const char *path,
		   const struct complaint *complaint);

#endif
