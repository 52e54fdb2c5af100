/* Finds who has a device open, for the supervisor and for the doctor. */
#ifndef REFCLOCK_OPENER_H
#define REFCLOCK_OPENER_H

#include <stdbool.h>
#include <sys/stat.h>

/* Only root sees other users' open files, and nobody does under Landlock. */

bool opener_holds(long pid, const struct stat *device);

/**
 * A process that has the device open, other than `own` and its children; or 0.
 * Of several it gives the last, since init may keep a copy of what a getty has.
 */
long opener_find(const struct stat *device, long own);

#endif
