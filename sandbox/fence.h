/* Holds a process and its children to a list of paths, with Landlock. */
#ifndef SANDBOX_FENCE_H
#define SANDBOX_FENCE_H

#include <stdint.h>

enum fence_right {
	FENCE_READ,    /* read files and list folders */
	FENCE_DEVICE,  /* the same, and ioctl */
	FENCE_CONTROL, /* the same, on a descriptor that is open for writing */
	FENCE_WRITE,   /* read, write, make and remove ordinary files */
};

struct fence {
	int ruleset; /* -1 if the kernel has no Landlock */
	int error;   /* the first errno */
	uint64_t handled;
};

void fence_begin(struct fence *fence);

/**
 * Allows a file, or all below a folder. The rule is tied to what the path names
 * now, not to what may replace it. A path that cannot be reached is skipped.
 */
void fence_allow(struct fence *fence, const char *path, enum fence_right right);

/**
 * Allows a file and whatever replaces it, by allowing its folder and, if it is
 * a symbolic link, the folder of its target.
 */
void fence_allow_beside(struct fence *fence, const char *path,
			enum fence_right right);

/**
 * Forbids every other path and, where the kernel can, signals to processes
 * outside the fence. Needs no_new_privs. Returns 0, or -1 with errno set:
 * ENOSYS if the kernel has no Landlock.
 */
int fence_close(struct fence *fence);

#endif
