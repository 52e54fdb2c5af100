/* Reads the configuration and key files from disk. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "plugin/config/parser.h"
#include "plugin/config/text.h"

static int unreadable(struct complaint *complaint)
{
	return complain(complaint, 0, "cannot read it: %s", strerror(errno));
}

int config_load(struct config *config, const char *path,
		struct config_error *error)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY), status;
	struct complaint complaint;
	struct text text = { 0 };
	struct stat file;

	if (fd < 0) {
		complain(
			&complaint, 0, "cannot open it: %s%s", strerror(errno),
			errno == ENOENT
				? "; create it with a line such as \"receiver /dev/ttyS0\""
				: "");
		return config_explain(error, path, &complaint);
	}
	if (fstat(fd, &file) || text_read(&text, fd)) {
		unreadable(&complaint);
		status = config_explain(error, path, &complaint);
	} else {
		struct file_id id = { file.st_dev, file.st_ino };

		status = parse_file(config, path, text.bytes, text.length, &id,
				    error);
	}
	text_free(&text);
	close(fd);
	return status;
}

static int check_secrecy(int fd, const char *path, struct complaint *complaint)
{
	struct stat file;

	if (fstat(fd, &file) || !S_ISREG(file.st_mode))
		return complain(complaint, 0,
				"the key file is not a plain file");
	if (file.st_mode & (S_IROTH | S_IWOTH | S_IWGRP))
		return complain(
			complaint, 0,
			"others can %s the key file (mode %04o); run: chmod 600 %s",
			file.st_mode & S_IROTH ? "read" : "write",
			(unsigned)file.st_mode & 07777, path);
	return 0;
}

static int read_keys(const char *path, struct keyring *ring,
		     struct complaint *complaint)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	struct text text = { 0 };
	int status;

	if (fd < 0 && errno == ENOENT)
		return complain(
			complaint, 0,
			"peer and allow lines need this key file; copy it from a peer, or make the first with: (umask 077; ctpc keygen > %s)",
			path);
	if (fd < 0)
		return complain(complaint, 0, "cannot open the key file: %s",
				strerror(errno));
	status = check_secrecy(fd, path, complaint);
	if (!status && text_read(&text, fd))
		status = unreadable(complaint);
	if (!status)
		status =
			keyring_parse(ring, text.bytes, text.length, complaint);
	text_free(&text);
	close(fd);
	return status;
}

int config_load_keys(const struct config *config, struct keyring *ring,
		     struct config_error *error)
{
	struct complaint complaint;

	memset(ring, 0, sizeof(*ring));
	if (!config->remotes.peer_count && !config->remotes.allowed.count)
		return 0;
	if (read_keys(config->keyfile, ring, &complaint))
		return config_explain(error, config->keyfile, &complaint);
	for (unsigned i = 0; i < config->remotes.peer_count; i++) {
		const struct config_remote *peer = &config->remotes.peers[i];

		if (keyring_find(ring, peer->key))
			continue;
		if (peer->key)
			complain(
				&complaint, peer->line,
				"key %" PRIu32
				" is not in %s; add the peer's line with that ID",
				peer->key, config->keyfile);
		else
			complain(
				&complaint, peer->line,
				"%s has only a master key, and a peer needs a line from ctpc keygen ID",
				config->keyfile);
		sodium_memzero(ring, sizeof(*ring));
		return place_explain(error, config, &complaint);
	}
	return 0;
}
