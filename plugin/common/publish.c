#include "plugin/common/publish.h"

#include "refclock/uptime.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* Writes the whole page, so that a full disk fails here and not as SIGBUS. */
static bool page_prepare(int fd)
{
	struct status_page page = { 0 };
	uint64_t boot = uptime_boot();
	struct stat info;

	if (fstat(fd, &info) < 0)
		return false;
	/* Root must not be led to write to a file that has another name. */
	if (!S_ISREG(info.st_mode) || info.st_nlink != 1) {
		errno = EEXIST;
		return false;
	}
	if ((info.st_mode & 07777) != 0644 && fchmod(fd, 0644) < 0)
		return false;
	if (pread(fd, &page, sizeof page, 0) == (ssize_t)sizeof page &&
	    page.magic == STATUS_PAGE_MAGIC &&
	    page.version == STATUS_PAGE_VERSION && page.boot == boot)
		return true;

	page = (struct status_page){ .magic = STATUS_PAGE_MAGIC,
				     .version = STATUS_PAGE_VERSION,
				     .boot = boot };
	errno = ENOSPC;
	return pwrite(fd, &page, sizeof page, 0) == (ssize_t)sizeof page;
}

int publisher_open(const char *rundir)
{
	char path[PATH_MAX];
	int fd;

	if (snprintf(path, sizeof path, "%s/" STATUS_PAGE_NAME, rundir) >=
	    (int)sizeof path) {
		errno = ENAMETOOLONG;
		return -1;
	}
	fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644);
	if (fd >= 0 && !page_prepare(fd)) {
		int error = errno;

		close(fd);
		errno = error;
		return -1;
	}
	return fd;
}

bool publisher_map(struct publisher *publisher, int fd, double holdover)
{
	void *page = mmap(NULL, sizeof *publisher->page, PROT_READ | PROT_WRITE,
			  MAP_SHARED, fd, 0);

	if (page == MAP_FAILED)
		return false;
	*publisher = (struct publisher){ .page = page, .holdover = holdover };
	return true;
}

static struct status_line line_from(const struct publisher *publisher,
				    const struct estimate *estimate)
{
	int64_t system = uptime_clock(CLOCK_REALTIME);

	system -= uptime_clock(CLOCK_MONOTONIC_RAW);
	return (struct status_line){
		.boot = publisher->page->boot,
		.slept = uptime_slept(),
		.system = system,
		.raw = estimate->raw,
		.utc = estimate->utc,
		.leap_raw = estimate->leap_raw,
		.holdover = nanos_from_seconds(publisher->holdover),
		.below = estimate->below * 1e9,
		.above = estimate->above * 1e9,
		.frequency = estimate->frequency,
		.drift = estimate->drift,
		.leap = estimate->leap,
		.valid = estimate->valid,
		.by_servers = estimate->by_servers,
	};
}

void publisher_write(struct publisher *publisher,
		     const struct estimate *estimate)
{
	struct status_line line;

	/* The previous engine's range holds until this one has its own. */
	publisher->spoken |= estimate->valid;
	line = publisher->spoken ? line_from(publisher, estimate)
				 : status_page_read(publisher->page);
	line.state = estimate->state;
	status_page_write(publisher->page, &line);
}

const struct status_page *publisher_watch(int fd)
{
	void *page = mmap(NULL, sizeof(struct status_page), PROT_READ,
			  MAP_SHARED, fd, 0);

	return page == MAP_FAILED ? NULL : page;
}

static bool line_sound(const struct status_line *line)
{
	return nanos_valid(line->raw) && nanos_valid(line->utc) &&
	       nanos_valid(line->leap_raw) && line->below >= 0 &&
	       line->above >= 0 && fabs(line->frequency) <= 1 &&
	       line->drift >= 0 && line->drift <= 1;
}

struct estimate publisher_recall(const struct status_page *page)
{
	struct status_line line = status_page_read(page);

	if (!line.valid || !line_sound(&line))
		return (struct estimate){ 0 };
	return (struct estimate){
		.state = (enum node_state)line.state,
		.valid = true,
		.by_servers = line.by_servers,
		.raw = line.raw,
		.utc = line.utc,
		.below = line.below / 1e9,
		.above = line.above / 1e9,
		.frequency = line.frequency,
		.drift = line.drift,
		.leap = line.leap,
		.leap_raw = line.leap_raw,
	};
}
