/* The `include` directive. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "plugin/config/parser.h"
#include "plugin/config/text.h"

#define WILDCARDS "*?["

/* Each character of a folder's name may need a backslash. */
#define PATTERN_SIZE (3 * CONFIG_PATH_SIZE)

static int list_full(struct parser *parser)
{
	return parser_fail(
		parser,
		"the paths of the included files are longer than the limit of %d bytes in all; join some of the files",
		CONFIG_INCLUDES_SIZE);
}

static int check_file(struct parser *parser, const char *path,
		      const struct stat *file)
{
	if (S_ISDIR(file->st_mode))
		return parser_fail(
			parser,
			"%.200s is a folder; write \"include %.200s/*.conf\"",
			path, path);
	if (!S_ISREG(file->st_mode))
		return parser_fail(parser, "%s is not a plain file", path);
	for (unsigned i = 0; i < parser->depth; i++)
		if (parser->open[i].device == file->st_dev &&
		    parser->open[i].inode == file->st_ino)
			return parser_fail(
				parser,
				"include loop: %s is already being read; remove this line or narrow its pattern",
				path);
	if (parser->depth == INCLUDE_DEPTH_MAX)
		return parser_fail(
			parser,
			"includes are nested more than the limit of %d files deep",
			INCLUDE_DEPTH_MAX);
	return 0;
}

static int read_file(struct parser *parser, const char *path, struct text *text,
		     struct stat *file)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	int status;

	if (fd < 0 || fstat(fd, file))
		status = parser_fail(parser, "cannot open %s: %s", path,
				     strerror(errno));
	else
		status = check_file(parser, path, file);
	if (!status && text_read(text, fd))
		status = parser_fail(parser, "cannot read %s: %s", path,
				     strerror(errno));
	if (fd >= 0)
		close(fd);
	return status;
}

static int include_file(struct parser *parser, const char *path)
{
	struct parser inner = *parser;
	struct text text = { 0 };
	struct stat file = { 0 };
	int status;

	for (const char *at = path; *at; at++)
		if ((unsigned char)*at < ' ')
			return parser_fail(
				parser,
				"the pattern matches a file with a control character in its name; rename it");
	inner.file = place_add_file(parser->config, path);
	status = inner.file ? read_file(parser, path, &text, &file)
			    : list_full(parser);
	if (!status) {
		inner.open[inner.depth++] =
			(struct file_id){ file.st_dev, file.st_ino };
		status = parse_text(&inner, text.bytes, text.length, 0);
		parser->complaint = inner.complaint;
	}
	text_free(&text);
	return status;
}

/* In byte order, whatever the locale. qsort() needs a forbidden system call. */
static void paths_sort(char **paths, size_t count)
{
	for (size_t i = 1; i < count; i++) {
		char *path = paths[i];
		size_t j = i;

		for (; j > 0 && strcmp(paths[j - 1], path) > 0; j--)
			paths[j] = paths[j - 1];
		paths[j] = path;
	}
}

/* A folder that is absent holds no files; one that is unreadable may. */
static int stops_search(const char *folder, int error)
{
	(void)folder;
	return error != ENOENT && error != ENOTDIR;
}

static int include_matches(struct parser *parser, const char *pattern)
{
	glob_t found = { 0 };
	int result = glob(pattern, GLOB_NOSORT, stops_search, &found);
	int status = 0;

	if (result && result != GLOB_NOMATCH)
		status = parser_fail(parser,
				     "cannot list the files of %.300s: %s",
				     pattern, strerror(errno));
	else if (found.gl_pathc > CONFIG_INCLUDES_SIZE / 2)
		status = list_full(parser);
	else
		paths_sort(found.gl_pathv, found.gl_pathc);
	for (size_t i = 0; !status && i < found.gl_pathc; i++)
		status = include_file(parser, found.gl_pathv[i]);
	globfree(&found);
	return status;
}

/* The including file's own folder is a name, and never a pattern. */
static void pattern_join(char pattern[PATTERN_SIZE], const char *folder,
			 int length, const char *word)
{
	size_t used = 0;

	for (int i = 0; i < length; i++) {
		if (strchr(WILDCARDS "\\", folder[i]))
			pattern[used++] = '\\';
		pattern[used++] = folder[i];
	}
	snprintf(pattern + used, PATTERN_SIZE - used, "%s", word);
}

int parse_include(struct parser *parser)
{
	const char *from = place_file(parser->config, parser->line);
	const char *slash = strrchr(from, '/');
	char word[CONFIG_PATH_SIZE], path[PATTERN_SIZE];
	size_t fixed;
	int folder;

	if (parser_path(parser, "include", word, sizeof(word)))
		return -1;
	if (parser_more(parser))
		return parser_fail(
			parser,
			"include takes one pattern; a path with spaces needs double quotes");
	if (!parser->may_include)
		return parser_fail(parser, "include cannot be used here");
	folder = slash && word[0] != '/' ? (int)(slash + 1 - from) : 0;
	if (snprintf(path, sizeof(path), "%.*s%s", folder, from, word) >=
	    CONFIG_PATH_SIZE)
		return parser_fail(
			parser,
			"the included path is longer than the limit of %d bytes",
			CONFIG_PATH_SIZE - 1);
	fixed = strcspn(word, WILDCARDS);
	if (!word[fixed])
		return include_file(parser, path);

	/* Files that come later must be readable at SIGHUP too. */
	path[(size_t)folder + fixed + 1] = '\0';
	if (!place_add_file(parser->config, path))
		return list_full(parser);
	pattern_join(path, from, folder, word);
	return include_matches(parser, path);
}
