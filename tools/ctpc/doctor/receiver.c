/* From a receiver's port to its pulse's second. */
#include "tools/ctpc/doctor/agreement.h"
#include "tools/ctpc/doctor/examine.h"
#include "tools/ctpc/doctor/host.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#define UNCHECKED_CURE                                                         \
	"To use it all the same, add `unchecked trust` to its receiver line."

static const struct remedy receiver_remedies[] = {
	{ "missing", "port",
	  "Plug it in, or correct the path; `ls -l /dev/serial/by-id` lists USB ports." },
	{ "denied", "port", "" },
	{ "busy", "port", "" },
	{ "console", "port",
	  "Take its console= out of the kernel's command line (cmdline.txt on a Raspberry Pi) and reboot." },
	{ "not_tty", "port",
	  "Name the serial port, such as /dev/ttyS0. A PPS device goes after the word pps on the same line." },
	{ "failed", "port",
	  "See `dmesg` for the driver's complaint, and check the path." },
	{ "not_phc", "port", "Name a device that `ls /dev/ptp*` shows." },
	{ "no_scale", "port",
	  "Add `scale tai` to its phc line if ptp4l or a time card keeps it, else `scale utc`; and `accuracy`." },
	{ "no_accuracy", "port",
	  "Add `accuracy S` to its phc line, with the most that the clock can be wrong by." },
	{ "no_pulse_input", "port",
	  "Name a device that `ls /dev/pps*` shows, or a PTP clock that has a pin." },
	{ "no_bind", "port",
	  "Give an address of this host, or 0.0.0.0, and a free port above 1023." },
	{ "clock_failed", "fix", "See `dmesg` for the driver's complaint." },
	{ "clock_unset", "fix",
	  "Start the program that keeps the clock right, such as ptp4l." },
	{ "clock_unbounded", "fix",
	  "Wait for the clock to be synchronised; see `dmesg` if this lasts." },
	{ "no_pulse", "pulse", "" },
	{ "unnumbered", "pairing",
	  "A PPS alone needs other sources, as many as minsources, with an error bound within 0.2 s: add a server, a peer or a receiver." },
	{ "contested", "pairing",
	  "`ctpc sources` shows which. Remove the source that is wrong. If all disagree, the PPS is inverted or not on the second." },
	{ "connecting", "port",
	  "If this lasts, check the address and the firewall." },
	{ "unreachable", "port",
	  "Start the server, or correct the host and port in its receiver line." },
	{ "unresolved", "port",
	  "Check the name with `getent hosts`, or write an address." },
	{ "closed", "port",
	  "Check the cable, or the server if it is a connection; ctpd reopens it by itself." },
	{ "reader_stuck", "port",
	  "Its ctpd-reader process is stopped or keeps crashing: see `journalctl -u ctpd`." },
	{ "starting", "bytes",
	  "If this lasts, its time does not advance steadily: cold-start it." },
	{ "no_bytes", "bytes",
	  "Check the receiver's power, that its TX wire goes to RX, and that this is the right port." },
	{ "no_protocol", "protocol",
	  "Set the receiver to NMEA, UBX or TSIP, and take any baud or parity out of its receiver line so that ctpd searches. Check the levels: RS-232 and TTL do not mix." },
	{ "no_time", "protocol",
	  "Turn on RMC in the receiver; or NAV-PVT for UBX, or 8F-AB for TSIP." },
	{ "no_date", "protocol", "Turn on RMC or ZDA in the receiver." },
	{ "no_checksum", "protocol",
	  "Turn on checksums in the receiver. " UNCHECKED_CURE },
	{ "no_validity", "protocol",
	  "Turn on RMC or GGA in the receiver. " UNCHECKED_CURE },
	{ "overloaded", "protocol",
	  "Turn off sentences such as GSV in the receiver, or raise its baud rate." },
	{ "no_fix", "fix",
	  "Check the antenna and its cable, and give it a view of the sky. A cold start takes minutes." },
	{ "no_utc", "fix",
	  "Wait: satellites send the count every 12.5 minutes." },
	{ "jamming", "fix",
	  "Move the antenna away from transmitters and USB 3 ports. If the alarm is false, add `jamming ignore` to its receiver line." },
	{ "spoofing", "fix",
	  "Do not trust GNSS at this site until the alarm ends; add a peer or a server from elsewhere." },
	{ "dates_disagree", "fix",
	  "Cold-start the receiver, or update its firmware." },
	{ "date_doubtful", "fix",
	  "If today is really before it, put an earlier `notbefore YYYY-MM-DD` in ctpd.conf; else add a second source to confirm the date." },
	{ "leap_count", "fix",
	  "Wait 12.5 minutes for a new count. If this lasts, update tzdata and restart ctpd." },
	{ "jump", "fix",
	  "Wait a few seconds; if it keeps jumping, cold-start it." },
	{ "lagging", "protocol",
	  "Something between the receiver and ctpd is holding data back: check the serial server's buffering, and the baud rate on its side. Restart ctpd once that is fixed." },
	{ "talkers_disagree", "protocol",
	  "Add `talker ID` to its receiver line, with the two letters after the $ of the receiver's own sentences, such as GP; or take the other device off the line." },
	{ "alarm_jump", "fix",
	  "It may be spoofed. It is used again when its time returns, or when another source confirms it. If you know that its time is right, restart ctpd." },
	{ "unpaired", "pairing", "" },
	{ NULL, "fix", "See the log: `journalctl -u ctpd`." },
};

static const struct remedy pulse_remedies[] = {
	{ "pps_missing", "pulse",
	  "Load its driver (on a Raspberry Pi, put `dtoverlay=pps-gpio,gpiopin=18` in config.txt: the overlay is missing), or correct the path after pps. For PPS on the port's DCD line, take the pps option out." },
	{ "pps_denied", "pulse", "" },
	{ "not_pps", "pulse",
	  "After pps, name a device that `ls /dev/pps*` shows." },
	{ "no_pin", "pulse",
	  "`ls /sys/class/ptp/ptp*/pins` lists the pins, which count from 0. Stop any other program that uses them." },
	{ "no_modem_lines", "pulse",
	  "Use a serial port that has them, or name a PPS device after pps." },
	{ "off", "pulse",
	  "For microseconds, wire its PPS to the DCD line of a serial port, or add `pps /dev/pps0` to its receiver line." },
	{ "absent", "pulse",
	  "Check the wire to DCD or to the pin, with ppstest. If it is on a pin, add `pps /dev/pps0` to its receiver line; if there is none, `pps none`." },
	{ "acquiring", "pulse", "" },
	{ "irregular", "pulse",
	  "Set the receiver's pulse to 1 Hz, and check the wire and its ground." },
	{ "too_fast", "pulse",
	  "Set the receiver's PPS to 1 Hz: nothing shows which of several pulses starts the second." },
	{ "ambiguous", "pairing",
	  "Turn off the messages that come just before the time, raise the baud rate, or narrow the latency option." },
	{ "edge_unknown", "pulse",
	  "Add `edge assert` to its receiver line (`edge clear` if the pulse is inverted), or shorten the pulse." },
	{ "wrong_edge", "pulse",
	  "Take the edge option out of its receiver line." },
	{ "disowned", "pulse",
	  "Check the antenna, and wait for the receiver to lock." },
	{ "wandering", "pulse",
	  "Check the antenna: the receiver has probably lost its satellites." },
	{ "unpaired", "pairing", "" },
	{ "disputed", "pairing", "" },
	{ NULL, "pulse", "See the log: `journalctl -u ctpd`." },
};

static void access_cure(struct chain *chain, const char *path)
{
	struct word user = host_user(chain->report->node->uid);
	struct stat info;

	if (!stat(path, &info) && info.st_gid != 0 && (info.st_mode & S_IRGRP))
		chain_cure(
			chain,
			"Join its group with `usermod -aG %s %s`, then restart ctpd.",
			host_group(info.st_gid).text, user.text);
	else
		chain_cure(
			chain,
			"Start ctpd as root, or give %s to a group of the user %s with a udev rule: `GROUP=\"dialout\", MODE=\"0660\"`.",
			path, user.text);
}

static void latency_cure(struct chain *chain, const Status__Receiver *receiver)
{
	if (receiver->has_latency && receiver->latency < 0 &&
	    receiver->latency > -1)
		next_pulse_cure(chain, receiver->latency);
	else if (receiver->has_latency)
		chain_cure(
			chain,
			"If its messages really come %.2f s after the second that they name, put `latency %.2f %.2f` in its receiver line.",
			receiver->latency, receiver->latency - 0.1,
			receiver->latency + 0.1);
	else
		chain_cure(
			chain,
			"Take the latency option out of its receiver line, or make it span the real delay.");
}

/* The part of a cure that depends on this host or on figures. */
static void particulars_cure(struct chain *chain, const char *cause,
			     const Status__Receiver *receiver)
{
	if (!strcmp(cause, "denied"))
		access_cure(chain, receiver->device);
	else if (!strcmp(cause, "pps_denied"))
		access_cure(chain, receiver->pps);
	else if (!strcmp(cause, "busy"))
		holder_advise(chain, holder_name(chain, receiver).text);
	else if (!strcmp(cause, "unpaired") || !strcmp(cause, "disputed"))
		latency_cure(chain, receiver);
	else if (!strcmp(cause, "overloaded") && receiver->has_baud_needed)
		chain_cure(chain, "As it is, it needs %u baud.",
			   receiver->baud_needed);
}

static void fault_add(struct chain *chain, enum level level,
		      const struct remedy *remedies, const char *cause,
		      const char *reason, const Status__Receiver *receiver)
{
	const struct remedy *remedy = remedy_find(remedies, cause);
	bool of_port = !strcmp(remedy->link, "port");

	chain_add(chain, level, remedy->link, cause, "%s%s%s",
		  of_port ? receiver->device : "", of_port ? ": " : "", reason);
	chain_cure(chain, "%s", remedy->cure);
	particulars_cure(chain, cause, receiver);
}

/* If the receiver's fault is at this link, adds it and returns true. */
static bool breaks_at(struct chain *chain, const char *link,
		      const Status__Source *source)
{
	const Status__Receiver *receiver = source->receiver;
	bool early = !strcmp(source->cause, "starting") ||
		     !strcmp(source->cause, "connecting");

	if (!*receiver->cause ||
	    strcmp(remedy_find(receiver_remedies, receiver->cause)->link,
		   link) != 0)
		return false;
	fault_add(chain, early ? LEVEL_WAITING : LEVEL_BROKEN,
		  receiver_remedies, receiver->cause, source->reason, receiver);
	return true;
}

static bool serial_examine(struct chain *chain, const Status__Source *source)
{
	const Status__Receiver *receiver = source->receiver;
	struct word rate = { "" }, sky = { "" };

	if (receiver->has_baud)
		snprintf(rate.text, sizeof rate.text, " at %u baud",
			 receiver->baud);
	if (receiver->has_satellites)
		snprintf(sky.text, sizeof sky.text, ", from %u satellites",
			 receiver->satellites);

	if (breaks_at(chain, "port", source))
		return false;
	if (!examine_holder(chain, receiver))
		chain_ok(chain, "port", "%s is open", receiver->device);
	if (breaks_at(chain, "bytes", source))
		return false;
	chain_ok(chain, "bytes", "%" PRIu64 " have arrived", receiver->bytes);
	if (breaks_at(chain, "protocol", source))
		return false;
	chain_ok(chain, "protocol", "%s%s", receiver->protocols, rate.text);
	if (breaks_at(chain, "fix", source))
		return false;
	chain_ok(chain, "fix", "valid time%s", sky.text);
	return true;
}

/* Serial time alone is healthy, unless the user has asked for a pulse. */
static enum level pulse_level(const Status__Receiver *receiver)
{
	const char *state = receiver->pulse_state;

	if (!strcmp(state, "acquiring"))
		return LEVEL_WAITING;
	if (!*receiver->pps &&
	    (!strcmp(state, "off") || !strcmp(state, "absent")))
		return LEVEL_WARNING;
	return LEVEL_BROKEN;
}

static void pulse_examine(struct chain *chain, const Status__Source *source)
{
	const Status__Receiver *receiver = source->receiver;
	const char *state = receiver->pulse_state;
	bool paired = !strcmp(state, "paired");

	if (*receiver->port_cause &&
	    strcmp(receiver->port_cause, "shared") != 0) {
		fault_add(chain, LEVEL_BROKEN, pulse_remedies,
			  receiver->port_cause, receiver->port_reason,
			  receiver);
		return;
	}
	if (receiver->pulse_declined) {
		chain_ok(chain, "pulse", "none, as configured");
		return;
	}
	if (paired ||
	    !strcmp(remedy_find(pulse_remedies, state)->link, "pairing"))
		chain_ok(chain, "pulse", "%s edge, %s capture, jitter %s",
			 receiver->edge, receiver->capture,
			 text_known(receiver->has_pulse_jitter,
				    receiver->pulse_jitter)
				 .text);
	if (breaks_at(chain, "pairing", source))
		return;
	if (paired)
		chain_ok(chain, "pairing", "messages follow the pulse by %s",
			 text_known(receiver->has_latency, receiver->latency)
				 .text);
	else
		fault_add(chain, pulse_level(receiver), pulse_remedies, state,
			  receiver->pulse_reason, receiver);
}

static void warnings_examine(struct chain *chain,
			     const Status__Receiver *receiver)
{
	if (receiver->jamming_warning) {
		chain_add(chain, LEVEL_WARNING, "fix", "jamming_warning",
			  "it warns of jamming, but its fix is good");
		chain_cure(
			chain,
			"Move the antenna away from transmitters and USB 3 ports.");
	}
	if (*receiver->other_talker &&
	    strcmp(receiver->other_talker_fault, "unwanted") != 0) {
		chain_add(chain, LEVEL_WARNING, "protocol", "other_talker",
			  "talker %s gives another time (%s), and is ignored",
			  receiver->other_talker, receiver->other_talker_fault);
		if (*receiver->talker)
			chain_cure(
				chain,
				"Add `talker %s` to its receiver line, so that only that one is ever used.",
				receiver->talker);
		else
			chain_cure(chain,
				   "Take the other device off the line.");
	}
}

/* Returns false unless the source is a `phc` or a `pps`, and is open. */
static bool device_examine(struct chain *chain, const Status__Source *source)
{
	const Status__Receiver *receiver = source->receiver;
	bool clock = !strcmp(receiver->capture, "phc");

	if (!clock &&
	    (!*receiver->pps || strcmp(receiver->pps, receiver->device) != 0))
		return false;
	if (breaks_at(chain, "port", source))
		return true;
	chain_ok(chain, "port", "%s is open", receiver->device);
	if (!strcmp(receiver->cause, "starting")) {
		chain_add(chain, LEVEL_WAITING, "pulse", "starting",
			  "starting");
	} else if (!strcmp(receiver->cause, "no_pulse")) {
		fault_add(chain, LEVEL_BROKEN, pulse_remedies,
			  receiver->pulse_state, receiver->pulse_reason,
			  receiver);
	} else if (!breaks_at(chain, "fix", source) &&
		   !breaks_at(chain, "pairing", source)) {
		chain_ok(chain, clock ? "fix" : "pairing",
			 clock ? "the clock gives a time"
			       : "other sources number its seconds");
		examine_agreement(chain, source);
	}
	return true;
}

void examine_receiver(struct chain *chain, const Status__Source *source)
{
	chain->subject = source->name;
	if (!*source->receiver->protocols && device_examine(chain, source))
		return;
	if (!serial_examine(chain, source))
		return;
	if (source->receiver->leap_disputed) {
		chain_add(
			chain, LEVEL_WARNING, "fix", "leap_disputed",
			"it and the leap second list differ on a leap second");
		chain_cure(chain, "Update tzdata, then restart ctpd.");
	}
	warnings_examine(chain, source->receiver);
	pulse_examine(chain, source);
	examine_agreement(chain, source);
}
