#include "plugin/engine/net/remote.h"

#include <string.h>

#include "plugin/common/log.h"

/* A lower layer may leave a trailer after the copy of a sent datagram. */
#define TRAILER_MAX 24

#define STRANGER_PATIENCE (3 * NANOS_PER_SECOND)

_Static_assert(WIRE_FAULT_COUNT <= 32, "`logged` has a bit for each fault");

bool remote_matches(const struct remote *remote, const char *host,
		    uint16_t port)
{
	return remote->used && remote->port == port &&
	       strcmp(remote->traffic.host, host) == 0;
}

bool remote_listed(const struct remote *remote,
		   const struct config_remote *lines, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (remote_matches(remote, lines[i].host, lines[i].port))
			return true;
	return false;
}

unsigned remotes_claim(struct remotes *remotes,
		       const struct config_remote *line, bool *fresh)
{
	unsigned slot = remotes->count;

	for (unsigned i = remotes->count; i--;) {
		*fresh = false;
		if (remote_matches(&remotes->slots[i], line->host, line->port))
			return i;
		if (!remotes->slots[i].used)
			slot = i;
	}
	*fresh = true;
	remotes->count += slot == remotes->count;
	remotes->slots[slot] = (struct remote){
		.used = true,
		.port = line->port,
		.added = timebase_raw(),
		.heard = LONG_AGO,
		.arrived = LONG_AGO,
	};
	memcpy(remotes->slots[slot].traffic.host, line->host, HOST_SIZE - 1);
	return slot;
}

static void use_address(struct remote *remote, struct address address)
{
	if (!address_equal(&remote->traffic.address, &address))
		remote->local = (struct address){ 0 };
	remote->traffic.address = address;
}

void remote_set_addresses(struct remote *remote,
			  const struct address_list *list, bool loyal)
{
	struct address_list *own = &remote->addresses;

	if (!list->count || list->count > ADDRESS_LIST_MAX)
		return;
	if (!own->count)
		remote->due = 0;
	*own = *list;
	if (address_find(own, &remote->traffic.address) >= 0)
		return;
	if (loyal && remote_is_heard(remote, timebase_raw())) {
		own->count += own->count < ADDRESS_LIST_MAX;
		own->entries[own->count - 1] = remote->traffic.address;
	} else {
		use_address(remote, own->entries[0]);
	}
}

/** The first of the slots below `limit` that sends to an address, or -1. */
static int find_user(const struct remotes *remotes, unsigned limit,
		     const struct address *address)
{
	for (unsigned i = 0; i < limit; i++)
		if (remotes->slots[i].used &&
		    address_equal(&remotes->slots[i].traffic.address, address))
			return (int)i;
	return -1;
}

int remotes_find(const struct remotes *remotes, const struct address *from)
{
	int slot = find_user(remotes, remotes->count, from);

	for (unsigned i = 0; slot < 0 && i < remotes->count; i++)
		if (remotes->slots[i].used &&
		    address_find(&remotes->slots[i].addresses, from) >= 0)
			slot = (int)i;
	return slot;
}

int remotes_find_sent(struct remotes *remotes, const struct datagram *copy,
		      enum mark *mark)
{
	size_t tail = REMOTE_MARK + TRAILER_MAX;

	for (unsigned i = 0; copy->length >= tail && i < remotes->count; i++) {
		const struct remote *remote = &remotes->slots[i];

		for (*mark = 0; remote->used && *mark < MARK_NONE; ++*mark)
			if (remote->marks[*mark].set &&
			    memmem(copy->bytes + copy->length - tail, tail,
				   remote->marks[*mark].bytes, REMOTE_MARK))
				return (int)i;
	}
	return -1;
}

bool remotes_aim(struct remotes *remotes, unsigned slot, bool next)
{
	struct remote *remote = &remotes->slots[slot];
	const struct address_list *list = &remote->addresses;
	int first = address_find(list, &remote->traffic.address) + next;

	remote->duplicate = false;
	for (unsigned i = 0; i < list->count; i++) {
		struct address address =
			list->entries[((unsigned)first + i) % list->count];

		if (find_user(remotes, slot, &address) < 0) {
			use_address(remote, address);
			return true;
		}
	}
	remote->duplicate = list->count > 0;
	return false;
}

void remotes_send(struct remotes *remotes, unsigned slot, const uint8_t *bytes,
		  size_t length, enum mark mark)
{
	struct remote *remote = &remotes->slots[slot];
	struct traffic *traffic = &remote->traffic;

	traffic->send_errno = (mark == MARK_TIMED ? udp_send_timed : udp_send)(
		remotes->fd, &remote->local, &traffic->address, bytes, length);
	if (traffic->send_errno) {
		traffic->dropped[WIRE_SEND]++;
		/* This host may have lost that address. */
		remote->local = (struct address){ 0 };
	}
	if (mark == MARK_NONE)
		return;
	if (mark == MARK_TIMED)
		mark = MARK_MESSAGE;
	memcpy(remote->marks[mark].bytes, bytes + length - REMOTE_MARK,
	       REMOTE_MARK);
	remote->marks[mark].set = true;
	if (mark == MARK_MESSAGE && !traffic->send_errno) {
		traffic->sent++;
		remote->unstamped++;
	}
}

nanos remotes_arrival(struct remotes *remotes, unsigned slot,
		      const struct datagram *datagram)
{
	nanos raw;

	if (timebase_convert(remotes->timebase, datagram->stamp, &raw))
		return raw;
	remotes->slots[slot].traffic.dropped[WIRE_CLOCK]++;
	return timebase_raw();
}

/** Updates a sender's apparent interval. A probe and its message are one. */
static void note_gap(nanos *interval, nanos gap)
{
	double seconds = nanos_to_seconds(gap);

	if (seconds >= PEER_INTERVAL_MIN / 2)
		*interval = seconds < 1.5 * PEER_INTERVAL_MAX ? gap : 0;
}

void remotes_note_stranger(struct remotes *remotes, const struct address *from,
			   nanos now)
{
	note_gap(&remotes->stranger_gap, now - remotes->stranger_at);
	remotes->stranger_at = now;
	remotes->strays.last_stranger = *from;
}

void remotes_expire_stranger(struct remotes *remotes, nanos now)
{
	struct address *stranger = &remotes->strays.last_stranger;

	if (stranger->port &&
	    (now - remotes->stranger_at >
		     3 * remotes->stranger_gap + STRANGER_PATIENCE ||
	     remotes_find(remotes, stranger) >= 0))
		*stranger = (struct address){ 0 };
}

void remote_note(struct remote *remote, enum wire_fault fault, nanos now)
{
	note_gap(&remote->gap, now - remote->arrived);
	remote->arrived = now;
	remote->last_drop = fault;
	if (fault)
		remote->traffic.dropped[fault]++;
	else
		remote->heard = now;
}

/** How long silence is normal. The other side's interval may be the longer. */
static nanos patience(const struct remote *remote)
{
	nanos interval = nanos_from_seconds(remote->traffic.interval);

	return 3 * (interval > remote->gap ? interval : remote->gap) +
	       2 * NANOS_PER_SECOND;
}

bool remote_is_heard(const struct remote *remote, nanos now)
{
	return now - remote->heard < patience(remote);
}

static enum wire_fault find_fault(const struct remote *remote, nanos now)
{
	if (!remote->addresses.count)
		return WIRE_UNRESOLVED;
	if (remote->duplicate)
		return WIRE_DUPLICATE;
	if (remote->due == NANOS_LIMIT)
		return WIRE_DENIED;
	if (remote->traffic.send_errno)
		return WIRE_SEND;
	if (remote_is_heard(remote, now))
		return WIRE_OK;
	/* One that gives no time is asked less often, and so answers less. */
	if (remote->last_drop && now - remote->arrived < 2 * patience(remote))
		return remote->last_drop;
	return WIRE_NO_REPLY;
}

void remote_assess(struct remote *remote, nanos now)
{
	remote->traffic.fault = find_fault(remote, now);
}

void remotes_log(struct remotes *remotes, unsigned slot, nanos now)
{
	struct remote *remote = &remotes->slots[slot];
	enum wire_fault fault = find_fault(remote, now);
	bool expected = fault == WIRE_UNRESOLVED || fault == WIRE_NO_REPLY ||
			fault == WIRE_UNPROVEN || fault == WIRE_SEND;

	if (!fault && remote->logged) {
		log_info("%s %s port %u: the fault has cleared", remotes->word,
			 remote->traffic.host, remote->port);
		remote->logged = 0;
	}
	if (!fault || remote->logged >> fault & 1 ||
	    (expected && now - remote->added < patience(remote)))
		return;
	remote->logged |= UINT32_C(1) << fault;
	log_warn("%s %s port %u: %s. %s", remotes->word, remote->traffic.host,
		 remote->port, wire_fault_text(fault), wire_fault_cure(fault));
}
