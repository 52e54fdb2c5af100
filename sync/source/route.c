#include "sync/source/route.h"

#include <math.h>

/* In periods, which are the slowest interval along the path. */
#define MARK_PERIODS 4
#define OFFER_PERIODS 5
#define AGE_PERIODS 8

#define HOPS_LIMIT 128

/* Less than this is rounding, not news from the origin. */
#define ADVANCE (NANOS_PER_SECOND / 10)

/* Grade 0 is a deviation under this; each further grade is four times worse. */
#define FINE_DEVIATION 10e-6

bool path_has(const struct path *path, uint16_t tag)
{
	for (unsigned i = 0; i < path->count; i++)
		if (path->tags[i] == tag)
			return true;
	return false;
}

void path_append(struct path *path, uint16_t tag)
{
	if (path->count == PATH_TAGS) {
		path->count--;
		for (unsigned i = 0; i < path->count; i++)
			path->tags[i] = path->tags[i + 1];
	}
	path->tags[path->count++] = tag;
}

unsigned path_shared(const struct path *a, const struct path *b)
{
	unsigned shared = 0;

	for (unsigned i = 0; i < a->count; i++)
		shared += path_has(b, a->tags[i]);
	return shared;
}

void path_intersect(struct path *path, const struct path *other)
{
	unsigned kept = 0;

	for (unsigned i = 0; i < path->count; i++)
		if (path_has(other, path->tags[i]))
			path->tags[kept++] = path->tags[i];
	path->count = kept;
}

/* A change of grade can move the mesh's root, so it must be clear. */
static unsigned grade_of(double variance, unsigned before)
{
	double level = log2(sqrt(variance) / FINE_DEVIATION) / 2 + 1;

	if (level > before - 0.5 && level < before + 1.5)
		return before;
	return (unsigned)real_clamp(level, 0, UINT8_MAX);
}

void route_originate(struct route *route, uint32_t id,
		     const struct source *source, unsigned sources, nanos now)
{
	route->info.origin = id;
	route->info.verdict = VERDICT_USED;
	route->info.sources = sources;
	route->info.grade = grade_of(source->variance, route->info.grade);
	route->info.period = 1;
	route->band = (struct band){ now, source->range };
	route->born = now;
	route->neighbour = ROUTE_OWN;
}

static nanos route_periods(const struct route *route, unsigned periods)
{
	return (nanos)route->info.period * periods * NANOS_PER_SECOND;
}

static struct route_slot *slot_find(struct route_table *table,
				    const struct route_info *info, nanos now)
{
	struct route_slot *oldest = table->slots;

	for (unsigned i = 0; i < table->count; i++) {
		struct route_slot *slot = &table->slots[i];

		if (slot->route.info.origin == info->origin &&
		    slot->route.info.alternate == info->alternate)
			return slot;
		if (slot->offered_at < oldest->offered_at)
			oldest = slot;
	}
	if (table->count < ROUTES_PER_PEER)
		oldest = &table->slots[table->count++];
	oldest->newest = oldest->marks[0] = oldest->marks[1] = -NANOS_LIMIT;
	oldest->marked_at = now;
	return oldest;
}

static bool origin_listed(const struct route *routes, unsigned count,
			  uint32_t origin)
{
	for (unsigned i = 0; i < count; i++)
		if (routes[i].info.origin == origin)
			return true;
	return false;
}

void routes_replace(struct route_table *table, const struct route *routes,
		    unsigned count, nanos now)
{
	/* Alternates take turns, so one that is left out may still stand. */
	for (unsigned i = 0; i < table->count; i++) {
		struct route_slot *slot = &table->slots[i];
		const struct route_info *info = &slot->route.info;

		if (!info->alternate || count < MESSAGE_CLAIMS - 1 ||
		    !origin_listed(routes, count, info->origin))
			slot->offered = false;
	}
	for (unsigned i = 0; i < count; i++) {
		const struct route *route = &routes[i];
		struct route_slot *slot = slot_find(table, &route->info, now);

		if (now - slot->marked_at >=
		    route_periods(route, MARK_PERIODS)) {
			slot->marks[1] = slot->marks[0];
			slot->marks[0] = slot->newest;
			slot->marked_at = now;
		}
		if (route->born > slot->newest)
			slot->newest = route->born;
		slot->route = *route;
		slot->offered = true;
		slot->offered_at = now;
	}
}

bool route_live(const struct route_slot *slot, nanos now)
{
	const struct route *route = &slot->route;
	unsigned hops = route->info.hops;

	return slot->offered && hops <= HOPS_LIMIT &&
	       route->born > slot->marks[1] + ADVANCE &&
	       now - slot->offered_at <= route_periods(route, OFFER_PERIODS) &&
	       now - route->born <=
		       route_periods(route, AGE_PERIODS + hops + hops / 2);
}
