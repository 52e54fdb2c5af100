#include "plugin/common/resolve.h"

#include <netdb.h>
#include <string.h>

#include "plugin/common/udp.h"
#include "sync/types.h"

/** Keeps the resolver's order, but saves a place for the other family. */
static void add_address(struct address_list *list, struct address address)
{
	if (address_find(list, &address) >= 0)
		return;
	if (list->count < ADDRESS_LIST_MAX) {
		list->entries[list->count++] = address;
		return;
	}
	for (unsigned i = 0; i < list->count; i++)
		if (address_is_ipv4(&list->entries[i]) ==
		    address_is_ipv4(&address))
			return;
	list->entries[ADDRESS_LIST_MAX - 1] = address;
}

struct address_list address_list_of(const struct pool_addresses *found)
{
	struct address_list list = { 0 };

	for (unsigned i = 0; i < found->count; i++)
		add_address(&list, found->entries[i]);
	return list;
}

int net_resolve_pool(const char *host, uint16_t port, bool numeric,
		     struct pool_addresses *found)
{
	struct addrinfo *all, hints = {
		.ai_flags = numeric ? AI_NUMERICHOST : 0,
		.ai_socktype = SOCK_DGRAM,
	};
	int error = getaddrinfo(host, NULL, &hints, &all);

	memset(found, 0, sizeof(*found));
	if (error)
		return error;
	for (struct addrinfo *each = all; each && found->count < POOL_ADDRESSES;
	     each = each->ai_next) {
		union socket_address name = { 0 };

		if (each->ai_addrlen > sizeof(name))
			continue;
		memcpy(&name, each->ai_addr, each->ai_addrlen);
		found->entries[found->count] = udp_address_in(&name);
		found->entries[found->count++].port = port;
	}
	freeaddrinfo(all);
	return found->count ? 0 : EAI_NONAME;
}

int net_resolve(const char *host, uint16_t port, bool numeric,
		struct address_list *list)
{
	struct pool_addresses found;
	int error = net_resolve_pool(host, port, numeric, &found);

	*list = address_list_of(&found);
	return error;
}

static int find_holder(const struct address_list lists[], unsigned count,
		       const struct address *address)
{
	for (unsigned i = 0; i < count; i++)
		if (address_find(&lists[i], address) >= 0)
			return (int)i;
	return -1;
}

/* Members that have never had an address come first, then the shortest list. */
static int find_taker(const struct address_list members[],
		      const struct address_list dealt[], unsigned count,
		      unsigned turn, bool spare)
{
	unsigned least = ~0U;
	int taker = -1;

	for (unsigned i = 0; i < count; i++) {
		unsigned each = (turn + i) % count;
		unsigned rank = 2 * dealt[each].count + !!members[each].count;

		if (rank < least && (dealt[each].count || !spare)) {
			least = rank;
			taker = (int)each;
		}
	}
	return taker;
}

void pool_deal(struct address_list members[], unsigned count,
	       const struct pool_addresses *found, unsigned turn)
{
	struct address_list dealt[MAX_SERVERS] = { 0 };

	for (unsigned i = 0; i < found->count; i++) {
		int holder = find_holder(members, count, &found->entries[i]);

		if (holder >= 0)
			add_address(&dealt[holder], found->entries[i]);
	}
	for (unsigned i = 0; i < found->count; i++) {
		const struct address *address = &found->entries[i];
		/* One server with an address of each family must count once. */
		bool spare = address_is_ipv4(address) !=
			     address_is_ipv4(&found->entries[0]);
		int taker = find_taker(members, dealt, count, turn, spare);

		if (taker >= 0 && find_holder(dealt, count, address) < 0)
			add_address(&dealt[taker], *address);
	}
	for (unsigned i = 0; i < count; i++)
		if (dealt[i].count)
			members[i] = dealt[i];
}
