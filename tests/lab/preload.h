/*
 * The library that puts an unmodified program on a host of the lab. LAB_WORLD
 * names the world's file and LAB_HOST the host's number. Once loaded, it makes
 * no kind of system call that the program does not, so it works in a sandbox.
 */
#ifndef TESTS_LAB_PRELOAD_H
#define TESTS_LAB_PRELOAD_H

#include <dlfcn.h>

#include "tests/lab/world.h"

struct place {
	struct world *world;
	unsigned host;
};

/** Where this process is. Ends it if that is nowhere. */
struct place preload_place(void);

/** Answers an ioctl for the host's NIC. False if it is not one. */
bool nic_ioctl(struct place at, unsigned long request, void *argument,
	       int *result);

/** Declares `next`, the C library's function of this name. */
#define NEXT(name)                                                             \
	static __typeof__(name) *next;                                         \
	if (!next)                                                             \
	next = dlsym(RTLD_NEXT, #name)

#endif
