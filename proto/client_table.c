#include "proto/client_table.h"

#include <sodium.h>
#include <string.h>

#include "proto/bytes.h"

_Static_assert(MAX_CLIENTS < UINT16_MAX, "a chain can name every slot");
_Static_assert(CLIENT_SECRET_BYTES == crypto_shorthash_KEYBYTES, "SipHash");

uint64_t client_table_hash(const struct client_table *table,
			   const struct client_path *path,
			   const uint64_t salt[3])
{
	uint64_t words[8] = { salt[0], salt[1], salt[2],
			      (uint64_t)path->from.scope << 16 |
				      path->from.port };
	uint8_t hash[crypto_shorthash_BYTES];

	memcpy(&words[4], path->from.ip, sizeof(path->from.ip));
	memcpy(&words[6], path->to.ip, sizeof(path->to.ip));
	crypto_shorthash(hash, (const uint8_t *)words, sizeof(words),
			 table->secret);
	return bytes_get(hash, sizeof(hash));
}

/* The link that names the path's slot, or else the one that ends its chain. */
static uint16_t *chain_find(struct client_table *table,
			    const struct client_path *path)
{
	static const uint64_t unsalted[3];
	uint16_t *link =
		&table->buckets[client_table_hash(table, path, unsalted) %
				MAX_CLIENTS];

	for (; *link; link = &table->next[*link - 1]) {
		const struct client_path *each = &table->slots[*link - 1].path;

		if (address_equal(&each->from, &path->from) &&
		    !memcmp(each->to.ip, path->to.ip, sizeof(path->to.ip)))
			break;
	}
	return link;
}

struct client *client_table_find(struct client_table *table,
				 const struct client_path *path)
{
	uint16_t number = *chain_find(table, path);

	return number ? &table->slots[number - 1] : NULL;
}

struct client *client_table_add(struct client_table *table,
				const struct client_path *path)
{
	uint16_t number;

	if (client_table_full(table))
		return NULL;
	number = table->free ? table->free : (uint16_t)++table->extent;
	table->free = table->next[number - 1];
	table->next[number - 1] = 0;
	*chain_find(table, path) = number;
	table->count++;
	table->slots[number - 1] =
		(struct client){ .path = *path, .used = true };
	return &table->slots[number - 1];
}

void client_table_remove(struct client_table *table, struct client *client)
{
	uint16_t *link = chain_find(table, &client->path), number = *link;

	*link = table->next[number - 1];
	table->next[number - 1] = table->free;
	table->free = number;
	table->count--;
	client->used = false;
}
