/* ctpc keygen: one line for a key file. */
#include "proto/keys.h"
#include "tools/ctpc/commands.h"
#include "tools/ctpc/json.h"

#include <errno.h>
#include <inttypes.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>

/* `ctpc keygen >keys` under the usual umask makes a file that ctpd refuses. */
static void exposure_warn(FILE *out)
{
	struct stat info;

	if (fstat(fileno(out), &info) == 0 && S_ISREG(info.st_mode) &&
	    (info.st_mode & S_IROTH))
		fputs("ctpc: others can read the file that this key went to; "
		      "run `chmod 600` on it.\n",
		      stderr);
}

static int ring_read(struct keyring *ring, const char *path,
		     struct complaint *complaint)
{
	static char text[LINES_FILE_MAX + 1];
	FILE *file = fopen(path, "re");
	size_t length;
	int status;

	if (!file)
		return complain(complaint, 0, "cannot open it: %s",
				strerror(errno));
	length = fread(text, 1, sizeof(text), file);
	status = ferror(file) ? complain(complaint, 0, "cannot read it: %s",
					 strerror(errno))
			      : keyring_parse(ring, text, length, complaint);
	sodium_memzero(text, length);
	fclose(file);
	return status;
}

static int derive_from(const struct keyring *ring, struct key *key,
		       struct complaint *complaint)
{
	if (!ring->master_count)
		return complain(
			complaint, 0,
			"it has no master key; add the line that `ctpc keygen master` prints");
	if (keyring_find(ring, key->id))
		return complain(complaint, 0,
				"it has a key %" PRIu32
				" of its own; give the client another ID",
				key->id);
	if (keyring_revoked(ring, key->id))
		return complain(complaint, 0,
				"key %" PRIu32
				" is revoked; give the client another ID",
				key->id);
	*key = key_derive(&ring->masters[0], key->id);
	return 0;
}

static int derive(const char *path, struct key *key)
{
	static struct keyring ring;
	struct complaint complaint;
	int status = ring_read(&ring, path, &complaint);

	if (!status)
		status = derive_from(&ring, key, &complaint);
	sodium_memzero(&ring, sizeof(ring));
	if (status && complaint.line)
		fprintf(stderr, "ctpc: %s:%u: %s.\n", path, complaint.line,
			complaint.text);
	else if (status)
		fprintf(stderr, "ctpc: %s: %s.\n", path, complaint.text);
	return status;
}

static void key_print(const struct request *request, const struct key *key)
{
	char line[KEY_LINE_SIZE];

	key_format(key, line);
	if (request->json)
		print_json(
			request->screen.out,
			json_pack("{sossss}", "id",
				  key->id ? json_integer(key->id) : json_null(),
				  "key", strchr(line, ' ') + 1, "line", line));
	else
		fprintf(request->screen.out, "%s\n", line);
	exposure_warn(request->screen.out);
}

int keygen_run(const struct request *request)
{
	const char *word = request->argument;
	bool master = word && !strcmp(word, "master");
	struct key key = { .id = !master };

	if (request->from && (!word || master))
		return usage_error(
			"give the client's ID, as in: ctpc keygen 1001 --from %s",
			request->from);
	if (word && !master && !key_parse_id(word, &key.id))
		return usage_error(
			"a key's ID is a number from 1 to 4294967295, not '%s'",
			word);
	if (sodium_init() < 0) {
		fputs("ctpc: the kernel gives no random numbers.\n", stderr);
		return 1;
	}
	if (!request->from)
		randombytes_buf(key.secret, sizeof(key.secret));
	else if (derive(request->from, &key))
		return 1;
	key_print(request, &key);
	return 0;
}
