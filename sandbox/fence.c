#include "sandbox/fence.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/landlock.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Newer than the headers of the systems that this is built on. */
#define ACCESS_TRUNCATE (UINT64_C(1) << 14)
#define ACCESS_IOCTL_DEV (UINT64_C(1) << 15)
#define SCOPE_SIGNAL (UINT64_C(1) << 1)

struct ruleset_attributes {
	uint64_t files;
	uint64_t network;
	uint64_t scopes;
};

#define ACCESS_READ (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)

/* The kernel refuses any other right in a rule for a single file. */
#define ACCESS_OF_FILES                                                        \
	(LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE |        \
	 ACCESS_TRUNCATE | ACCESS_IOCTL_DEV)

static const uint64_t access_for[] = {
	[FENCE_READ] = ACCESS_READ,
	[FENCE_DEVICE] = ACCESS_READ | ACCESS_IOCTL_DEV,
	[FENCE_CONTROL] =
		ACCESS_READ | ACCESS_IOCTL_DEV | LANDLOCK_ACCESS_FS_WRITE_FILE,
	[FENCE_WRITE] = ACCESS_READ | LANDLOCK_ACCESS_FS_WRITE_FILE |
			LANDLOCK_ACCESS_FS_MAKE_REG |
			LANDLOCK_ACCESS_FS_REMOVE_FILE | ACCESS_TRUNCATE,
};

/* Each version of the interface added rights at the top. */
static uint64_t access_known_to(long version)
{
	int rights = version >= 5 ? 16 : version >= 3 ? 15 : 12 + (int)version;

	return (UINT64_C(1) << rights) - 1;
}

void fence_begin(struct fence *fence)
{
	long version = syscall(SYS_landlock_create_ruleset, NULL, 0,
			       LANDLOCK_CREATE_RULESET_VERSION);
	struct ruleset_attributes attributes = { 0 };

	*fence = (struct fence){ .ruleset = -1, .error = ENOSYS };
	if (version < 1)
		return;
	attributes.files = fence->handled = access_known_to(version);
	attributes.scopes = version >= 6 ? SCOPE_SIGNAL : 0;
	fence->ruleset = (int)syscall(SYS_landlock_create_ruleset, &attributes,
				      sizeof(attributes), 0);
	fence->error = fence->ruleset < 0 ? errno : 0;
}

void fence_allow(struct fence *fence, const char *path, enum fence_right right)
{
	struct landlock_path_beneath_attr rule = {
		.allowed_access = access_for[right] & fence->handled,
	};
	struct stat file;

	if (fence->error)
		return;
	rule.parent_fd = open(path, O_PATH | O_CLOEXEC);
	if (rule.parent_fd < 0)
		return;
	if (fstat(rule.parent_fd, &file) || !S_ISDIR(file.st_mode))
		rule.allowed_access &= ACCESS_OF_FILES;
	/* EBADFD is for a pipe or the like, which needs no rule. */
	if (syscall(SYS_landlock_add_rule, fence->ruleset,
		    LANDLOCK_RULE_PATH_BENEATH, &rule, 0) &&
	    errno != EBADFD)
		fence->error = errno;
	close(rule.parent_fd);
}

void fence_allow_beside(struct fence *fence, const char *path,
			enum fence_right right)
{
	char copy[PATH_MAX];

	snprintf(copy, sizeof(copy), "%s", path);
	fence_allow(fence, dirname(copy), right);
	if (realpath(path, copy))
		fence_allow(fence, dirname(copy), right);
}

int fence_close(struct fence *fence)
{
	if (!fence->error &&
	    syscall(SYS_landlock_restrict_self, fence->ruleset, 0))
		fence->error = errno;
	if (fence->ruleset >= 0)
		close(fence->ruleset);
	errno = fence->error;
	return fence->error ? -1 : 0;
}
