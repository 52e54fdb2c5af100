#include "sync/report.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

static const struct {
	const char *name;
	const char *text;
} causes[CAUSE_COUNT] = {
	[CAUSE_NONE] = { "none", "" },
	[CAUSE_MALFORMED] = { "malformed", "sends impossible values" },
	[CAUSE_STALE] = { "stale", "out of date or out of order" },
	[CAUSE_OUTLIER] = { "outlier", "far from the readings before it" },
	[CAUSE_CONGESTED] = { "congested", "the reply took too long" },
	[CAUSE_LEAP] = { "leap", "near a leap second, or a possible one" },
	[CAUSE_NO_DATA] = { "no_data", "nothing has arrived lately" },
	[CAUSE_WITHDRAWN] = { "withdrawn", "its time is not valid" },
	[CAUSE_ONE_WAY] = { "one_way", "it does not hear this node" },
	[CAUSE_NO_SOURCE] = { "no_source",
			      "no receiver or server is in reach" },
	[CAUSE_WAITING] = { "waiting", "waiting for the other sources" },
	[CAUSE_DISAGREES] = { "disagrees", "disagrees with the majority" },
	[CAUSE_NO_MAJORITY] = { "no_majority",
				"the sources disagree, with no majority" },
	[CAUSE_SERVERS_VETO] = { "servers_veto",
				 "the servers contradict the only receiver" },
	[CAUSE_DISTRUSTED] = { "distrusted",
			       "only a source that was outvoted is left" },
	[CAUSE_MINSOURCES] = { "minsources",
			       "fewer sources agree than minsources" },
	[CAUSE_MAXERROR] = { "maxerror", "the range is wider than maxerror" },
	[CAUSE_JUMPED] = { "jumped",
			   "a receiver's time or a host's clock jumped" },
	[CAUSE_SAME_ID] = { "same_id",
			    "it has this node's id: delete one of the two state files" },
	[CAUSE_NOSELECT] = { "noselect", "measured only, because of noselect" },
};

const char *node_state_name(enum node_state state)
{
	static const char *const names[] = {
		"starting", "synchronised", "holdover",
		"island",   "conflict",	    "unsynchronised",
	};

	return (unsigned)state < COUNT(names) ? names[state] : "unknown";
}

const char *source_state_name(enum source_state state)
{
	static const char *const names[] = { "used", "outvoted", "invalid",
					     "silent" };

	return (unsigned)state < COUNT(names) ? names[state] : "unknown";
}

const char *source_kind_name(enum source_kind kind)
{
	static const char *const names[] = { "receiver", "server", "origin" };

	return (unsigned)kind < COUNT(names) ? names[kind] : "unknown";
}

const char *cause_name(enum cause cause)
{
	return (unsigned)cause < CAUSE_COUNT ? causes[cause].name : "unknown";
}

const char *cause_text(enum cause cause)
{
	return (unsigned)cause < CAUSE_COUNT ? causes[cause].text : "unknown";
}
