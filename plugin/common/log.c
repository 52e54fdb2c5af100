#include "plugin/common/log.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static bool in_child;
static char last_error[LOG_LINE_MAX];

const char *log_last_error(void)
{
	return last_error;
}

void log_become_child(void)
{
	in_child = true;
}

/* A child's socket never blocks; what the supervisor inherited may. */
static bool log_has_room(void)
{
	struct pollfd target = { .fd = STDERR_FILENO, .events = POLLOUT };

	return in_child || poll(&target, 1, 0) == 1;
}

__attribute__((format(printf, 2, 0))) static void
log_write(const char *level, const char *format, va_list arguments)
{
	char line[LOG_LINE_MAX];
	int saved = errno;
	size_t length = (size_t)snprintf(line, sizeof(line), "%s%s",
					 in_child ? "" : "ctpd: ", level);
	size_t start = length;

	vsnprintf(line + length, sizeof(line) - length, format, arguments);
	for (; line[length]; length++)
		if (line[length] < ' ' || line[length] > '~')
			line[length] = '?';
	if (!strcmp(level, "error: "))
		memcpy(last_error, line + start, length - start + 1);
	line[length++] = '\n';
	while (log_has_room() && write(STDERR_FILENO, line, length) < 0 &&
	       errno == EINTR)
		continue;
	errno = saved;
}

#define LOG_FUNCTION(name, level)                                              \
	void name(const char *format, ...)                                     \
	{                                                                      \
		va_list arguments;                                             \
                                                                               \
		va_start(arguments, format);                                   \
		log_write(level, format, arguments);                           \
		va_end(arguments);                                             \
	}

LOG_FUNCTION(log_info, "")
LOG_FUNCTION(log_warn, "warning: ")
LOG_FUNCTION(log_error, "error: ")

void log_limited(struct log_limit *limit, nanos now, const char *speaker,
		 const char *line)
{
	if (limit->spent_until < now)
		limit->spent_until = now;
	if (limit->spent_until - now > (LOG_BURST - 1) * LOG_PERIOD) {
		limit->withheld++;
		return;
	}
	limit->spent_until += LOG_PERIOD;
	if (limit->withheld)
		log_info("%s: %s (%u lines before this one were left out)",
			 speaker, line, limit->withheld);
	else
		log_info("%s: %s", speaker, line);
	limit->withheld = 0;
}
