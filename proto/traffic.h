/* What became of the datagrams of each peer and server, for people to see. */
#ifndef PROTO_TRAFFIC_H
#define PROTO_TRAFFIC_H

#include "proto/address.h"

/** Room for a configured host name and its terminator. */
#define HOST_SIZE 256

/** Why a datagram was dropped, or why a peer or server is not heard. */
enum wire_fault {
	WIRE_OK,
	/* Peers and servers */
	WIRE_UNRESOLVED, /* the name has no address yet */
	WIRE_DUPLICATE,	 /* another line leads to the same node or server */
	WIRE_SEND,	 /* the kernel refused to send; see `send_errno` */
	WIRE_NO_REPLY,	 /* nothing has arrived lately */
	WIRE_STRANGER,	 /* from an address that is not configured */
	WIRE_OVERFLOW,	 /* lost in a full socket buffer */
	WIRE_MALFORMED,	 /* too short, too long, or not this protocol */
	WIRE_CLOCK,	 /* its stamp straddles a change of the clock */
	/* Peers */
	WIRE_VERSION,	  /* an envelope of another version */
	WIRE_UNKNOWN_KEY, /* `their_key` is not in the key file */
	WIRE_OTHERS_KEY,  /* `their_key` is set aside for other peers */
	WIRE_WRONG_KEY,	  /* the MAC fails: same ID but another secret */
	WIRE_REFLECTED,	  /* this node's own datagram */
	WIRE_REPLAY,	  /* seen before */
	WIRE_UNPROVEN,	  /* not bound to both current runs */
	WIRE_BODY,	  /* authentic, but not a message */
	/* Servers */
	WIRE_UNASKED,	     /* answers no request that is open */
	WIRE_UNSYNCHRONISED, /* the server says that it has no time */
	WIRE_RATE,	     /* kiss-o'-death: asked less often from now on */
	WIRE_DENIED,	     /* kiss-o'-death: not asked until SIGHUP */
	WIRE_TOO_EARLY,	     /* its date is before `notbefore` */
	WIRE_LOOP,	     /* it takes its time from this mesh */
	WIRE_FAULT_COUNT
};

/** One peer or server. Counters start when it is added. */
struct traffic {
	char host[HOST_SIZE];	/* as configured; printable ASCII */
	struct address address; /* the one in use; none if unresolved */
	enum wire_fault fault;	/* WIRE_OK while all is well */
	int send_errno;		/* of the last send; 0 if it worked */
	double interval;	/* in force */
	uint32_t key;		/* peers: the ID that this node signs with */
	uint32_t their_key;	/* peers: the ID last seen from it, or 0 */
	uint32_t refid;		/* servers: from the last reply */
	unsigned stratum;
	/* Peers: static words for how the link is measured; NULL if unknown. */
	const char *packet;
	const char *stamps_out, *stamps_in;
	const char *stamps_note;
	uint64_t sent;
	uint64_t stamped;  /* of those, how many the kernel stamped */
	uint64_t received; /* passed every check here, and went to the node */
	uint64_t dropped[WIRE_FAULT_COUNT];
};

/** Datagrams that belong to no peer or server. */
struct stray_traffic {
	uint64_t dropped[WIRE_FAULT_COUNT]; /* strangers and overflows */
	struct address last_stranger; /* of those that looked like a ctpd's */
};

/** A word for JSON and metrics labels, such as "wrong_key". */
const char *wire_fault_name(enum wire_fault fault);

/** A phrase for people; "" for WIRE_OK. */
const char *wire_fault_text(enum wire_fault fault);

/** A sentence on what to do about it; "" if there is nothing to do. */
const char *wire_fault_cure(enum wire_fault fault);

#endif
