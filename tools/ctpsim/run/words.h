/* Reads the lines, words and numbers of scenarios and traces. */
#ifndef TOOLS_CTPSIM_RUN_WORDS_H
#define TOOLS_CTPSIM_RUN_WORDS_H

#include <stdbool.h>
#include <stdio.h>

#define WORDS_LINE_SIZE 1024
#define WORDS_ERROR_SIZE 512

/** Set `in` and `name`, and zero the rest. */
struct words {
	FILE *in;
	const char *name; /* of the file, for errors; "" to say only "line N" */
	unsigned line;
	char text[WORDS_LINE_SIZE];
	char *rest;
	char error[WORDS_ERROR_SIZE]; /* the first; reading stops at it */
};

/** Moves to the next line that has a word. False at the end, or an error. */
bool words_next_line(struct words *words);

/** The next word, or "" at the end of the line. */
const char *words_next(struct words *words);

/** Takes the next word if it is this one, in any case. */
bool words_accept(struct words *words, const char *keyword);

/** These return `least` after an error. `what` names the value in it. */
double words_number(struct words *words, const char *what, double least,
		    double most);
unsigned words_whole(struct words *words, const char *what, double least,
		     double most);

/** Fails if the line has another word. */
void words_end(struct words *words);

__attribute__((format(printf, 2, 3))) void words_fail(struct words *words,
						      const char *format, ...);

/** Makes room for one more item in an array that only this call has grown. */
void *words_grow(struct words *words, void *array, size_t count, size_t size);

#endif
