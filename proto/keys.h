/*
 * Key files: lines of `ID HEX`, `master HEX` and `revoke ID...`. No complaint
 * ever quotes one.
 */
#ifndef PROTO_KEYS_H
#define PROTO_KEYS_H

#include <stdint.h>

#include "proto/lines.h"

#define KEY_BYTES 32
#define MAX_KEYS 256
#define MAX_MASTERS 2 /* the old and the new, while it is being changed */
#define MAX_REVOKED 1024

/** Room for the longest ID, a space, the digits and a terminator. */
#define KEY_LINE_SIZE (10 + 1 + 2 * KEY_BYTES + 1)

struct key {
	uint32_t id; /* 1 to 4294967295; 0 for a master key */
	uint8_t secret[KEY_BYTES];
};

/** In the order of the file. Wipe it with sodium_memzero() after use. */
struct keyring {
	unsigned count;
	struct key keys[MAX_KEYS];
	unsigned master_count;
	struct key masters[MAX_MASTERS]; /* nothing is ever signed with these */
	unsigned revoked_count;
	uint32_t revoked[MAX_REVOKED]; /* ascending */
};

/** Reads an ID as a user writes it; false if it is not one. */
bool key_parse_id(const char *word, uint32_t *id);

/** Writes a key's line, with no newline. */
void key_format(const struct key *key, char line[KEY_LINE_SIZE]);

/** The key of the client with this ID. It reveals no other client's. */
struct key key_derive(const struct key *master, uint32_t id);

/** Returns 0 with at least one key or master key, or -1 with an empty ring. */
int keyring_parse(struct keyring *ring, const char *text, size_t length,
		  struct complaint *complaint);

/** ID 0 asks for the first key. Returns NULL if there is no such key. */
const struct key *keyring_find(const struct keyring *ring, uint32_t id);

/** Whether clients with this ID are refused. Peers are not affected. */
bool keyring_revoked(const struct keyring *ring, uint32_t id);

#endif
