#include "refclock/status.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define LOOK_UP(table, index)                                                  \
	((unsigned)(index) < sizeof(table) / sizeof *(table) ? (table)[index]  \
							     : "unknown")

struct wording {
	const char *name;
	const char *text;
};

static const struct wording unknown = { "unknown", "unknown" };

static const struct wording *reason_wording(enum reason reason)
{
	static const struct wording table[REASON_COUNT] = {
		{ "none", "" },
		{ "starting", "starting" },
		{ "closed", "the port has gone away" },
		{ "no_bytes", "no bytes arrive" },
		{ "no_protocol", "bytes arrive but do not parse" },
		{ "no_time", "no message gives a new time" },
		{ "no_checksum", "its sentences have no checksum" },
		{ "no_validity", "it sends time with no validity" },
		{ "no_fix", "no fix" },
		{ "no_date", "it sends no date" },
		{ "no_utc", "it does not know the leap second count yet" },
		{ "jamming", "it reports jamming" },
		{ "spoofing", "it reports spoofing" },
		{ "dates_disagree", "its dates disagree" },
		{ "date_doubtful",
		  "its date is just before notbefore, and unconfirmed" },
		{ "leap_count", "its leap count contradicts the leap file" },
		{ "overloaded", "more output than the line can carry" },
		{ "jump", "its time jumped" },
		{ "unpaired", "its messages arrive outside the latency range" },
		{ "lagging", "its messages arrive later than they did" },
		{ "talkers_disagree", "two talkers give different times" },
		{ "alarm_jump",
		  "its time jumped during a spoofing or jamming alarm" },
		{ "no_pulse", "no usable PPS" },
		{ "unnumbered",
		  "it waits for other sources to number its seconds" },
		{ "contested", "another source disagrees with it" },
		{ "clock_failed", "the clock cannot be read" },
		{ "clock_unset", "the clock's date is before notbefore" },
		{ "clock_unbounded", "its driver gives no usable error bound" },
	};

	return (unsigned)reason < REASON_COUNT ? &table[reason] : &unknown;
}

static const struct wording *pulse_wording(enum pulse_state state)
{
	static const struct wording table[PULSE_STATE_COUNT] = {
		{ "off", "no PPS input" },
		{ "absent", "no pulse arrives" },
		{ "acquiring", "measuring the PPS" },
		{ "irregular", "the PPS does not come once a second" },
		{ "edge_unknown",
		  "the leading edge of the PPS is not known: set edge" },
		{ "wrong_edge", "the PPS has only the other edge" },
		{ "disowned",
		  "the receiver reports that its PPS is not locked" },
		{ "wandering", "the PPS has drifted from its predicted time" },
		{ "unpaired", "the second that the PPS marks is not known" },
		{ "disputed", "other sources give the PPS a different second" },
		{ "paired", "the PPS is in use" },
		{ "too_fast", "the PPS comes more than once a second" },
		{ "ambiguous",
		  "unrecognised traffic makes the second of the PPS uncertain" },
	};

	return (unsigned)state < PULSE_STATE_COUNT ? &table[state] : &unknown;
}

enum source_state reason_state(enum reason reason)
{
	return reason == REASON_STARTING || reason == REASON_CLOSED ||
			       reason == REASON_NO_BYTES
		       ? SOURCE_SILENT
		       : SOURCE_INVALID;
}

const char *reason_name(enum reason reason)
{
	return reason_wording(reason)->name;
}

const char *reason_text(enum reason reason)
{
	return reason_wording(reason)->text;
}

const char *pulse_state_name(enum pulse_state state)
{
	return pulse_wording(state)->name;
}

const char *pulse_state_text(enum pulse_state state)
{
	return pulse_wording(state)->text;
}

const char *capture_name(enum capture capture)
{
	static const char *const names[CAPTURE_COUNT] = {
		"none",		  "kernel", "usb", "tiocmiwait",
		"usb_tiocmiwait", "nic",    "phc",
	};

	return LOOK_UP(names, capture);
}

const char *protocol_name(enum protocol protocol)
{
	static const char *const names[PROTOCOL_COUNT] = { "NMEA", "UBX",
							   "TSIP", "TSIPv1" };

	return LOOK_UP(names, protocol);
}

const char *antenna_name(enum antenna antenna)
{
	static const char *const names[ANTENNA_COUNT] = { "unknown", "ok",
							  "open", "short" };

	return LOOK_UP(names, antenna);
}

const char *talker_fault_name(enum talker_fault fault)
{
	static const char *const names[TALKER_FAULT_COUNT] = {
		"", "frozen", "behind", "ahead", "no_fix", "unwanted",
	};

	return LOOK_UP(names, fault);
}

const char *talker_fault_text(enum talker_fault fault)
{
	static const char *const texts[TALKER_FAULT_COUNT] = {
		"",
		"its time does not advance",
		"its time is behind",
		"its time is ahead",
		"it has no fix",
		"the talker option names another",
	};

	return LOOK_UP(texts, fault);
}

const char *receiver_drop_name(enum receiver_drop drop)
{
	static const char *const names[RECEIVER_DROP_COUNT] = {
		"bad_checksum",	  "late_burst",	  "early_burst",
		"leap_second",	  "wild_pulse",	  "missed_pulse",
		"unplaced_pulse", "other_talker", "repeated_epoch",
	};

	return LOOK_UP(names, drop);
}

static void explain_state(const struct receiver_status *status,
			  char text[RECEIVER_EXPLAIN_SIZE])
{
	const size_t size = RECEIVER_EXPLAIN_SIZE;
	const char *reason = reason_text(status->reason);

	if (status->reason == REASON_OVERLOADED && status->baud_needed)
		snprintf(text, size, "%s: it needs %u baud", reason,
			 status->baud_needed);
	else if (status->reason == REASON_NO_PULSE ||
		 (status->reason == REASON_NONE &&
		  status->pulse == PULSE_DISPUTED))
		snprintf(text, size, "%s", pulse_state_text(status->pulse));
	else if (status->reason == REASON_NO_FIX &&
		 status->antenna > ANTENNA_OK)
		snprintf(text, size, "%s: antenna %s circuit", reason,
			 antenna_name(status->antenna));
	else if (status->reason == REASON_UNPAIRED &&
		 isfinite(status->latency_seen))
		snprintf(text, size, "%s, %.2f s after the pulse", reason,
			 status->latency_seen);
	else if (status->reason != REASON_NONE || status->pulse == PULSE_OFF ||
		 status->pulse == PULSE_PAIRED)
		snprintf(text, size, "%s", reason);
	else
		snprintf(text, size, "serial time only: %s",
			 pulse_state_text(status->pulse));
}

void receiver_explain(const struct receiver_status *status,
		      char text[RECEIVER_EXPLAIN_SIZE])
{
	size_t used;

	explain_state(status, text);
	used = strlen(text);
	if (status->other_fault != TALKER_SOUND)
		snprintf(text + used, RECEIVER_EXPLAIN_SIZE - used,
			 "%stalker %s is ignored: %s", used ? "; " : "",
			 status->other_talker,
			 talker_fault_text(status->other_fault));
	else if (status->interference && status->reason == REASON_NONE)
		snprintf(text + used, RECEIVER_EXPLAIN_SIZE - used,
			 "%sit warns of jamming", used ? "; " : "");
}

bool learned_latency_valid(const struct learned_latency *latency)
{
	return latency->low >= LATENCY_LOWEST &&
	       latency->low <= latency->mean &&
	       latency->mean <= latency->high &&
	       latency->high <= LATENCY_HIGHEST &&
	       (!latency->baud || baud_supported(latency->baud));
}
