/* A client's end of its link, for the tests and the load generator. */
#ifndef TESTS_UNIT_CALLER_H
#define TESTS_UNIT_CALLER_H

#include "proto/codec.h"
#include "proto/session.h"

struct caller {
	struct session session;
	struct key key;
};

struct packet {
	size_t length;
	uint8_t bytes[ENVELOPE_OVERHEAD + CODEC_BODY_MAX];
};

enum heard {
	HEARD_NOTHING, /* of use */
	HEARD_ADOPTED, /* a ctpd would send its next message now */
	HEARD_PROBE,
	HEARD_MESSAGE,
};

/** With a NULL message, a probe. */
static inline struct packet caller_seal(struct caller *caller,
					const struct message *message)
{
	struct envelope envelope = session_message(&caller->session);
	struct packet packet;
	size_t body = 0;

	if (message)
		body = codec_encode(message, packet.bytes + ENVELOPE_HEADER);
	else
		envelope.kind = ENVELOPE_ANSWER;
	packet.length =
		envelope_seal(&envelope, &caller->key, packet.bytes, body);
	return packet;
}

static inline enum heard caller_take(struct caller *caller,
				     const uint8_t *bytes, size_t length,
				     struct message *message)
{
	struct envelope envelope;
	struct verdict verdict;

	if (envelope_parse(bytes, length, &envelope) ||
	    !envelope_verify(bytes, length, &caller->key))
		return HEARD_NOTHING;
	verdict = session_receive(&caller->session, &envelope);
	if (verdict.fault)
		return HEARD_NOTHING;
	if (envelope.kind == ENVELOPE_ANSWER)
		return verdict.adopted ? HEARD_ADOPTED : HEARD_PROBE;
	return codec_decode(bytes + ENVELOPE_HEADER, length - ENVELOPE_OVERHEAD,
			    message)
		       ? HEARD_NOTHING
		       : HEARD_MESSAGE;
}

#endif
