#include "sync/select/leap_vote.h"

struct leap_poll leap_poll_take(const struct leap *leap,
				const struct sources *sources,
				const struct selector *selector,
				uint64_t in_mesh, unsigned hops)
{
	const struct origin *best = selector->selection.best;
	bool by_servers = best && selector->selection.receivers == 0;
	uint64_t members =
		selector->site.distrusted ? 0 : selector->site.members;
	struct leap_poll poll = { 0 };

	for (unsigned i = 0; i < sources->receiver_count; i++)
		if (members & VOTER(i))
			leap_poll_add(&poll, leap, sources->receivers[i].leap);
	for (unsigned i = 0; i < sources->server_count; i++)
		if (by_servers ? server_slot_is_origin(&sources->servers[i])
			       : members & VOTER(SITE_SERVER(i)))
			leap_poll_add(&poll, leap,
				      (struct leap_event){
					      leap->event.midnight,
					      sources->servers[i].leap });
	poll.hearsay = poll.votes[0] + poll.votes[2] == 0;
	FOR_EACH_SLOT (slot, sources->peers_added & in_mesh) {
		const struct message *last = &sources->peers[slot].last;

		if (!last->leap_known ||
		    last->leap.midnight != leap->event.midnight)
			continue;
		/*
		 * Only those nearer a source vote, or a withdrawn leap would
		 * echo.
		 */
		if (last->solution.hops < hops) {
			leap_poll_add(&poll, leap, last->leap);
			poll.disputed |= last->leap_disputed;
		} else {
			poll.disputed |=
				last->leap.change != leap->event.change;
		}
	}
	return poll;
}
