#include "plugin/common/resolve.h"

#include <netdb.h>
#include <string.h>

#include "plugin/common/udp.h"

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

int net_resolve(const char *host, uint16_t port, bool numeric,
		struct address_list *list)
{
	struct addrinfo *found, hints = {
		.ai_flags = numeric ? AI_NUMERICHOST : 0,
		.ai_socktype = SOCK_DGRAM,
	};
	int error = getaddrinfo(host, NULL, &hints, &found);

	memset(list, 0, sizeof(*list));
	if (error)
		return error;
	for (struct addrinfo *each = found; each; each = each->ai_next) {
		union socket_address name = { 0 };
		struct address address;

		if (each->ai_addrlen > sizeof(name))
			continue;
		memcpy(&name, each->ai_addr, each->ai_addrlen);
		address = udp_address_in(&name);
		address.port = port;
		add_address(list, address);
	}
	freeaddrinfo(found);
	return list->count ? 0 : EAI_NONAME;
}
