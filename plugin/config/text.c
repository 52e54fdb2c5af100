#include "plugin/config/text.h"

#include <sodium.h>
#include <stdlib.h>
#include <unistd.h>

#include "proto/lines.h"

int text_read(struct text *text, int fd)
{
	ssize_t count = 1;

	*text = (struct text){ .bytes = malloc(LINES_FILE_MAX + 1) };
	while (text->bytes && count > 0 && text->length <= LINES_FILE_MAX) {
		count = read(fd, text->bytes + text->length,
			     LINES_FILE_MAX + 1 - text->length);
		text->length += count > 0 ? (size_t)count : 0;
	}
	return !text->bytes || count < 0 ? -1 : 0;
}

void text_free(struct text *text)
{
	if (text->bytes)
		sodium_memzero(text->bytes, text->length);
	free(text->bytes);
}
