#include "tools/ctpsim/run/inspect.h"

#include "sync/view.h"

bool node_inspect_link(const struct node *node, unsigned slot,
		       struct link_view *out)
{
	const struct view view = node_view(node);
	const struct peer *peer = &view.sources->peers[slot];
	const struct link *link = stamps_link(&peer->stamps);

	*out = (struct link_view){ link->offset, link->round_trip, 0 };
	if (view.solver->in_mesh & VOTER(slot))
		out->weight = view.solver->links[slot].link.weight;
	return link->measured && peer_live(peer, view.ticked);
}

bool node_inspect_anchor(const struct node *node, struct line *offset,
			 double *variance)
{
	const struct solver *solver = node_view(node).solver;

	*offset = solver->anchor.source.line;
	*variance = solver->anchor.source.variance;
	return solver->mesh.solved && solver->anchored;
}

size_t node_inspect_size(const struct node *node)
{
	const struct node_config *config = node_view(node).config;

	return sizeof(struct selector) + sizeof(struct solver) +
	       sizeof(struct member) +
	       config->receivers * sizeof(struct receiver_slot) +
	       config->servers * sizeof(struct server_slot) +
	       config->peers *
		       (sizeof(struct peer) + sizeof(struct solver_link));
}
