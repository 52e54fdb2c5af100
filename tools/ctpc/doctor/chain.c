#include "tools/ctpc/doctor/chain.h"

#include <stdarg.h>
#include <string.h>

#define TEXT_SIZE 1024
#define INDENT 18

static const struct {
	const char *name;
	enum tone tone;
} levels[] = {
	[LEVEL_OK] = { "ok", TONE_GOOD },
	[LEVEL_WARNING] = { "warning", TONE_UNSURE },
	[LEVEL_WAITING] = { "waiting", TONE_UNSURE },
	[LEVEL_BROKEN] = { "broken", TONE_BAD },
};

static const char *member(const json_t *link, const char *name)
{
	return json_string_value(json_object_get(link, name));
}

static enum level level_of(const json_t *link)
{
	enum level level = LEVEL_OK;

	while (strcmp(levels[level].name, member(link, "level")) != 0)
		level++;
	return level;
}

/* Names of files, users and processes are cleaned here, like ctpd's strings. */
__attribute__((format(printf, 3, 0))) static void
member_append(json_t *link, const char *name, const char *format,
	      va_list arguments)
{
	const char *before = member(link, name);
	char text[TEXT_SIZE];

	vsnprintf(text, sizeof text, format, arguments);
	for (char *at = text; *at; at++)
		*at = status_printable(*at);
	if (*text)
		json_object_set_new(link, name,
				    json_sprintf("%s%s%s", before,
						 *before ? " " : "", text));
}

struct chain chain_begin(const Status__Report *report)
{
	return (struct chain){ .report = report,
			       .subject = "",
			       .links = json_array() };
}

void chain_add(struct chain *chain, enum level level, const char *link,
	       const char *cause, const char *format, ...)
{
	json_t *added = json_pack("{ssssssssssss}", "link", link, "level",
				  levels[level].name, "subject", chain->subject,
				  "cause", cause, "message", "", "cure", "");
	va_list arguments;

	va_start(arguments, format);
	member_append(added, "message", format, arguments);
	va_end(arguments);
	json_array_append_new(chain->links, added);
	chain->counts[level]++;
}

void chain_cure(struct chain *chain, const char *format, ...)
{
	size_t last = json_array_size(chain->links) - 1;
	va_list arguments;

	va_start(arguments, format);
	member_append(json_array_get(chain->links, last), "cure", format,
		      arguments);
	va_end(arguments);
}

bool chain_healthy(const struct chain *chain)
{
	return !chain->counts[LEVEL_BROKEN] && !chain->counts[LEVEL_WAITING];
}

static json_t *findings_list(const struct chain *chain)
{
	json_t *findings = json_array(), *link;
	size_t i;

	for (enum level level = LEVEL_BROKEN; level != LEVEL_OK; level--)
		json_array_foreach(chain->links, i,
				   link) if (level_of(link) == level)
			json_array_append(findings, link);
	return findings;
}

json_t *chain_to_json(const struct chain *chain)
{
	return json_pack("{sbsosO}", "healthy", chain_healthy(chain),
			 "findings", findings_list(chain), "chain",
			 chain->links);
}

static void link_show(const struct screen *screen, const json_t *link)
{
	const char *subject = member(link, "subject");
	enum level level = level_of(link);

	text_paint(screen, levels[level].tone, 9, levels[level].name);
	fprintf(screen->out, "%-*s", INDENT - 9, member(link, "link"));
	text_wrap(screen, INDENT, NULL, "%s%s%s", subject, *subject ? ": " : "",
		  member(link, "message"));
	if (*member(link, "cure"))
		text_wrap(screen, INDENT, "           Cure:", "%s",
			  member(link, "cure"));
}

void chain_show(const struct screen *screen, const struct chain *chain)
{
	json_t *findings = findings_list(chain), *link;
	const char *subject;
	size_t i;

	json_array_foreach(chain->links, i, link) link_show(screen, link);
	fputc('\n', screen->out);
	link = json_array_get(findings, 0);
	subject = member(link, "subject");
	if (chain_healthy(chain) && link)
		fprintf(screen->out, "See the %u warning%s above.\n",
			chain->counts[LEVEL_WARNING],
			text_plural(chain->counts[LEVEL_WARNING]));
	if (chain_healthy(chain))
		fputs("Healthy.\n", screen->out);
	else
		text_wrap(screen, 0, "", "%s: %s%s%s%s.",
			  chain->counts[LEVEL_BROKEN]
				  ? "Not healthy. The first broken link"
				  : "Not healthy yet. Waiting for",
			  member(link, "link"), *subject ? " (" : "", subject,
			  *subject ? ")" : "");
	json_decref(findings);
}

const struct remedy *remedy_find(const struct remedy *list, const char *cause)
{
	while (list->cause && strcmp(list->cause, cause) != 0)
		list++;
	return list;
}
