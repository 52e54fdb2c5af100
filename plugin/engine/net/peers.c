#include "plugin/engine/net/peers.h"

#include <sodium.h>

#include "proto/codec.h"
#include "sync/link/stamps.h"

/* After so many messages without one, transmit timestamps count as missing. */
#define UNSTAMPED_MAX 8

/* Many NICs hold one transmit timestamp, and skip packets until it is read. */
#define NIC_WAIT (NANOS_PER_SECOND / 1000)

_Static_assert(CODEC_BODY_MAX + ENVELOPE_OVERHEAD < 512,
	       "datagrams stay under 512 bytes");

void peers_init(struct peers *peers, struct node *node, nanos tick)
{
	peers->node = node;
	peers->tick = tick;
	randombytes_buf(&peers->run, sizeof(peers->run));
}

static void configure_peer(struct peers *peers,
			   const struct config_remote *line)
{
	const struct key *key = keyring_find(&peers->ring, line->key);
	bool fresh;
	unsigned slot = remotes_claim(&peers->remotes, line, &fresh);
	struct remote *remote = &peers->remote[slot];
	uint64_t link;

	if (fresh) {
		randombytes_buf(&link, sizeof(link));
		peers->peer[slot] = (struct peer){ 0 };
		session_init(&peers->peer[slot].session, peers->run, link | 1);
	}
	if (line->interval < remote->traffic.interval)
		remote->due = 0;
	remote->traffic.interval = line->interval;
	remote->traffic.key = key ? key->id : 0;
	peers->peer[slot].warmup = !line->no_warmup;
	node_peer_add(peers->node, slot, line->interval);
	node_peer_set_role(peers->node, slot, line->role);
}

void peers_configure(struct peers *peers, const struct config_remotes *config,
		     const struct keyring *ring)
{
	peers->ring = *ring;
	for (unsigned slot = 0; slot < peers->remotes.count; slot++) {
		struct remote *remote = &peers->remote[slot];

		if (remote->used &&
		    !remote_listed(remote, config->peers, config->peer_count)) {
			remote->used = false;
			node_peer_remove(peers->node, slot);
		}
	}
	for (unsigned i = 0; i < config->peer_count && i < MAX_PEERS; i++)
		configure_peer(peers, &config->peers[i]);
}

/**
 * Whether another slot leads to the same node, which must not vote twice. Both
 * nodes keep the same one of the two links. Slots with different keys are not
 * compared, or a peer could silence another by claiming its run.
 */
static bool has_twin(const struct peers *peers, unsigned slot, nanos now)
{
	const struct peer *own = &peers->peer[slot];
	uint64_t rank = own->session.own.link ^ own->session.theirs.link;

	for (unsigned i = 0; own->taken_key && i < peers->remotes.count; i++) {
		const struct session *other = &peers->peer[i].session;

		if (other->their_run == own->session.their_run &&
		    (other->own.link ^ other->theirs.link) < rank &&
		    peers->peer[i].taken_key == own->taken_key &&
		    peers->remote[i].used &&
		    remote_is_heard(&peers->remote[i], now))
			return true;
	}
	return false;
}

static const struct key *own_key(const struct peers *peers, unsigned slot)
{
	return keyring_find(&peers->ring, peers->remote[slot].traffic.key);
}

/** Both ends send probes or neither, so that the two directions are alike. */
static bool is_warm(const struct peers *peers, unsigned slot, nanos now)
{
	return peers->peer[slot].warmup && peers->peer[slot].their_warmup &&
	       remote_is_heard(&peers->remote[slot], now);
}

/*
 * The first packet after a pause runs through cold caches, and takes ten times
 * as long as the next. So a probe goes first, with nothing between the two.
 */
static void send_message(struct peers *peers, unsigned slot,
			 const struct message *message, bool warm)
{
	struct session *session = &peers->peer[slot].session;
	const struct key *key = own_key(peers, slot);
	uint8_t datagram[ENVELOPE_OVERHEAD + CODEC_BODY_MAX];
	uint8_t probe[ENVELOPE_OVERHEAD];
	struct envelope envelope;
	size_t length = codec_encode(message, datagram + ENVELOPE_HEADER);

	if (!key)
		return;
	if (warm) {
		envelope = session_answer(session, session->theirs);
		envelope_seal(&envelope, key, probe, 0);
	}
	envelope = session_message(session);
	length = envelope_seal(&envelope, key, datagram, length);
	peers->remote[slot].marks[MARK_PROBE].set = false;
	if (warm)
		remotes_send(&peers->remotes, slot, probe, sizeof(probe),
			     MARK_PROBE);
	remotes_send(&peers->remotes, slot, datagram, length,
		     message->padded ? MARK_TIMED : MARK_MESSAGE);
}

/** The first instant after `now` that is whole intervals from the tick. */
static nanos next_due(const struct peers *peers, double seconds, nanos now)
{
	nanos interval = nanos_from_seconds(seconds);
	nanos late = (now - peers->tick) % interval;

	return now - late + (late < 0 ? 0 : interval);
}

void peers_send(struct peers *peers, unsigned slot, nanos now)
{
	struct remote *remote = &peers->remote[slot];
	struct peer *peer = &peers->peer[slot];
	struct message message;
	bool lost = remote->traffic.sent + remote->traffic.dropped[WIRE_SEND] &&
		    !remote_is_heard(remote, now);

	remote->due = next_due(peers, remote->traffic.interval, now);
	/* The address that it last used for this host may be why it is lost. */
	if (lost)
		remote->local = (struct address){ 0 };
	if (!remotes_aim(&peers->remotes, slot, lost))
		return;
	remote->duplicate = has_twin(peers, slot, now);
	if (remote->duplicate)
		return;
	node_peer_compose(peers->node, slot, now, &message);
	peer->sequence = message.sequence;
	message.warmup = peer->warmup;
	message.hardware = peer->nic_credit > 0;
	message.padded = peer->timed =
		message.hardware && peer->their_hardware && !lost;
	send_message(peers, slot, &message, is_warm(peers, slot, now));
	peer->untimed += peer->timed;
	if (peer->timed)
		peers->held_until = timebase_raw() + NIC_WAIT;
}

void peers_stamped(struct peers *peers, unsigned slot, enum mark mark,
		   nanos stamp)
{
	stamps_sent_in(node_peer_stamps(peers->node, slot),
		       mark == MARK_PROBE ? LANE_PROBE : LANE_MESSAGE,
		       peers->peer[slot].sequence, stamp);
}

void peers_timed(struct peers *peers, unsigned slot,
		 const struct datagram *copy)
{
	struct peer *peer = &peers->peer[slot];
	nanos stamp = hardware_departure(&peers->hardware, copy);

	peers->held_until = 0;
	if (!stamp || !peer->timed)
		return;
	peer->untimed = 0;
	stamps_sent_in(node_peer_stamps(peers->node, slot), LANE_NIC,
		       peer->sequence, stamp);
}

/**
 * Any key in the file will do, so that the two ends can change keys one after
 * the other, but not one that belongs to other peers alone.
 */
static bool may_use_key(const struct peers *peers, unsigned slot, uint32_t id)
{
	if (id == peers->remote[slot].traffic.key ||
	    id == peers->peer[slot].taken_key)
		return true;
	for (unsigned i = 0; i < peers->remotes.count; i++)
		if (peers->remote[i].used && peers->remote[i].traffic.key == id)
			return false;
	return true;
}

static enum wire_fault authenticate(struct peers *peers, unsigned slot,
				    const struct datagram *datagram,
				    struct envelope *envelope)
{
	enum wire_fault fault =
		envelope_parse(datagram->bytes, datagram->length, envelope);
	const struct key *key;

	if (fault)
		return fault;
	peers->remote[slot].traffic.their_key = envelope->key;
	key = keyring_find(&peers->ring, envelope->key);
	if (!key)
		return WIRE_UNKNOWN_KEY;
	if (!envelope_verify(datagram->bytes, datagram->length, key))
		return WIRE_WRONG_KEY;
	return may_use_key(peers, slot, key->id) ? WIRE_OK : WIRE_OTHERS_KEY;
}

/** On a host with several addresses, a peer knows only the one that it uses. */
static void follow_addresses(struct remote *remote,
			     const struct datagram *datagram)
{
	remote->traffic.address = datagram->from;
	remote->local = datagram->to;
}

/** Leaves the addresses in use alone, since the datagram may be a replay. */
static void answer(struct peers *peers, unsigned slot,
		   const struct datagram *asked, struct serial serial)
{
	struct remote *remote = &peers->remote[slot];
	struct address address = remote->traffic.address, local = remote->local;
	struct envelope envelope =
		session_answer(&peers->peer[slot].session, serial);
	const struct key *key = own_key(peers, slot);
	uint8_t datagram[ENVELOPE_OVERHEAD];

	if (!key)
		return;
	follow_addresses(remote, asked);
	remotes_send(&peers->remotes, slot, datagram,
		     envelope_seal(&envelope, key, datagram, 0), MARK_NONE);
	remote->traffic.address = address;
	remote->local = local;
}

static void take_probe(struct peers *peers, unsigned slot,
		       const struct datagram *datagram, uint64_t count)
{
	struct peer *peer = &peers->peer[slot];

	peer->probe = count;
	if (!timebase_convert(peers->remotes.timebase, datagram->stamp,
			      &peer->probe_stamp))
		peer->probe_stamp = 0;
}

static enum wire_fault deliver(struct peers *peers, unsigned slot,
			       const struct datagram *datagram, uint64_t count)
{
	struct peer *peer = &peers->peer[slot];
	nanos stamp = remotes_arrival(&peers->remotes, slot, datagram);
	struct message message;

	if (codec_decode(datagram->bytes + ENVELOPE_HEADER,
			 datagram->length - ENVELOPE_OVERHEAD, &message))
		return WIRE_BODY;
	peers->remote[slot].traffic.received++;
	peer->their_warmup = message.warmup;
	peer->unstamped =
		message.lanes[LANE_MESSAGE].lags[0] ? 0 : peer->unstamped + 1;
	if (peer->probe == count - 1)
		message.probe_arrival = peer->probe_stamp;
	peer->their_hardware = message.hardware;
	peer->interface = datagram->interface;
	message.nic_arrival = hardware_arrival(&peers->hardware, datagram);
	peer->nic_credit = message.nic_arrival
				   ? UNSTAMPED_MAX
				   : peer->nic_credit - (peer->nic_credit > 0);
	node_peer_receive(peers->node, slot, &message, stamp);
	return WIRE_OK;
}

/** Sets `probe` for a good probe, which does not count as a message heard. */
static enum wire_fault take(struct peers *peers, unsigned slot,
			    const struct datagram *datagram, nanos now,
			    bool *probe)
{
	struct peer *peer = &peers->peer[slot];
	struct envelope envelope;
	struct verdict verdict;
	enum wire_fault fault = authenticate(peers, slot, datagram, &envelope);

	if (fault)
		return fault;
	verdict = session_receive(&peer->session, &envelope);
	if (verdict.answer)
		answer(peers, slot, datagram, envelope.own);
	if (verdict.fault)
		return verdict.fault;

	peer->taken_key = envelope.key;
	follow_addresses(&peers->remote[slot], datagram);
	if (verdict.adopted) {
		peers->remote[slot].due = 0;
		peer->their_warmup = peer->their_hardware = false;
		peer->probe_stamp = 0;
	}
	if (envelope.kind == ENVELOPE_ANSWER) {
		take_probe(peers, slot, datagram, envelope.own.count);
		*probe = !verdict.adopted;
		return WIRE_OK;
	}
	if (has_twin(peers, slot, now))
		return WIRE_DUPLICATE;
	return deliver(peers, slot, datagram, envelope.own.count);
}

void peers_receive(struct peers *peers, unsigned slot,
		   const struct datagram *datagram)
{
	nanos now = timebase_raw();
	bool probe = false;
	enum wire_fault fault = take(peers, slot, datagram, now, &probe);

	if (!probe)
		remote_note(&peers->remote[slot], fault, now);
}

static const char *stamps_word(enum lane lane, unsigned unstamped)
{
	if (lane == LANE_NIC)
		return "hardware";
	return unstamped > UNSTAMPED_MAX ? "user" : "software";
}

/** Why a link has no hardware timestamps, on a host that wants them. */
static const char *hardware_note(const struct peers *peers, unsigned slot)
{
	const struct peer *peer = &peers->peer[slot];

	if (!peer->nic_credit)
		return hardware_fault(&peers->hardware, peer->interface);
	if (!peer->their_hardware)
		return "the peer has no hardware timestamps";
	if (peer->untimed > UNSTAMPED_MAX)
		return "the NIC gives no transmit timestamps";
	return "waiting for hardware timestamps in both directions";
}

void peers_describe(struct peers *peers, unsigned slot, nanos now)
{
	enum lane lane = node_peer_stamps(peers->node, slot)->lane;
	struct remote *remote = &peers->remote[slot];
	struct traffic *traffic = &remote->traffic;

	traffic->packet = traffic->stamps_out = traffic->stamps_in = NULL;
	traffic->stamps_note = NULL;
	if (!remote_is_heard(remote, now))
		return;
	if (lane == LANE_PROBE)
		traffic->packet = "first";
	else
		traffic->packet = is_warm(peers, slot, now) ? "second" : "only";
	traffic->stamps_out = stamps_word(lane, remote->unstamped);
	traffic->stamps_in = stamps_word(lane, peers->peer[slot].unstamped);
	if (remote->unstamped > UNSTAMPED_MAX)
		traffic->stamps_note =
			"the network driver gives no transmit timestamps";
	else if (peers->hardware.wanted && lane != LANE_NIC)
		traffic->stamps_note = hardware_note(peers, slot);
}
