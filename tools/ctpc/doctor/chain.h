/* The links between a receiver's port and the system clock, as examined. */
#ifndef TOOLS_CTPC_DOCTOR_CHAIN_H
#define TOOLS_CTPC_DOCTOR_CHAIN_H

#include "tools/ctpc/client.h"
#include "tools/ctpc/doctor/daemon.h"
#include "tools/ctpc/json.h"
#include "tools/ctpc/text.h"

enum level {
	LEVEL_OK,
	LEVEL_WARNING, /* time is right, but could be better or safer */
	LEVEL_WAITING, /* for another link, or for a few seconds more */
	LEVEL_BROKEN,
};

struct chain {
	const Status__Report *report;	      /* NULL if ctpd did not answer */
	const struct client_failure *failure; /* then perhaps why; or NULL */
	const struct daemon *daemon;	      /* NULL if it was not asked */
	const char *subject;		      /* of the links now being added */
	json_t *links;
	unsigned counts[LEVEL_BROKEN + 1];
};

/** An empty chain; release its `links` with json_decref(). */
struct chain chain_begin(const Status__Report *report);

/** Adds a link. `cause` is a word for programs, and "" with LEVEL_OK. */
__attribute__((format(printf, 5, 6))) void
chain_add(struct chain *chain, enum level level, const char *link,
	  const char *cause, const char *format, ...);

#define chain_ok(chain, link, ...)                                             \
	chain_add(chain, LEVEL_OK, link, "", __VA_ARGS__)

/** Adds a sentence to the cure of the last link. */
__attribute__((format(printf, 2, 3))) void chain_cure(struct chain *chain,
						      const char *format, ...);

bool chain_healthy(const struct chain *chain);

/** `healthy`, `findings` (the worst first) and the whole `chain`. */
json_t *chain_to_json(const struct chain *chain);
void chain_show(const struct screen *screen, const struct chain *chain);

/** Fixed advice, in a list that ends with a NULL cause and the fallback. */
struct remedy {
	const char *cause;
	const char *link;
	const char *cure;
};

const struct remedy *remedy_find(const struct remedy *list, const char *cause);

#endif
