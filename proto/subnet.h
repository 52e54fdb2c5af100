/* The subnets from which clients are answered. */
#ifndef PROTO_SUBNET_H
#define PROTO_SUBNET_H

#include "proto/address.h"

#define MAX_SUBNETS 64

/** IPv4 is held as in `struct address`, so its prefix is 96 bits longer. */
struct subnet {
	uint8_t ip[16];
	uint8_t bits;
};

struct subnet_list {
	unsigned count;
	struct subnet entries[MAX_SUBNETS];
};

/** Reads "192.0.2.0/24", "2001:db8::/32" or one address. False if it is none.
 */
bool subnet_parse(const char *text, struct subnet *subnet);

/** An IPv6 subnet never holds an IPv4 address, not even ::/0. */
bool subnets_contain(const struct subnet_list *list,
		     const struct address *address);

#endif
