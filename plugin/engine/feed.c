#include "plugin/engine/feed.h"

#include <errno.h>
#include <unistd.h>

#include "plugin/common/log.h"

/* A program that has written nothing for this long has stopped. */
#define RIVAL_MEMORY (5 * NANOS_PER_SECOND)

/*
 * chronyd keeps a silent source selected for as long as any other source's
 * history reaches back, which is hours, and a preferred one then blocks them
 * all. It does forget a source whose sample is older than the one before. So a
 * preferred output that stops repeats its last sample, dated a little earlier:
 * a recall. That has to come in a later poll, and be under two seconds old.
 */
#define RECALL_DELAY (NANOS_PER_SECOND * 3 / 10)
#define RECALL_BACKDATE (NANOS_PER_SECOND / 100)

void feed_init(struct feed *feed, const struct config *config,
	       const struct segment segments[MAX_SHMS],
	       struct snapshot *snapshot)
{
	*feed = (struct feed){ .config = config,
			       .count =
				       config->shm_count + config->sock_count };
	snapshot->output_count = feed->count;
	for (unsigned i = 0; i < feed->count; i++) {
		struct snapshot_output *report = &snapshot->outputs[i];

		feed->outputs[i].report = report;
		feed->outputs[i].fd = -1;
		feed->outputs[i].advice = advice_for(config, i);
		report->advice = &feed->outputs[i].advice;
		if (i < config->shm_count) {
			feed->outputs[i].segment = segments[i];
			if (segments[i].memory)
				feed->outputs[i].count =
					segment_count(&segments[i]);
			report->kind = OUTPUT_SHM;
			report->unit = config->shms[i].unit;
		} else {
			report->kind = OUTPUT_SOCK;
			report->path = config->socks[i - config->shm_count];
		}
	}
}

void feed_obey(struct feed *feed, const struct order *order,
	       const struct order_output *status)
{
	struct feed_output *output = &feed->outputs[order->index];
	struct snapshot_output *report = output->report;

	if (output->fd >= 0)
		close(output->fd);
	output->fd = order->fd;
	/* A new connection may lead to the same stalled daemon. */
	if (report->fault == OUTPUT_STALLED && status->fault == OUTPUT_OK)
		return;
	report->fault = status->fault;
	report->error = status->error;
	report->size = status->size;
	report->mode = status->mode;
	report->owner = status->owner;
}

static void feed_taken(struct feed *feed, unsigned index, nanos now)
{
	struct feed_output *output = &feed->outputs[index];

	if (!output->report->taken || output->unread >= FEED_UNREAD_LIMIT)
		log_info("%s: a time daemon is taking the samples",
			 output->advice.output);
	output->unread = 0;
	output->report->taken++;
	output->report->last_taken = now;
}

static void feed_unread(struct feed *feed, unsigned index)
{
	const struct advice *advice = &feed->outputs[index].advice;

	if (++feed->outputs[index].unread != FEED_UNREAD_LIMIT)
		return;
	if (index >= feed->config->shm_count)
		log_warn("%s: the time daemon has stalled", advice->output);
	else
		log_warn("%s: nobody reads the samples. A time daemon must run "
			 "with '%s' (chrony) or '%s' (ntpd). One in another "
			 "IPC namespace needs a sock output",
			 advice->output, advice->chrony, advice->ntpd);
}

static void feed_drop(struct snapshot_output *report)
{
	report->dropped[report->fault ? report->fault : OUTPUT_FAILED]++;
}

/* The daemon gets a mixture of both programs' samples, and cannot tell. */
static void feed_watch_rival(struct feed_output *output, nanos now)
{
	struct snapshot_output *report = output->report;
	int count = segment_count(&output->segment);

	if (count != output->count) {
		output->count = count;
		output->rivalled = now;
		if (report->fault != OUTPUT_OK)
			return;
		report->fault = OUTPUT_OTHER_WRITER;
		log_warn(
			"%s: another program, such as gpsd or a second ctpd, writes to the segment; stop it, or choose another unit",
			output->advice.output);
	} else if (report->fault == OUTPUT_OTHER_WRITER &&
		   now - output->rivalled > RIVAL_MEMORY) {
		report->fault = OUTPUT_OK;
	}
}

static void feed_collect(struct feed *feed, unsigned index, nanos now)
{
	struct feed_output *output = &feed->outputs[index];
	bool untouched = segment_withdraw(&output->segment);

	feed_watch_rival(output, now);
	if (output->waiting && untouched)
		feed_unread(feed, index);
	else if (output->waiting)
		feed_taken(feed, index, now);
	output->waiting = false;
}

static void feed_segment(struct feed_output *output,
			 const struct sample *sample)
{
	output->waiting = output->segment.memory &&
			  sample_fits(sample, output->segment.narrow);
	if (!output->waiting) {
		feed_drop(output->report);
		return;
	}
	segment_write(&output->segment, sample);
	output->count = segment_count(&output->segment);
	output->report->written++;
}

static void feed_sock(struct feed *feed, unsigned index,
		      const struct sample *sample, nanos now)
{
	struct feed_output *output = &feed->outputs[index];
	struct snapshot_output *report = output->report;
	union sock_datagram datagram;
	size_t length = sock_encode(&datagram, sample, SAMPLE_NARROW);

	if (output->fd < 0 || !sample_fits(sample, SAMPLE_NARROW)) {
		feed_drop(report);
		return;
	}
	if (write(output->fd, &datagram, length) >= 0) {
		report->fault = OUTPUT_OK;
		report->error = 0;
		report->written++;
		feed_taken(feed, index, now);
		return;
	}
	report->error = errno;
	report->fault = errno == EAGAIN ? OUTPUT_STALLED : OUTPUT_REFUSED;
	feed_drop(report);
	feed_unread(feed, index);
	/* A daemon that seems stalled may have a successor on the same path. */
	feed->lost_socks |= 1U << index;
}

static void feed_send(struct feed *feed, unsigned index,
		      const struct sample *sample, nanos now)
{
	if (index < feed->config->shm_count)
		feed_segment(&feed->outputs[index], sample);
	else
		feed_sock(feed, index, sample, now);
}

static void feed_log_gate(const struct feed_output *output,
			  const struct estimate *estimate)
{
	const struct advice *advice = &output->advice;

	if (output->gate.open)
		log_info(
			"%s: sending samples: the error bound is within its maxerror %g",
			advice->output, advice->maxerror);
	else if (estimate->feed)
		log_warn(
			"%s: stops sending samples: the error bound is above its maxerror %g",
			advice->output, advice->maxerror);
}

static void feed_output(struct feed *feed, unsigned index,
			struct estimate estimate, nanos system)
{
	struct feed_output *output = &feed->outputs[index];
	struct snapshot_output *report = output->report;
	bool before = report->feeding;

	report->feeding = estimate.feed;
	if (output->advice.own_maxerror) {
		report->feeding = gate_pass(&output->gate, &estimate,
					    output->advice.maxerror);
		if (report->feeding != before)
			feed_log_gate(output, &estimate);
	}
	if (report->feeding) {
		output->recall_due = 0;
		output->last = sample_make(&estimate, system);
		feed_send(feed, index, &output->last, estimate.raw);
		return;
	}
	report->withheld += estimate.feed;
	if (before && output->advice.preferred)
		output->recall_due = estimate.raw + RECALL_DELAY;
}

void feed_write(struct feed *feed, const struct estimate *estimate,
		nanos system)
{
	struct estimate smooth = smoother_apply(
		&feed->smoother, estimate, feed->config->receiver_count > 0);

	for (unsigned i = 0; i < feed->count; i++) {
		if (feed->outputs[i].segment.memory)
			feed_collect(feed, i, estimate->raw);
		feed_output(feed, i, smooth, system);
	}
}

nanos feed_recall(struct feed *feed, nanos now)
{
	nanos next = NANOS_LIMIT;

	for (unsigned i = 0; i < feed->count; i++) {
		struct feed_output *output = &feed->outputs[i];

		if (output->recall_due > now) {
			next = output->recall_due;
		} else if (output->recall_due) {
			output->recall_due = 0;
			output->last.system -= RECALL_BACKDATE;
			output->last.utc -= RECALL_BACKDATE;
			feed_send(feed, i, &output->last, now);
		}
	}
	return next;
}
