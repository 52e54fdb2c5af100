/*
 * Any text gives distinct keys, or none and a complaint that holds no secret.
 */
#include <string.h>

#include "proto/keys.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct keyring empty;
	static struct keyring ring;
	struct complaint complaint;

	if (keyring_parse(&ring, (const char *)data, size, &complaint)) {
		REQUIRE(memcmp(&ring, &empty, sizeof(ring)) == 0);
		/* The longest number in a complaint is an ID. */
		for (const char *c = complaint.text; *c; c++)
			REQUIRE(strspn(c, "0123456789abcdefABCDEF") <= 10);
		return 0;
	}
	REQUIRE(ring.count + ring.master_count > 0 && ring.count <= MAX_KEYS);
	REQUIRE(ring.master_count <= MAX_MASTERS);
	for (unsigned i = 0; i < ring.revoked_count; i++)
		REQUIRE(keyring_revoked(&ring, ring.revoked[i]));
	for (unsigned i = 0; i < ring.count; i++)
		REQUIRE(keyring_find(&ring, ring.keys[i].id) == &ring.keys[i]);
	return 0;
}
