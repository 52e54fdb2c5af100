#include "plugin/supervisor/identity.h"

#include <sys/mman.h>
#include <unistd.h>

#include "plugin/common/child.h"
#include "plugin/supervisor/file.h"

static void account_read(void *result, const void *name)
{
	struct identity *identity = result;

	identity->changes = !account_find(&identity->account, name);
}

/* In a throw-away process, since the look-up loads modules that would stay. */
static bool identity_find(struct identity *identity, const char *name)
{
	struct identity *found =
		child_compute(account_read, name, sizeof(*found));

	if (!found)
		return false;
	*identity = *found;
	munmap(found, sizeof(*found));
	return identity->changes;
}

int identity_choose(struct identity *identity, const struct config *config)
{
	bool given = config->user[0];

	if (given && !identity_find(identity, config->user)) {
		log_error("user %s: there is no such user; make it with "
			  "'useradd --system %s'",
			  config->user, config->user);
		return -1;
	}
	if (geteuid() != 0 || privilege_single_user()) {
		if (given && identity->account.uid != geteuid())
			log_warn("user %s: ignored, since only root can become "
				 "another user",
				 config->user);
		identity->changes = false;
		return 0;
	}
	if (given && identity->account.uid == 0) {
		log_warn("user %s: this stays root, which weakens the sandbox",
			 config->user);
		identity->changes = false;
	}
	if (given || identity_find(identity, "ctpd"))
		return 0;
	if (!identity_find(identity, "nobody")) {
		log_error(
			"there is no user ctpd; make it with 'useradd --system ctpd'");
		return -1;
	}
	log_warn("running as nobody, since there is no user ctpd; make it with "
		 "'useradd --system ctpd'");
	return 0;
}

/* If it can, a folder stays root's, so that nobody can plant anything there. */
static int identity_make_folder(const struct identity *identity,
				const char *path)
{
	int made = folder_make(path);

	if (made == 1 && identity->changes && !privilege_has(CAP_DAC_OVERRIDE))
		return lchown(path, identity->account.uid,
			      identity->account.gid);
	return made < 0 ? -1 : 0;
}

int identity_make_folders(const struct identity *identity,
			  const struct config *config)
{
	/* Root fills this one, and might not get into another user's. */
	if (folder_make(config->rundir) < 0) {
		log_error(
			"cannot make %s: %m; start ctpd as root, or set 'rundir'",
			config->rundir);
		return -1;
	}
	if (identity_make_folder(identity, config->statedir))
		log_warn("cannot make %s: %m; set 'statedir'",
			 config->statedir);
	if (config->logdir[0] && identity_make_folder(identity, config->logdir))
		log_warn("cannot make %s: %m; change 'logdir'", config->logdir);
	return 0;
}

int identity_assume(const struct identity *identity,
		    const struct config *config)
{
	/* docs/security.md gives the reasons. */
	static const cap_value_t keep[] = { CAP_DAC_OVERRIDE, CAP_IPC_OWNER };

	if (!privilege_drop(identity->changes ? &identity->account : NULL, keep,
			    config->shm_count ? 2 : 1))
		return 0;
	log_error("cannot give up root: %m; that needs CAP_SETUID and "
		  "CAP_SETGID, or start ctpd as an ordinary user");
	return -1;
}
