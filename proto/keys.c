#include "proto/keys.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define KEY_DIGITS (2 * KEY_BYTES)

/* Every client's key depends on it. The digit is the version of the scheme. */
#define CLIENT_CONTEXT "ctpdcli1"

_Static_assert(KEY_BYTES == crypto_kdf_KEYBYTES, "a key can be a master key");

bool key_parse_id(const char *word, uint32_t *id)
{
	unsigned long value;

	if (!lines_integer(word, UINT32_MAX, &value) || !value)
		return false;
	*id = (uint32_t)value;
	return true;
}

void key_format(const struct key *key, char line[KEY_LINE_SIZE])
{
	int length =
		key->id ? snprintf(line, KEY_LINE_SIZE, "%" PRIu32 " ", key->id)
			: snprintf(line, KEY_LINE_SIZE, "master ");

	sodium_bin2hex(line + length, KEY_DIGITS + 1, key->secret, KEY_BYTES);
}

struct key key_derive(const struct key *master, uint32_t id)
{
	struct key key = { .id = id };

	crypto_kdf_derive_from_key(key.secret, KEY_BYTES, id, CLIENT_CONTEXT,
				   master->secret);
	return key;
}

static int id_compare(const void *a, const void *b)
{
	uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;

	return (first > second) - (first < second);
}

bool keyring_revoked(const struct keyring *ring, uint32_t id)
{
	return bsearch(&id, ring->revoked, ring->revoked_count, sizeof(id),
		       id_compare);
}

const struct key *keyring_find(const struct keyring *ring, uint32_t id)
{
	for (unsigned i = 0; i < ring->count; i++)
		if (!id || ring->keys[i].id == id)
			return &ring->keys[i];
	return NULL;
}

static int read_secret(struct key *key, const struct lines *lines,
		       struct complaint *complaint)
{
	size_t length = strlen(lines->words[1]);
	char name[24] = "the master key";

	if (key->id)
		snprintf(name, sizeof(name), "key %" PRIu32, key->id);
	if (length != KEY_DIGITS)
		return complain(
			complaint, lines->number,
			"%s has %zu characters, not %d hexadecimal digits; copy the whole line from ctpc keygen",
			name, length, KEY_DIGITS);
	if (sodium_hex2bin(key->secret, KEY_BYTES, lines->words[1], length,
			   NULL, NULL, NULL))
		return complain(
			complaint, lines->number,
			"%s has a character that is not a hexadecimal digit",
			name);
	return 0;
}

static int add_key(struct keyring *ring, const struct lines *lines,
		   struct complaint *complaint)
{
	struct key *key = &ring->keys[ring->count];
	unsigned line = lines->number;

	if (ring->count == MAX_KEYS)
		return complain(
			complaint, line,
			"more than the limit of %d keys; remove those that are out of use",
			MAX_KEYS);
	if (!key_parse_id(lines->words[0], &key->id))
		return complain(
			complaint, line,
			"the line must start with a key ID from 1 to %" PRIu32
			", or with master or revoke",
			UINT32_MAX);
	if (keyring_find(ring, key->id))
		return complain(
			complaint, line,
			"key %" PRIu32
			" is given twice; make a new one with ctpc keygen ID",
			key->id);
	ring->count++;
	return read_secret(key, lines, complaint);
}

static int add_master(struct keyring *ring, const struct lines *lines,
		      struct complaint *complaint)
{
	if (ring->master_count == MAX_MASTERS)
		return complain(
			complaint, lines->number,
			"more than the limit of %d master keys; remove the oldest",
			MAX_MASTERS);
	return read_secret(&ring->masters[ring->master_count++], lines,
			   complaint);
}

static int add_revoked(struct keyring *ring, const struct lines *lines,
		       const char *word, struct complaint *complaint)
{
	unsigned at = ring->revoked_count;
	uint32_t id;

	if (!key_parse_id(word, &id))
		return complain(
			complaint, lines->number,
			"revoke takes the IDs of clients' keys, with spaces between them");
	if (keyring_revoked(ring, id))
		return 0;
	if (at == MAX_REVOKED)
		return complain(
			complaint, lines->number,
			"more than the limit of %d revoked keys; change the master key",
			MAX_REVOKED);
	for (; at > 0 && ring->revoked[at - 1] > id; at--)
		ring->revoked[at] = ring->revoked[at - 1];
	ring->revoked[at] = id;
	ring->revoked_count++;
	return 0;
}

static int add_line(struct keyring *ring, const struct lines *lines,
		    struct complaint *complaint)
{
	if (!strcasecmp(lines->words[0], "revoke")) {
		int status = add_revoked(
			ring, lines, lines->count > 1 ? lines->words[1] : "",
			complaint);

		for (unsigned i = 2; !status && i < lines->count; i++)
			status = add_revoked(ring, lines, lines->words[i],
					     complaint);
		return status;
	}
	if (lines->count != 2)
		return complain(
			complaint, lines->number,
			"expected the two words ID HEX, as ctpc keygen prints them, but found %u",
			lines->count);
	if (!strcasecmp(lines->words[0], "master"))
		return add_master(ring, lines, complaint);
	return add_key(ring, lines, complaint);
}

static int add_keys(struct keyring *ring, struct lines *lines,
		    struct complaint *complaint)
{
	int more;

	while ((more = lines_next(lines, complaint)) > 0)
		if (add_line(ring, lines, complaint))
			return -1;
	if (!more && !ring->count && !ring->master_count)
		return complain(
			complaint, 0,
			"no key in the file; add a line from ctpc keygen");
	return more;
}

int keyring_parse(struct keyring *ring, const char *text, size_t length,
		  struct complaint *complaint)
{
	struct lines lines;
	int result;

	memset(ring, 0, sizeof(*ring));
	result = lines_open(&lines, text, length, complaint);
	if (!result)
		result = add_keys(ring, &lines, complaint);
	if (result)
		sodium_memzero(ring, sizeof(*ring));
	sodium_memzero(&lines, sizeof(lines));
	return result;
}
