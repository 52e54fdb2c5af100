/*
 * Reads the words of one directive. Private to plugin/config/. Whatever returns
 * an int returns -1 after a complaint. `what` names a value in complaints.
 */
#ifndef PLUGIN_CONFIG_PARSER_H
#define PLUGIN_CONFIG_PARSER_H

#include <sys/types.h>

#include "plugin/config/place.h"

#define INCLUDE_DEPTH_MAX 10

struct file_id {
	dev_t device;
	ino_t inode;
};

struct parser {
	struct config *config;
	struct complaint complaint;
	struct lines lines;
	unsigned line;	  /* a place, or the number of the argument */
	unsigned next;	  /* word */
	uint32_t options; /* a bit for each that this line has given */
	unsigned *given;  /* the place of each directive so far */

	bool may_include;
	unsigned file; /* the place of this file's line 0 */
	unsigned depth;
	struct file_id open[INCLUDE_DEPTH_MAX]; /* the files being read */
};

#define parser_fail(parser, ...)                                               \
	complain(&(parser)->complaint, (parser)->line, __VA_ARGS__)

/** Names an earlier place, for a complaint about this line. */
#define parser_place(parser, place)                                            \
	place_name((parser)->config, place, (parser)->line).text

bool parser_more(const struct parser *parser);

/** The next word, or NULL after a complaint that `what` needs `kind`. */
const char *parser_word(struct parser *parser, const char *what,
			const char *kind);

/** The next word's index in `words`, which ends with NULL, in any case. */
int parser_choice(struct parser *parser, const char *what,
		  const char *const words[]);

/** The same for the name of a directive. */
int parser_directive(struct parser *parser, const char *const words[]);

/** The same for an option, which a line may give once. */
int parser_option(struct parser *parser, const char *const words[]);

/** Takes the next word if it is `word`. */
bool parser_accept(struct parser *parser, const char *word);

int parser_integer(struct parser *parser, const char *what, unsigned low,
		   unsigned high, unsigned *value);
int parser_port(struct parser *parser, uint16_t *port);

/** `unit` is "seconds" or "ppm". */
int parser_number(struct parser *parser, const char *what, const char *unit,
		  double low, double high, double *value);

/** `size` counts the terminator. */
int parser_path(struct parser *parser, const char *what, char *path,
		size_t size);
int parser_name(struct parser *parser, char name[NAME_SIZE]);

/** Checks `length` bytes of a name or an address, and drops its brackets. */
int parser_host(struct parser *parser, const char *text, size_t length,
		char host[HOST_SIZE]);

/** Makes a name of any text, cutting it and replacing odd bytes. */
void name_from_text(char name[NAME_SIZE], const char *text);

/* The directives that have files of their own, after their first word. */
int parse_receiver(struct parser *parser);
int parse_peer(struct parser *parser);
int parse_server(struct parser *parser);
int parse_pool(struct parser *parser);
int parse_allow(struct parser *parser);
int parse_hwtimestamp(struct parser *parser);
int parse_listen(struct parser *parser);
int parse_include(struct parser *parser);

/* What is left to do for them after the last line. */
void name_receivers(struct config *config);
int check_peers(struct parser *parser);

/** Reads every directive. `argument` is the text's number, or 0 for a file. */
int parse_text(struct parser *parser, const char *text, size_t length,
	       unsigned argument);

/** config_parse(), with `include` if the `file` of the text is given. */
int parse_file(struct config *config, const char *path, const char *text,
	       size_t length, const struct file_id *file,
	       struct config_error *error);

#endif
