/* How peers and servers choose among the addresses of their names. */
#include "plugin/engine/net/remote.h"
#include "tests/unit/unit.h"

static struct remote slots[3];
static struct remotes remotes;

static struct address host(int number)
{
	return address_from_ipv4(
		(const uint8_t[]){ 192, 0, 2, (uint8_t)number }, 1);
}

static void resolve(unsigned slot, int first, int last, bool loyal)
{
	struct address_list list = { 0 };

	while (first <= last)
		list.entries[list.count++] = host(first++);
	remote_set_addresses(&slots[slot], &list, loyal);
}

static void begin(void)
{
	struct config_remote line = { .host = "a", .port = 1 };
	bool fresh;

	remotes = (struct remotes){ .slots = slots };
	for (; line.host[0] <= 'c'; line.host[0]++)
		remotes_claim(&remotes, &line, &fresh);
}

/** The number of the host that is sent to next, or 0. */
static int aim(unsigned slot, bool next)
{
	return remotes_aim(&remotes, slot, next)
		       ? slots[slot].traffic.address.ip[15]
		       : 0;
}

static enum wire_fault fault_of(unsigned slot, nanos now)
{
	remote_assess(&slots[slot], now);
	return slots[slot].traffic.fault;
}

TEST(remote, tries_each_address_and_hears_them_all)
{
	struct address third = host(3), stranger = host(4);

	begin();
	CU_ASSERT(aim(1, false) == 0 && fault_of(1, 0) == WIRE_UNRESOLVED);
	resolve(1, 1, 3, false);
	CU_ASSERT_EQUAL(aim(1, false), 1);
	CU_ASSERT_EQUAL(remotes_find(&remotes, &third), 1);
	CU_ASSERT_EQUAL(remotes_find(&remotes, &stranger), -1);
	for (int i = 1; i <= 4; i++)
		CU_ASSERT_EQUAL(aim(1, true), i % 3 + 1);
	resolve(1, 1, 0, false);
	CU_ASSERT_EQUAL(aim(1, false), 2);
}

TEST(remote, two_names_never_share_an_address)
{
	begin();
	for (unsigned slot = 0; slot < 3; slot++)
		resolve(slot, 1, 2, false);
	CU_ASSERT_EQUAL(aim(0, false), 1);
	CU_ASSERT_EQUAL(aim(1, false), 2);
	CU_ASSERT(aim(2, false) == 0 && fault_of(2, 0) == WIRE_DUPLICATE);
}

TEST(remote, only_a_server_that_answers_outlasts_its_name)
{
	begin();
	for (unsigned slot = 0; slot < 3; slot++) {
		slots[slot].traffic.interval = 64;
		resolve(slot, (int)slot + 1, (int)slot + 1, false);
	}
	remote_note(&slots[0], WIRE_OK, timebase_raw());
	remote_note(&slots[1], WIRE_OK, timebase_raw());
	resolve(0, 10, 13, true);
	resolve(1, 20, 23, false);
	resolve(2, 30, 33, true);
	CU_ASSERT_EQUAL(aim(0, false), 1);
	CU_ASSERT_EQUAL(aim(1, false), 20);
	CU_ASSERT_EQUAL(aim(2, false), 30);
}

TEST(remote, junk_is_no_fault_while_the_peer_is_heard)
{
	begin();
	slots[0].traffic.interval = 1;
	resolve(0, 1, 1, false);
	remote_note(&slots[0], WIRE_OK, 0);
	remote_note(&slots[0], WIRE_WRONG_KEY, NANOS_PER_SECOND);
	CU_ASSERT_EQUAL(fault_of(0, 2 * NANOS_PER_SECOND), WIRE_OK);
	CU_ASSERT_EQUAL(fault_of(0, 6 * NANOS_PER_SECOND), WIRE_WRONG_KEY);
	CU_ASSERT_EQUAL(fault_of(0, 60 * NANOS_PER_SECOND), WIRE_NO_REPLY);
}
