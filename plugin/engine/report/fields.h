/* Helpers for filling in the messages of proto/status.proto. */
#ifndef PLUGIN_ENGINE_REPORT_FIELDS_H
#define PLUGIN_ENGINE_REPORT_FIELDS_H

#include "plugin/engine/report/snapshot.h"
#include "proto/status.h"

#include <math.h>

#define SET(message, field, value)                                             \
	((message)->field = (value), (message)->has_##field = true)

/** A real number, which is left out unless it is finite. */
#define SET_REAL(message, field, value)                                        \
	((message)->field = (value),                                           \
	 (message)->has_##field = isfinite((message)->field))

#define SET_TEXT(message, field, text) ((message)->field = (char *)(text))

#define SET_WHY(message, name, text)                                           \
	(SET_TEXT(message, cause, name), SET_TEXT(message, reason, text))

#define SET_DROPPED(message, tally)                                            \
	((message)->n_dropped = (tally)->count,                                \
	 (message)->dropped = (tally)->list)

/** `from` has `utc`, `below` and `above`; `system` is of the same instant. */
#define SET_OFFSETS(message, from, system)                                     \
	(SET_REAL(message, offset, nanos_to_seconds((from)->utc - (system))),  \
	 SET_REAL(message, offset_min, (message)->offset - (from)->below),     \
	 SET_REAL(message, offset_max, (message)->offset + (from)->above))

#define TALLY_SIZE 128

/** The drop counters of all the layers that one thing passes through. */
struct tally {
	size_t count;
	Status__Counter *list[TALLY_SIZE];
	Status__Counter counters[TALLY_SIZE];
};

/** Zeros are left out, and layers that share a name share a counter. */
void tally_add(struct tally *tally, const char *name, uint64_t value);

/** Adds an array of counters that is indexed by an enum with a `namer`. */
#define TALLY_ARRAY(tally, array, namer)                                       \
	for (unsigned i_ = 0; i_ < sizeof(array) / sizeof *(array); i_++)      \
	tally_add(tally, namer(i_), (array)[i_])

#endif
