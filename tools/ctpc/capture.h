/* Runs another program for its output. */
#ifndef TOOLS_CTPC_CAPTURE_H
#define TOOLS_CTPC_CAPTURE_H

/** Longer output is cut. */
#define CAPTURE_SIZE_MAX (1024 * 1024)

/**
 * Looks for the program in $PATH, and gives it `patience` seconds. Returns its
 * standard output, to be freed, or NULL if it is missing, fails or hangs.
 */
char *capture(const char *const arguments[], double patience);

#endif
