/*
 * The limits come from a control run of the same network. There a dishonest
 * node is merely silent; if there is none, there are no faults.
 */
#include "tools/ctpsim/run/campaign_run.h"

#include <stdarg.h>
#include <string.h>

#include "tools/ctpsim/run/campaign_reach.h"
#include "tools/ctpsim/run/liar.h"
#include "tools/ctpsim/run/sources.h"

/* These are in intervals. A paused host cannot know it until it next hears. */
#define PAUSE_GRACE 3
#define LIE_LINGERS 20 /* in routes that have yet to expire */
#define START_UP 30
#define GAP_LIMIT 10
#define NEWS_TAKES 5 /* to cross the mesh */

/* A lie can hide among the honest ranges up to this many of their widths. */
#define SMALL_LIE 3

/* The error may be this many times the control's worst. */
#define ERROR_RATIO 10

struct control {
	double widest;	    /* of the ranges of synchronised nodes */
	double worst_error; /* from the first fault on */
	double worst_early; /* and from the end of start-up */
};

struct run {
	const struct scenario *scenario;
	const struct scenario_fault *lie; /* NULL if all are honest */
	unsigned period;
	unsigned error_from; /* the first fault */
	unsigned calm_from;
	struct control control;
	double hidden_error;
	double small_lie;
	struct {
		unsigned lie_until; /* the second to which a small lie reaches
				       it */
		unsigned up_since;
		unsigned reached_since;
		unsigned gap;
	} hosts[CAMPAIGN_NODES];
	struct campaign_result *result;
};

static struct world *world_for(const struct scenario *scenario, uint64_t seed)
{
	struct world_options options = world_options_default();

	options.seed = seed;
	return world_create(scenario, &options);
}

static void control_note(struct run *run, const struct world *world,
			 unsigned host)
{
	struct outlook outlook = world_outlook(world, host);
	struct control *control = &run->control;

	if (!outlook.estimate.feed || outlook.outside > 0)
		return;
	if (world->second >= START_UP * run->period)
		control->worst_early =
			fmax(control->worst_early, fabs(outlook.error));
	if (world->second < run->error_from)
		return;
	control->worst_error = fmax(control->worst_error, fabs(outlook.error));
	if (outlook.estimate.state != NODE_SYNCHRONISED)
		return;
	control->widest = fmax(control->widest,
			       outlook.estimate.below + outlook.estimate.above);
}

static int control_run(struct run *run, uint64_t seed)
{
	struct scenario_fault faults[CAMPAIGN_FAULTS];
	struct scenario scenario = *run->scenario;
	struct world *world;
	int status;

	for (unsigned i = 0; i < scenario.fault_count; i++)
		faults[i] = scenario.faults[i];
	if (run->lie)
		faults[0].kind = run->lie->kind == FAULT_LIE ? FAULT_RESTART
							     : FAULT_BLIND;
	else
		scenario.fault_count = 0;
	scenario.faults = faults;
	world = world_for(&scenario, seed);
	status = world ? 0 : -1;
	while (!status && world->second < scenario.settle) {
		status = world_step(world);
		for (unsigned i = 0; i < scenario.node_count; i++)
			control_note(run, world, i);
	}
	world_destroy(world);
	return status;
}

/* What no filter can see, and a fault can bring out by changing the paths. */
static double hidden_error(const struct scenario *scenario)
{
	double links = 0, source = 0;

	for (unsigned i = 0; i < scenario->link_count; i++)
		links += fabs(scenario->links[i].floor[0] -
			      scenario->links[i].floor[1]) /
			 2;
	for (unsigned i = 0; i < scenario->node_count; i++)
		if (scenario->nodes[i].has_receiver)
			source = fmax(source, scenario->nodes[i].late);
	for (unsigned i = 0; i < scenario->server_count; i++)
		source = fmax(source,
			      scenario->servers[i].distance +
				      scenario->servers[i].path.queue[0]);
	for (unsigned i = 0; i < scenario->fault_count; i++) {
		const struct scenario_fault *fault = &scenario->faults[i];

		if (fault->kind == FAULT_ROUTE)
			links += fabs(fault->size);
		/* Heat may come just as a node loses its sources. */
		if (fault->kind == FAULT_HEAT)
			links += fabs(fault->size) *
				 (node_config_default().holdover +
				  8 * scenario_period(scenario));
	}
	return links + source;
}

__attribute__((format(printf, 4, 5))) static void
run_fail(struct run *run, const struct world *world, unsigned host,
	 const char *format, ...)
{
	char *text = run->result->failure;
	size_t size = sizeof run->result->failure;
	va_list arguments;
	int used;

	if (*text)
		return;
	used = snprintf(text, size, "second %u: %s ", world->second,
			run->scenario->nodes[host].name);
	va_start(arguments, format);
	vsnprintf(text + used, size - (size_t)used, format, arguments);
	va_end(arguments);
}

/* Then that sets its range. */
static bool host_uses_pps(const struct world *world, unsigned index)
{
	const struct host *host = &world->hosts[index];
	struct source_report report;

	if (!host->node || !campaign_has_pps(world, index))
		return false;
	node_receiver_report(host->node, 0, host->raw, &report);
	return report.state == SOURCE_USED;
}

/*
 * The largest lie that cannot be caught. A pull goes on while news travels, and
 * a false route can be anywhere in the range of a receiver without PPS.
 */
static double small_lie(const struct run *run)
{
	const struct scenario *scenario = run->scenario;
	double size = SMALL_LIE * run->control.widest;

	if (run->lie->kind == FAULT_PULL)
		return size + fabs(run->lie->size) * NEWS_TAKES * run->period;
	for (unsigned i = 0;
	     run->lie->kind == FAULT_LIE && i < scenario->node_count; i++)
		if (scenario->nodes[i].serial)
			return fmax(size, SERIAL_LATEST);
	return size;
}

static void lie_follow(struct run *run, const struct world *world)
{
	const struct scenario_fault *lie = run->lie;
	double elapsed = world->second - 1 - lie->start, size = lie->size;

	if (elapsed < 0 || elapsed >= lie->length)
		return;
	if (lie->kind == FAULT_PULL)
		size *= elapsed;
	else if (lie->kind == FAULT_LIE)
		size = liar_error(size, floor(elapsed / run->period));
	for (unsigned i = 0; i < run->scenario->node_count; i++)
		if (fabs(size) <= run->small_lie && !host_uses_pps(world, i))
			run->hosts[i].lie_until =
				world->second + LIE_LINGERS * run->period;
}

static double lie_allowance(const struct run *run, const struct world *world,
			    unsigned host)
{
	return world->second < run->hosts[host].lie_until ? run->small_lie : 0;
}

static bool host_just_paused(const struct run *run, const struct world *world,
			     unsigned host)
{
	for (unsigned i = 0; i < run->scenario->fault_count; i++) {
		const struct scenario_fault *fault = &run->scenario->faults[i];
		double since = world->second - fault->start - fault->length;

		if (fault->kind == FAULT_PAUSE && fault->target == host &&
		    since > -fault->length &&
		    since <= PAUSE_GRACE * run->period)
			return true;
	}
	return false;
}

static void range_check(struct run *run, const struct world *world,
			unsigned host, const struct outlook *outlook)
{
	double allowance = lie_allowance(run, world, host);

	run->result->checks++;
	run->result->allowed += allowance > 0;
	run->result->excused += outlook->outside > 0;
	if (outlook->outside > allowance)
		run_fail(run, world, host,
			 "is %s, and UTC is %.3g s outside its range",
			 node_state_name(outlook->estimate.state),
			 outlook->outside);
}

static void error_check(struct run *run, const struct world *world,
			unsigned host, const struct outlook *outlook)
{
	double usual = run->hosts[host].up_since > run->error_from
			       ? run->control.worst_early
			       : run->control.worst_error;
	double limit = ERROR_RATIO * usual + run->hidden_error;

	/* A node may coast on a false time that claimed to be precise. */
	if (run->hosts[host].lie_until)
		limit += run->small_lie;
	run->result->errors++;
	run->result->worst_error =
		fmax(run->result->worst_error, fabs(outlook->error) / limit);
	if (fabs(outlook->error) > limit)
		run_fail(run, world, host,
			 "has an error of %.3g s, and the limit is %.3g s",
			 outlook->error, limit);
}

static void sample_check(struct run *run, const struct world *world,
			 unsigned host, const struct outlook *outlook)
{
	unsigned *gap = &run->hosts[host].gap;

	run->result->due++;
	run->result->missed += !outlook->estimate.feed;
	*gap = outlook->estimate.feed ? 0 : *gap + 1;
	if (*gap > GAP_LIMIT * run->period)
		run_fail(
			run, world, host,
			"is %s, with no sample for %u s although it can reach its sources",
			node_state_name(outlook->estimate.state), *gap);
}

static void host_check(struct run *run, const struct world *world,
		       unsigned host, bool reached)
{
	struct outlook outlook = world_outlook(world, host);
	unsigned second = world->second, start_up = START_UP * run->period;
	bool well = outlook.estimate.feed && outlook.outside == 0 &&
		    outlook.estimate.state == NODE_SYNCHRONISED;

	/* A liar hears its own lies back, so it too must start afresh. */
	if (!outlook.up || outlook.estimate.state == NODE_STARTING ||
	    outlook.estimate.state == NODE_UNSYNCHRONISED ||
	    world->hosts[host].faults.active[FAULT_LIE])
		run->hosts[host].up_since = second;
	/* A node keeps its range until it has won another vote. */
	if (lie_allowance(run, world, host) > 0 &&
	    outlook.estimate.state != NODE_SYNCHRONISED)
		run->hosts[host].lie_until = second + LIE_LINGERS * run->period;
	if (!reached)
		run->hosts[host].reached_since = second;
	if (!well && second > run->calm_from)
		run->result->recovery =
			(second - run->calm_from + run->period - 1) /
			run->period;
	if (!well && second == run->scenario->settle)
		run_fail(run, world, host, "is still %s",
			 node_state_name(outlook.estimate.state));
	if (host_just_paused(run, world, host))
		return;
	if (outlook.estimate.valid)
		range_check(run, world, host, &outlook);
	if (outlook.estimate.feed &&
	    second >= run->hosts[host].up_since + start_up &&
	    second >= run->error_from)
		error_check(run, world, host, &outlook);
	if (second >= run->hosts[host].reached_since + start_up)
		sample_check(run, world, host, &outlook);
	else
		run->hosts[host].gap = 0;
}

int campaign_check(const struct scenario *scenario, uint64_t seed,
		   struct campaign_result *result)
{
	struct run run = { .scenario = scenario,
			   .period = scenario_period(scenario),
			   .error_from = scenario->settle,
			   .result = result };
	struct world *world;
	int status;

	memset(result, 0, sizeof *result);
	run.calm_from = scenario->settle - CAMPAIGN_RECOVERY * run.period;
	for (unsigned i = 0; i < scenario->fault_count; i++)
		run.error_from = (unsigned)fmin(run.error_from,
						scenario->faults[i].start);
	if (scenario->fault_count && fault_dishonest(scenario->faults[0].kind))
		run.lie = &scenario->faults[0];
	if (control_run(&run, seed))
		return -1;
	run.hidden_error = hidden_error(scenario);
	if (run.lie)
		run.small_lie = small_lie(&run);
	world = world_for(scenario, seed);
	status = world ? 0 : -1;
	while (!status && !result->failure[0] &&
	       world->second < scenario->settle) {
		unsigned reached;

		status = world_step(world);
		reached = campaign_reach(world);
		if (run.lie)
			lie_follow(&run, world);
		for (unsigned i = 0; i < scenario->node_count; i++)
			host_check(&run, world, i, reached >> i & 1);
	}
	world_destroy(world);
	return status;
}
