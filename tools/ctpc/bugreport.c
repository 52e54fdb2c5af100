/* ctpc bugreport: all that a bug report needs, without positions or keys. */
#include "tools/ctpc/capture.h"
#include "tools/ctpc/client.h"
#include "tools/ctpc/commands.h"

#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define DEFAULT_CONFIG "/etc/ctpd/ctpd.conf"
#define PATIENCE 20.0

/* Of each CSV file: about half an hour on a small node. */
#define TAIL_SIZE (512 * 1024)

/*
 * ctpd itself logs neither, but another program's log or a pasted line may have
 * them: a key, an NMEA sentence, an NMEA coordinate, and one with a label.
 */
#define SECRETS                                                                \
	"[0-9a-f]{32,}|\\$[a-z]{4,6},.*|[0-9]{4,5}\\.[0-9]+, ?[nsew]\\b|"      \
	"\\b(lat|lon|latitude|longitude)[\"=: ]+[-+]?[0-9]+\\.[0-9]+"

struct bundle {
	FILE *out;
	regex_t secrets;
};

static void bundle_line(const struct bundle *bundle, const char *line)
{
	regmatch_t found;

	for (; !regexec(&bundle->secrets, line, 1, &found, 0);
	     line += found.rm_eo)
		fprintf(bundle->out, "%.*s[removed]", (int)found.rm_so, line);
	fprintf(bundle->out, "%s\n", line);
}

/* Takes over `text`, which may be NULL. A line ends at any byte of `cut`. */
static void bundle_add(const struct bundle *bundle, const char *title,
		       char *text, const char *cut)
{
	fprintf(bundle->out, "\n===== %s\n%s", title,
		text ? "" : "(not available)\n");
	for (char *rest = text, *line; (line = strsep(&rest, "\r\n"));) {
		line[strcspn(line, cut)] = '\0';
		if (*line)
			bundle_line(bundle, line);
	}
	free(text);
}

/* The last whole lines of a plain file, to be freed; or NULL. */
static char *file_tail(const char *path)
{
	struct stat info;
	FILE *file = !stat(path, &info) && S_ISREG(info.st_mode)
			     ? fopen(path, "re")
			     : NULL;
	char *text = file ? calloc(1, TAIL_SIZE + 1) : NULL;

	if (text && info.st_size > TAIL_SIZE &&
	    !fseeko(file, -TAIL_SIZE, SEEK_END))
		while (!feof(file) && !ferror(file) && fgetc(file) != '\n')
			continue;
	if (text)
		text[fread(text, 1, TAIL_SIZE, file)] = '\0';
	if (file)
		fclose(file);
	return text;
}

static void bundle_files(const struct bundle *bundle, const char *folder,
			 const char *pattern, const char *cut)
{
	char path[PATH_MAX];
	glob_t paths;

	snprintf(path, sizeof path, "%s/%s", folder, pattern);
	if (glob(path, 0, NULL, &paths))
		return;
	for (size_t i = 0; i < paths.gl_pathc; i++)
		bundle_add(bundle, paths.gl_pathv[i],
			   file_tail(paths.gl_pathv[i]), cut);
	globfree(&paths);
}

/* Without its comments, which is where people note an antenna's position. */
static void bundle_config(const struct bundle *bundle, const char *file)
{
	char copy[PATH_MAX];

	bundle_add(bundle, file, file_tail(file), "#");
	snprintf(copy, sizeof copy, "%s", file);
	bundle_files(bundle, dirname(copy), "conf.d/*.conf", "#");
}

static void bundle_view(const struct bundle *bundle, struct request request,
			const char *title, int (*run)(const struct request *))
{
	char *text = NULL;
	size_t size;

	request.screen = (struct screen){ .out = open_memstream(&text, &size),
					  .verbose = true };
	if (request.screen.out) {
		run(&request);
		fclose(request.screen.out);
	}
	bundle_add(bundle, title, text, "");
}

static void bundle_programs(const struct bundle *bundle)
{
	static const char *const commands[][10] = {
		{ "uname", "-srvm" },
		{ "chronyc", "-n", "-m", "tracking", "sources", "sourcestats" },
		{ "ntpq", "-n", "-c", "peers", "-c", "rv", "127.0.0.1" },
		{ "journalctl", "--no-pager", "--output=short-iso-precise",
		  "--lines=2000", "--unit=ctpd", "--unit=chrony",
		  "--unit=chronyd", "--unit=ntpsec", "--unit=ntpd-rs" },
	};

	for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
		bundle_add(bundle, commands[i][0],
			   capture(commands[i], PATIENCE), "");
}

int bugreport_run(const struct request *request)
{
	struct bundle bundle = { .out = request->screen.out };
	Status__Report *report;

	if (request->json)
		return usage_error("bugreport has no JSON form");
	if (regcomp(&bundle.secrets, SECRETS, REG_EXTENDED | REG_ICASE))
		return 1;
	fputs("Bug report from ctpc " PACKAGE_VERSION ", format 1\n"
	      "Keys, positions and comments are left out. Host names and addresses are not.\n",
	      bundle.out);
	report = client_fetch(request->rundir, CLIENT_PATIENCE);
	bundle_view(&bundle, *request, "ctpc doctor", doctor_run);
	if (report) {
		bundle_view(&bundle, *request, "ctpc status", status_run);
		bundle_view(&bundle, *request, "ctpc sources", sources_run);
		bundle_view(&bundle, *request, "ctpc peers", peers_run);
	}
	bundle_config(&bundle,
		      request->argument ? request->argument : DEFAULT_CONFIG);
	bundle_programs(&bundle);
	if (report && *report->node->logdir)
		bundle_files(&bundle, report->node->logdir, "*.csv", "");
	client_free(report);
	regfree(&bundle.secrets);
	return 0;
}
