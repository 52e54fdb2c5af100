#include "proto/subnet.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "proto/lines.h"

#define ADDRESS_BITS 128
#define IPV4_BITS 32

bool subnet_parse(const char *text, struct subnet *subnet)
{
	size_t length = strcspn(text, "/");
	unsigned long width = ADDRESS_BITS, bits;
	struct address address = { 0 };
	char host[INET6_ADDRSTRLEN];
	uint8_t ipv4[4];

	if (length >= sizeof(host))
		return false;
	snprintf(host, sizeof(host), "%.*s", (int)length, text);
	if (inet_pton(AF_INET, host, ipv4) == 1) {
		address = address_from_ipv4(ipv4, 0);
		width = IPV4_BITS;
	} else if (inet_pton(AF_INET6, host, address.ip) != 1 ||
		   address_is_ipv4(&address)) {
		return false;
	}
	bits = width;
	if (text[length] && !lines_integer(text + length + 1, width, &bits))
		return false;
	memcpy(subnet->ip, address.ip, sizeof(subnet->ip));
	subnet->bits = (uint8_t)(ADDRESS_BITS - width + bits);
	return true;
}

static bool subnet_contains(const struct subnet *subnet,
			    const struct address *address)
{
	unsigned whole = subnet->bits / 8U, rest = subnet->bits % 8U;
	struct address first = { 0 };

	memcpy(first.ip, subnet->ip, sizeof(first.ip));
	return address_is_ipv4(&first) == address_is_ipv4(address) &&
	       memcmp(first.ip, address->ip, whole) == 0 &&
	       (!rest ||
		(first.ip[whole] ^ address->ip[whole]) >> (8 - rest) == 0);
}

bool subnets_contain(const struct subnet_list *list,
		     const struct address *address)
{
	for (unsigned i = 0; i < list->count; i++)
		if (subnet_contains(&list->entries[i], address))
			return true;
	return false;
}
