/* ctpc peers: one row for each link. */
#include "tools/ctpc/views.h"

#include <inttypes.h>
#include <string.h>

#define NAME_WIDTH 16

static void stamps_show(const struct screen *screen,
			const Status__Traffic *traffic)
{
	bool hardware = !strcmp(traffic->stamps_out, "hardware");

	/* Kernel timestamps are the rule, so they get no line of their own. */
	if (!*traffic->packet ||
	    !(screen->verbose || hardware || *traffic->stamps_note ||
	      !strcmp(traffic->stamps_in, "user")))
		return;
	text_wrap(screen, 4, "",
		  "timestamps: %s out, %s in, of the %s packet%s%s",
		  traffic->stamps_out, traffic->stamps_in, traffic->packet,
		  *traffic->stamps_note ? "; " : "", traffic->stamps_note);
}

static void details_show(const struct screen *screen, const Status__Peer *peer)
{
	const Status__Traffic *traffic = peer->traffic;
	char lead[64];

	if (traffic)
		text_wrap(screen, 4, "",
			  "%s, key %u, every %s, noise %s, %" PRIu64
			  " sent, %" PRIu64 " timestamped by the kernel",
			  *traffic->address ? traffic->address : peer->address,
			  traffic->key, text_span(traffic->interval).text,
			  text_known(peer->has_noise, peer->noise).text,
			  traffic->sent, traffic->stamped);
	snprintf(lead, sizeof lead, "%" PRIu64 " accepted, ", peer->accepted);
	text_counts(screen, lead, peer->dropped, peer->n_dropped);
}

static void peer_show(const struct screen *screen, const Status__Peer *peer)
{
	struct word skew = { "-" }, weight = { "-" };

	if (peer->has_skew)
		snprintf(skew.text, sizeof skew.text, "%+.3f",
			 peer->skew * 1e6);
	if (peer->has_weight)
		snprintf(weight.text, sizeof weight.text, "%.0f%%",
			 peer->weight * 100);
	text_name(screen, NAME_WIDTH, peer->name);
	text_paint(screen, text_tone(peer->state), 8, peer->state);
	fprintf(screen->out, "   %d/8 %9s %9s %9s %7s %11s\n",
		__builtin_popcount(peer->reach & 0xff),
		text_known(peer->has_delay_out, peer->delay_out).text,
		text_known(peer->has_delay_in, peer->delay_in).text, skew.text,
		weight.text,
		text_known(peer->has_residual, peer->residual).text);
	if (*peer->reason)
		text_wrap(screen, 4, "", "%s", peer->reason);
	if (peer->traffic)
		stamps_show(screen, peer->traffic);
	if (screen->verbose)
		details_show(screen, peer);
}

void peers_show(const struct screen *screen, const Status__Report *report)
{
	if (!report->n_peers) {
		fputs("No peers are configured.\n", screen->out);
		return;
	}
	text_paint(screen, TONE_HEADING, 0,
		   "Peer            State    Reach Delay out  Delay in"
		   "  Skew ppm  Weight    Residual");
	fputc('\n', screen->out);
	for (size_t i = 0; i < report->n_peers; i++)
		peer_show(screen, report->peers[i]);
}
