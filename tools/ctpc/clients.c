/* ctpc clients: one row for each client of this host. */
#include "tools/ctpc/client.h"
#include "tools/ctpc/commands.h"
#include "tools/ctpc/json.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define NAME_WIDTH 16
#define ADDRESS_WIDTH 23

/* Far more than today's table has, since a later ctpd may raise its limit. */
#define PAGES_MAX 4096

/* Other users of the control socket turn the pages too, so some come twice. */
#define TRIES_PER_PAGE 20

/** Each report lists one page of the clients. */
struct listing {
	Status__Report *pages[PAGES_MAX];
	const Status__Report *last;
	size_t count;
	Status__Client **clients;
};

static unsigned page_count(const Status__Report *report)
{
	unsigned pages = report->serving ? report->serving->pages : 1;

	return pages < 1 ? 1 : pages < PAGES_MAX ? pages : PAGES_MAX;
}

static bool listing_whole(const struct listing *listing)
{
	for (unsigned page = 0; page < page_count(listing->last); page++)
		if (!listing->pages[page])
			return false;
	return true;
}

static bool listing_fetch(struct listing *listing, const char *rundir)
{
	unsigned tries = 0;

	do {
		Status__Report *report = client_fetch(rundir, CLIENT_PATIENCE);
		unsigned page;

		if (!report)
			return false;
		page = report->serving ? report->serving->page % PAGES_MAX : 0;
		client_free(listing->pages[page]);
		listing->last = listing->pages[page] = report;
		if (listing_whole(listing))
			return true;
	} while (++tries < TRIES_PER_PAGE * page_count(listing->last));
	errno = EBUSY;
	return false;
}

static int client_compare(const void *a, const void *b)
{
	const Status__Client *first = *(Status__Client *const *)a;
	const Status__Client *second = *(Status__Client *const *)b;

	return strverscmp(first->address, second->address);
}

static bool listing_sort(struct listing *listing)
{
	unsigned pages = page_count(listing->last);
	size_t room = 1;

	for (unsigned page = 0; page < pages; page++)
		room += listing->pages[page]->n_clients;
	listing->clients = calloc(room, sizeof(Status__Client *));
	if (!listing->clients)
		return false;
	for (unsigned page = 0; page < pages; page++)
		for (size_t i = 0; i < listing->pages[page]->n_clients; i++)
			listing->clients[listing->count++] =
				listing->pages[page]->clients[i];
	qsort(listing->clients, listing->count, sizeof(Status__Client *),
	      client_compare);
	return true;
}

static void listing_print_json(FILE *out, const struct listing *listing)
{
	Status__Report all = STATUS__REPORT__INIT;
	json_t *report;

	all.n_clients = listing->count;
	all.clients = listing->clients;
	report = report_to_json(&all);
	print_json(out, json_incref(json_object_get(report, "clients")));
	json_decref(report);
}

static void client_show(const struct screen *screen,
			const Status__Client *client)
{
	/* An IPv6 address may need a line of its own. */
	text_name(screen, ADDRESS_WIDTH, client->address);
	fprintf(screen->out, "%-*.*s %10u  ", NAME_WIDTH,
		screen->verbose ? INT16_MAX : NAME_WIDTH,
		*client->name ? client->name : "-", client->key);
	text_paint(screen, client->synchronised ? TONE_GOOD : TONE_UNSURE, 6,
		   client->synchronised ? "yes" : "no");
	fprintf(screen->out, " %10s %10s\n", text_span(client->interval).text,
		text_span(client->last_heard).text);
}

static void listing_show(const struct screen *screen,
			 const struct listing *listing)
{
	const Status__Serving *serving = listing->last->serving;
	char lead[96];

	if (!serving) {
		fputs("No clients are allowed; see allow in ctpd.conf(5).\n",
		      screen->out);
		return;
	}
	if (listing->count) {
		text_paint(screen, TONE_HEADING, 0,
			   "Address                Name                    Key"
			   "  Synced   Interval Last heard");
		fputc('\n', screen->out);
	}
	for (size_t i = 0; i < listing->count; i++)
		client_show(screen, listing->clients[i]);
	fprintf(screen->out, "%zu client%s, of at most %u.\n", listing->count,
		text_plural(listing->count), serving->limit);
	snprintf(lead, sizeof lead, "%" PRIu64 " answered, ",
		 serving->requests);
	text_counts(screen, lead, serving->dropped, serving->n_dropped);
}

int clients_run(const struct request *request)
{
	static struct listing listing;
	bool whole = listing_fetch(&listing, request->rundir) &&
		     listing_sort(&listing);

	if (!whole && errno == EBUSY)
		fputs("ctpc: ctpd is too busy with other queries to list all its clients; try again.\n",
		      stderr);
	else if (!whole)
		client_complain(request->rundir, errno);
	else if (request->json)
		listing_print_json(request->screen.out, &listing);
	else
		listing_show(&request->screen, &listing);
	free(listing.clients);
	for (unsigned page = 0; page < PAGES_MAX; page++)
		client_free(listing.pages[page]);
	return !whole;
}
