#include "refclock/search.h"

/* More than any partial message, in a time that spans a whole cycle. */
#define PLENTY 200
#define CYCLE 1.2

/* At too low a rate only a few bytes come. */
#define PATIENCE 2.5

/* Settings that have worked are kept for longer. */
#define LOYALTY 3

/* Factory settings first. Trimble uses odd parity. */
static const struct line_setting usual[] = {
	{ 9600, PARITY_NONE },	 { 115200, PARITY_NONE },
	{ 38400, PARITY_NONE },	 { 4800, PARITY_NONE },
	{ 9600, PARITY_ODD },	 { 115200, PARITY_ODD },
	{ 19200, PARITY_NONE },	 { 57600, PARITY_NONE },
	{ 230400, PARITY_NONE }, { 460800, PARITY_NONE },
};

#define USUAL (sizeof usual / sizeof *usual)

/*
 * The usual ones, then for each parity the standard rates followed by the usual
 * ones again, so that a late starter is not kept waiting. Baud 0 past the end.
 */
static struct line_setting candidate(unsigned index)
{
	static const enum parity parities[] = { PARITY_ODD, PARITY_NONE,
						PARITY_EVEN };

	for (unsigned p = 0; p < sizeof parities / sizeof *parities; p++) {
		if (index < USUAL)
			return usual[index];
		index -= (unsigned)USUAL;
		for (unsigned i = 0; baud_standard(i); i++)
			if (index-- == 0)
				return (struct line_setting){ baud_standard(i),
							      parities[p] };
	}
	return (struct line_setting){ 0, PARITY_AUTO };
}

static bool search_allows(const struct search *search, struct line_setting line)
{
	struct line_setting wanted = search->wanted;

	return line.baud && (!wanted.baud || wanted.baud == line.baud) &&
	       (wanted.parity == PARITY_AUTO || wanted.parity == line.parity);
}

static void search_advance(struct search *search, unsigned baud)
{
	struct line_setting line;

	do {
		line = candidate(search->next++);
		if (!line.baud)
			search->next = 0;
	} while (!search_allows(search, line) || (baud && line.baud != baud));
	search->line = line;
}

void search_init(struct search *search,
		 const struct receiver_settings *settings, unsigned hint,
		 bool has_rate)
{
	*search = (struct search){ .wanted = { settings->baud,
					       settings->parity } };
	if (!has_rate) {
		search->line.parity = PARITY_NONE;
		return;
	}
	if (settings->baud || !baud_supported(hint))
		hint = 0;
	search_advance(search, hint);
	if (hint)
		search->next = 0;
}

void search_bytes(struct search *search, size_t count, nanos now)
{
	if (!search->unparsed)
		search->unparsed_since = now;
	if (search->unparsed <= PLENTY)
		search->unparsed += count;
}

void search_message(struct search *search)
{
	search->found = true;
	search->unparsed = 0;
}

bool search_step(struct search *search, nanos now)
{
	double waited = nanos_to_seconds(now - search->unparsed_since);
	bool plenty = search->unparsed > PLENTY;
	struct line_setting old = search->line;

	if (!search->unparsed || !old.baud ||
	    (search->found ? !plenty || waited < LOYALTY * PATIENCE
			   : waited < (plenty ? CYCLE : PATIENCE)))
		return false;
	if (search->found)
		search->next = 0;
	search->found = false;
	search->unparsed = 0;
	search_advance(search, 0);
	return search->line.baud != old.baud ||
	       search->line.parity != old.parity;
}
