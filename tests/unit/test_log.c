#include <string.h>
#include <unistd.h>

#include "plugin/common/log.h"
#include "tests/unit/unit.h"

/* What `speak` logs into a pipe that is read only afterwards. */
static const char *logged_by(void (*speak)(void))
{
	static char text[8192];
	int saved = dup(STDERR_FILENO), ends[2];
	ssize_t length;

	CU_ASSERT_FATAL(!pipe(ends));
	dup2(ends[1], STDERR_FILENO);
	close(ends[1]);
	speak();
	dup2(saved, STDERR_FILENO);
	close(saved);
	length = read(ends[0], text, sizeof(text) - 1);
	close(ends[0]);
	text[length > 0 ? length : 0] = '\0';
	return text;
}

static unsigned lines_in(const char *text)
{
	unsigned count = 0;

	for (; *text; text++)
		count += *text == '\n';
	return count;
}

static void speak_in_escapes(void)
{
	log_warn("peer %s", "a\033[2J\nctpd: b\x9b");
}

TEST(log, names_stay_text)
{
	CU_ASSERT_STRING_EQUAL(logged_by(speak_in_escapes),
			       "ctpd: warning: peer a?[2J?ctpd: b?\n");
}

static void speak_without_end(void)
{
	for (int i = 0; i < 1000; i++)
		log_info("%5000d", i);
}

TEST(log, lines_are_cut_and_a_full_pipe_does_not_block)
{
	CU_ASSERT_EQUAL(strcspn(logged_by(speak_without_end), "\n"),
			LOG_LINE_MAX - 1);
}

static void speak_for_a_minute(void)
{
	struct log_limit limit = { 0 };

	for (nanos now = 0; now <= 60 * NANOS_PER_SECOND;
	     now += NANOS_PER_SECOND / 100)
		log_limited(&limit, now, "gps", "again");
}

TEST(log, a_flood_is_limited_and_counted)
{
	const char *text = logged_by(speak_for_a_minute);

	CU_ASSERT_EQUAL(lines_in(text), LOG_BURST + 6);
	CU_ASSERT_PTR_NOT_NULL(strstr(text, "gps: again (999 lines before"));
}
