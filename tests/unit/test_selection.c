/* The votes among routes and origins, on routes written by hand. */
#include "sync/select/selection.h"
#include "tests/unit/unit.h"

#define US 1000
#define TAKE(selection, input, ...)                                            \
	take(selection, input, (struct route[]){ __VA_ARGS__ },                \
	     sizeof((struct route[]){ __VA_ARGS__ }) / sizeof(struct route))

/* Nodes are letters. `path` runs from the origin to the neighbour; UTC is 0. */
static struct route via(const char *path, nanos low, nanos high)
{
	struct route route = { .info = { .origin = (uint32_t)*path,
					 .sources = 1,
					 .hops = 1,
					 .period = 1 },
			       .band.range = { low * US, high * US } };
	char last = *path;

	while (*++path) {
		path_append(&route.info.path, node_tag((uint32_t)*path));
		route.info.hops++;
		last = *path;
	}
	route.neighbour = (unsigned)(last - 'a');
	route.neighbour_tag = node_tag((uint32_t)last);
	return route;
}

static void take(struct selection *selection, struct vote_input input,
		 const struct route *routes, unsigned count)
{
	const struct route *list[VOTE_MAX];
	uint64_t neighbours = 0;
	bool own = false;

	for (unsigned i = 0; i < count; i++) {
		list[i] = &routes[i];
		if (routes[i].neighbour == ROUTE_OWN)
			own = true;
		else
			neighbours |= VOTER(routes[i].neighbour);
	}
	input.voices = vote_count(neighbours) + own;
	selection_take(selection, list, count, &input);
}

static bool holds_utc(const struct selection *selection)
{
	return !selection->cause && selection->range.low <= 0 &&
	       selection->range.high >= 0;
}

static const struct vote_input fresh;
static const struct vote_input synchronised = {
	.has_range = true, .range = { -100 * US, 100 * US }
};

TEST(selection, one_route_of_false_precision_does_not_set_two_sites_at_odds)
{
	struct selection selection;

	TAKE(&selection, fresh, via("ax", -900, 900), via("az", 800, 801),
	     via("by", -50, 50));
	CU_ASSERT(holds_utc(&selection));
	CU_ASSERT_EQUAL(selection.sources, 2);
}

TEST(selection, nor_do_two_that_passed_the_same_liar)
{
	struct selection selection;

	TAKE(&selection, fresh, via("alx", 800, 801), via("alz", 800, 802),
	     via("ax", -900, 900), via("by", -50, 50));
	CU_ASSERT(holds_utc(&selection));
}

TEST(selection, two_neighbours_overrule_a_lone_one_with_a_new_time)
{
	struct selection selection;

	/*
	 * Each side passed a node that the other did not, and that could have
	 * lied.
	 */
	TAKE(&selection, synchronised, via("agx", -50, 50), via("agy", -50, 50),
	     via("az", 900, 950));
	CU_ASSERT(holds_utc(&selection));
	CU_ASSERT(selection.dissenters == VOTER('z' - 'a'));

	/* But not if theirs is the new time, or there is no old one. */
	TAKE(&selection, synchronised, via("agx", 900, 950),
	     via("agy", 900, 950), via("az", -50, 50));
	CU_ASSERT_EQUAL(selection.cause, CAUSE_NO_MAJORITY);
	TAKE(&selection, fresh, via("agx", -50, 50), via("agy", -50, 50),
	     via("az", 900, 950));
	CU_ASSERT_EQUAL(selection.cause, CAUSE_NO_MAJORITY);
}

TEST(selection, origins_behind_one_node_count_as_that_node)
{
	struct selection selection;

	TAKE(&selection, fresh, via("agx", 900, 950), via("bgy", 900, 950),
	     via("cgz", 900, 950), via("d", -50, 50), via("e", -50, 50));
	CU_ASSERT(holds_utc(&selection));
}

TEST(selection,
     its_own_pps_sets_the_range_only_while_the_other_winners_overlap_it)
{
	struct route own = via("a", 300, 310), coarse = via("c", -2000, 2000);
	struct selection selection;

	own.neighbour = ROUTE_OWN;
	own.info.hops = 0;
	coarse.info.grade = 2;
	TAKE(&selection, fresh, own, via("b", -250, 350), coarse);
	CU_ASSERT(!selection.cause && selection.range.low == 300 * US);
	TAKE(&selection, fresh, own, via("b", -250, 250), coarse);
	CU_ASSERT(holds_utc(&selection));
}
