#include <stdio.h>
#include <string.h>

#include "proto/keys.h"
#include "tests/unit/unit.h"

#define HALF "0123456789abcdef0123456789ABCDEF"
#define HEX HALF HALF

static struct keyring ring;
static struct complaint complaint;

static int parse(const char *text)
{
	return keyring_parse(&ring, text, strlen(text), &complaint);
}

TEST(keys, reads_what_it_writes)
{
	char first[KEY_LINE_SIZE], second[KEY_LINE_SIZE],
		text[2 * KEY_LINE_SIZE];

	key_format(&(struct key){ UINT32_MAX, { 1 } }, first);
	key_format(&(struct key){ 1, { 2 } }, second);
	snprintf(text, sizeof(text), "%s\n%s", first, second);
	CU_ASSERT_FATAL(parse(text) == 0 && ring.count == 2);
	CU_ASSERT(ring.keys[0].secret[0] == 1 && ring.keys[1].secret[0] == 2);
	CU_ASSERT_EQUAL(keyring_find(&ring, 0)->id, UINT32_MAX);
	CU_ASSERT_PTR_EQUAL(keyring_find(&ring, 1), &ring.keys[1]);
	CU_ASSERT_PTR_NULL(keyring_find(&ring, 2));
}

TEST(keys, reads_files_as_people_save_them)
{
	static const char *const texts[] = {
		"5 " HEX "\n",
		"5 " HEX,
		"\xef\xbb\xbf"
		"5 " HEX "\r\n",
		"# caf\xe9\r\r\t05\t" HEX "  # \xff\r",
		"5\xc2\xa0" HEX "\n\x1a",
	};

	for (size_t i = 0; i < sizeof(texts) / sizeof(*texts); i++) {
		CU_ASSERT(parse(texts[i]) == 0 && ring.count == 1);
		CU_ASSERT_EQUAL(ring.keys[0].id, 5);
		CU_ASSERT(ring.keys[0].secret[0] == 1 &&
			  ring.keys[0].secret[31] == 0xef);
	}
}

TEST(keys, names_the_fault_and_never_the_secret)
{
	static const struct {
		const char *text;
		unsigned line;
		const char *says;
	} cases[] = {
		{ "# none\n", 0, "no key" },
		{ HEX, 1, "ID HEX" },
		{ HEX " 1", 1, "start with a key ID" },
		{ "0 " HEX, 1, "from 1 to" },
		{ "4294967296 " HEX, 1, "from 1 to" },
		{ "1 SHA256 HEX:" HEX, 1, "found 3" },
		{ "1 " HEX "\n\n1 " HEX, 3, "twice" },
		{ "master " HALF, 1, "master key has 32" },
		{ "master " HEX "\nmaster " HEX "\nmaster " HEX, 3,
		  "limit of 2" },
		{ "revoke 5", 0, "no key" },
		{ "revoke", 1, "revoke takes" },
		{ "revoke 5,6", 1, "spaces between" },
		{ "revoke 5 " HEX, 1, "revoke takes" },
		{ "1 " HALF, 1, "32 characters" },
		{ "1 " HALF "0123456789abcdef0123456789ABCDEg", 1,
		  "not a hex" },
		{ "\xff\xfe"
		  "1",
		  1, "UTF-16" },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		CU_ASSERT(parse(cases[i].text) == -1 && ring.count == 0);
		CU_ASSERT_EQUAL(complaint.line, cases[i].line);
		CU_ASSERT_PTR_NOT_NULL(strstr(complaint.text, cases[i].says));
		CU_ASSERT_PTR_NULL(strstr(complaint.text, "0123"));
	}
}

TEST(keys, enforces_the_limit)
{
	static char text[(MAX_KEYS + 1) * KEY_LINE_SIZE];
	char *end = text;

	for (int id = 1; id <= MAX_KEYS; id++)
		end += sprintf(end, "%d " HEX "\n", id);
	CU_ASSERT(parse(text) == 0 && ring.count == MAX_KEYS);
	sprintf(end, "9999 " HEX);
	CU_ASSERT(parse(text) == -1 && complaint.line == MAX_KEYS + 1);
}

TEST(keys, a_master_key_is_never_a_peer_s)
{
	CU_ASSERT_FATAL(parse("Master " HEX "\nrevoke 9 3\nREVOKE 5 3") == 0);
	CU_ASSERT_PTR_NULL(keyring_find(&ring, 0));
	CU_ASSERT(ring.master_count == 1 && ring.revoked_count == 3);
	for (uint32_t id = 1; id < 11; id++)
		CU_ASSERT_EQUAL(keyring_revoked(&ring, id),
				id == 3 || id == 5 || id == 9);
}

TEST(keys, refuses_more_revocations_than_the_limit)
{
	static char text[(MAX_REVOKED + 8) * 16];
	char *end = text + sprintf(text, "master " HEX "\n");

	for (int id = MAX_REVOKED; id > 0; id--)
		end += sprintf(end, "revoke %d\n", id);
	CU_ASSERT(parse(text) == 0 && keyring_revoked(&ring, MAX_REVOKED));
	sprintf(end, "revoke 9999");
	CU_ASSERT(parse(text) == -1 && complaint.line == MAX_REVOKED + 2);
}

/* From Python's hashlib.blake2b, with the ID as salt. Fleets depend on it. */
TEST(keys, derives_the_same_key_in_every_release)
{
	char line[KEY_LINE_SIZE];
	struct key key;

	CU_ASSERT_FATAL(parse("master " HEX) == 0);
	key = key_derive(&ring.masters[0], 1001);
	key_format(&key, line);
	CU_ASSERT_STRING_EQUAL(
		line,
		"1001 550931facc32100acdbde96712e0c1bda92b7cee1ec55465dd8d58caff18eaec");
}
