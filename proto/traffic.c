#include "proto/traffic.h"

static const struct {
	const char *name, *text, *cure;
} faults[WIRE_FAULT_COUNT] = {
	[WIRE_OK] = { "none", "", "" },
	[WIRE_UNRESOLVED] = { "unresolved", "the name has no address",
			      "Check the name with getent hosts, or write an address." },
	[WIRE_DUPLICATE] = { "duplicate", "another line leads to the same host",
			     "Remove one of the two lines from ctpd.conf." },
	[WIRE_SEND] = { "send_failed", "datagrams cannot be sent",
			"Check the route and the firewall, and that the listen address can reach it." },
	[WIRE_NO_REPLY] = { "no_reply", "nothing arrives from it",
			    "Check that it runs and that its UDP port is open. A server must allow this node. A ctpd must list it as a peer, or allow its subnet and hold its key unrevoked; `ctpc doctor` there says which is missing." },
	[WIRE_STRANGER] = { "stranger", "the sender is not configured",
			    "Add a peer line for that address, or a listen line on the sender." },
	[WIRE_OVERFLOW] = { "overflow", "the socket's buffer was full",
			    "Let only peers and servers through the firewall." },
	[WIRE_MALFORMED] = { "malformed", "it sends another protocol",
			     "Check the port: peer is for ctpd, and server is for NTP." },
	[WIRE_CLOCK] = { "clock_changed",
			 "the system clock was stepped near its timestamp",
			 "" },
	[WIRE_VERSION] = { "version", "it speaks another version",
			   "Upgrade the older of the two nodes." },
	[WIRE_UNKNOWN_KEY] = { "unknown_key", "its key is not in the key file",
			       "Put the same key line in both nodes' key files, then send ctpd SIGHUP." },
	[WIRE_OTHERS_KEY] = { "others_key", "it uses another peer's key",
			      "Name the same key in both nodes' peer lines, then send ctpd SIGHUP." },
	[WIRE_WRONG_KEY] = { "wrong_key", "wrong key: the secrets differ",
			     "Copy the same key line to both nodes' key files, then send ctpd SIGHUP." },
	[WIRE_REFLECTED] = { "reflected", "this node's own datagrams come back",
			     "If the peer line names this node, it does no harm and can go." },
	[WIRE_REPLAY] = { "replay", "only old datagrams arrive",
			  "Check that the peer runs: something is repeating its traffic." },
	[WIRE_UNPROVEN] = { "unproven",
			    "its packets arrive, but it does not answer",
			    "Check that it receives this node's packets: its firewall, its peer line and its key file." },
	[WIRE_BODY] = { "bad_message", "its messages do not parse",
			"Run the same release on both nodes, and report the fault." },
	[WIRE_UNASKED] = { "unasked", "replies match no request",
			   "Check for a firewall or proxy that alters or repeats NTP packets." },
	[WIRE_UNSYNCHRONISED] = { "unsynchronised",
				  "the server is not synchronised",
				  "Give the server a source of time, or choose another." },
	[WIRE_RATE] = { "rate_limited", "the server asks for fewer requests",
			"Raise the interval in its server line." },
	[WIRE_DENIED] = { "denied", "the server denies access",
			  "Have its operator allow this host, then send ctpd SIGHUP." },
	[WIRE_TOO_EARLY] = { "too_early", "its date is before notbefore",
			     "Set the server's clock, or correct notbefore." },
	[WIRE_LOOP] = { "loop", "it takes its time from this mesh",
			"Choose a server outside the mesh. If it has a receiver of its own, give that a refid such as GPS." },
};

const char *wire_fault_name(enum wire_fault fault)
{
	return faults[fault].name;
}

const char *wire_fault_text(enum wire_fault fault)
{
	return faults[fault].text;
}

const char *wire_fault_cure(enum wire_fault fault)
{
	return faults[fault].cure;
}
