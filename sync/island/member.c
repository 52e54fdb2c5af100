#include "sync/island/member.h"

#include <math.h>
#include <string.h>

void member_start(struct member *member, struct line start, bool from_utc)
{
	struct island *island = &member->island;

	memset(&member->average, 0, sizeof member->average);
	memset(&member->berkeley, 0, sizeof member->berkeley);
	island->standing = from_utc ? STANDING_HEIR : STANDING_NEW;
	island->ready = from_utc;
	island->clock = start;
	island->own_frequency = start.slope;
}

void member_step(struct member *member, const struct sources *sources,
		 const struct solver_link *solved, nanos now)
{
	struct island *island = &member->island;
	struct island_link links[MAX_PEERS];
	unsigned count = 0;

	island->clock = line_move(&island->clock, now);
	island->period = 1;
	FOR_EACH_SLOT (slot, sources_selectable_peers(sources)) {
		const struct peer *peer = &sources->peers[slot];
		struct island_link *link = &links[count];

		if (!peer_live(peer, now) ||
		    !stamps_link(&peer->stamps)->measured ||
		    peer->last.island.mode != member->mode)
			continue;
		*link = (struct island_link){
			(unsigned)slot, &peer->last.island,
			peer_clock(peer, peer->last.island.frequency, now),
			sqrt(stamps_link(&peer->stamps)->variance),
			stamps_link(&peer->stamps)->round_trip
		};
		island_adjust(&link->clock, -solved[slot].bias, 0);
		island->period = fmax(island->period, peer_period(peer));
		count += nanos_valid(now + link->clock.offset);
	}
	if (member->mode == ISLAND_BERKELEY)
		berkeley_step(&member->berkeley, island, links, count);
	else
		average_step(&member->average, island, links, count);
}

struct line member_tell(const struct member *member, unsigned slot,
			struct island_news *news)
{
	struct line clock = member->island.clock;

	news->mode = member->mode;
	news->standing = member->island.standing;
	if (news->mode == ISLAND_BERKELEY) {
		berkeley_tell(&member->berkeley, slot, news);
		clock = member->berkeley.master;
	} else {
		average_tell(&member->average, news);
	}
	news->frequency = clock.slope;
	return clock;
}
