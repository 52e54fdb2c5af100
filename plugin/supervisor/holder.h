/* Finds out who else has a tty. */
#ifndef PLUGIN_SUPERVISOR_HOLDER_H
#define PLUGIN_SUPERVISOR_HOLDER_H

#include <sys/stat.h>

#include "plugin/common/device.h"

/**
 * Names another process that has it open or locked. Other users' open files
 * can be seen only by root, and by nobody under Landlock; locks always can.
 */
bool holder_find(const struct stat *tty, char name[DEVICE_HOLDER_SIZE]);

/** Whether a console in `list`, which is /proc/consoles, writes to it. */
bool holder_is_console(const char *list, dev_t tty);

#endif
