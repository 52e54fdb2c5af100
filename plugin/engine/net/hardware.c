#include "plugin/engine/net/hardware.h"

#include <stdlib.h>
#include <unistd.h>

#define READ_INTERVAL (NANOS_PER_SECOND / 4)
#define SPEED_INTERVAL (2 * NANOS_PER_SECOND)

/* Until a line has this many readings, its error is still falling fast. */
#define READINGS_ENOUGH (PHC_READINGS / 2)

/* An older timestamp was latched for another packet. */
#define STAMP_AGE_MAX NANOS_PER_SECOND

/* Ethernet, UDP and the checksum, without IP. */
#define FRAME_OVERHEAD (14 + 8 + 4)

void hardware_init(struct hardware *hardware, struct timebase *timebase,
		   const struct nics *nics, const struct nic_fds *fds)
{
	hardware->wanted = nics->wanted;
	hardware->timebase = timebase;
	hardware->count = nics->count;
	for (unsigned i = 0; i < nics->count; i++)
		hardware->clocks[i] = (struct nic_clock){ .nic = &nics->of[i],
							  .fds = fds[i],
							  .speed_at = NEVER };
}

nanos hardware_deadline(const struct hardware *hardware)
{
	nanos deadline = NANOS_LIMIT;

	for (unsigned i = 0; i < hardware->count; i++) {
		const struct nic_clock *clock = &hardware->clocks[i];

		if (clock->fds.clock >= 0 &&
		    clock->read_at + READ_INTERVAL < deadline)
			deadline = clock->read_at + READ_INTERVAL;
	}
	return deadline;
}

static unsigned speed_read(int fd)
{
	char text[16] = "";
	long speed;

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		return 0;
	speed = strtol(text, NULL, 10);
	return speed > 0 && speed < INT32_MAX ? (unsigned)speed : 0;
}

/*
 * The margin lengthens both directions alike, so it widens the error bound and
 * leaves the estimate alone. It changes seldom, or it would be noise.
 */
static void clock_fit_margin(struct nic_clock *clock)
{
	nanos raw, error;

	if (clock->track.count < READINGS_ENOUGH ||
	    !phc_track_convert(&clock->track,
			       clock->track.readings[0].phc + READ_INTERVAL,
			       &raw, &error))
		return;
	if (error <= clock->margin && error > clock->margin / 4)
		clock->misfits = 0;
	else if (!clock->margin || ++clock->misfits > PHC_READINGS / 2)
		clock->margin = error * 3 / 2;
}

void hardware_follow(struct hardware *hardware, nanos now)
{
	for (unsigned i = 0; i < hardware->count; i++) {
		struct nic_clock *clock = &hardware->clocks[i];
		struct phc_reading reading;

		if (clock->fds.clock < 0 ||
		    now - clock->read_at < READ_INTERVAL)
			continue;
		clock->read_at = now;
		if (now - clock->speed_at >= SPEED_INTERVAL || !clock->speed) {
			clock->speed = speed_read(clock->fds.speed);
			clock->speed_at = now;
		}
		if (!clock->speed ||
		    !phc_read(clock->fds.clock, hardware->timebase, &reading))
			continue;
		phc_track_add(&clock->track, reading);
		clock_fit_margin(clock);
	}
}

/* hardware->count if there is none. */
static unsigned clock_find(const struct hardware *hardware, unsigned interface)
{
	unsigned i = 0;

	while (i < hardware->count &&
	       (!interface || hardware->clocks[i].nic->index != interface))
		i++;
	return i;
}

/*
 * Another program may step the clock at any time, so look after each timestamp.
 * An earlier look will not do: after a step back, a new timestamp seems old.
 */
static bool clock_unmoved(struct hardware *hardware,
			  const struct nic_clock *clock)
{
	struct phc_reading reading;

	return phc_glance(clock->fds.clock, hardware->timebase, &reading) &&
	       phc_track_agrees(&clock->track, reading);
}

static const struct nic_clock *
convert(struct hardware *hardware, const struct datagram *datagram, nanos *raw)
{
	unsigned index = clock_find(hardware, datagram->interface);
	const struct nic_clock *clock = &hardware->clocks[index];
	nanos error, age;

	if (!datagram->nic_stamp || index == hardware->count || !clock->speed ||
	    clock->track.count < READINGS_ENOUGH ||
	    !phc_track_convert(&clock->track, datagram->nic_stamp, raw,
			       &error) ||
	    error > clock->margin)
		return NULL;
	age = timebase_raw() - *raw;
	if (age < -error || age > STAMP_AGE_MAX ||
	    !clock_unmoved(hardware, clock))
		return NULL;
	return clock;
}

nanos hardware_departure(struct hardware *hardware, const struct datagram *copy)
{
	nanos raw;
	const struct nic_clock *clock = convert(hardware, copy, &raw);

	return clock ? raw - clock->margin : 0;
}

/*
 * A NIC timestamps the start of a frame, but a switch forwards it at its end.
 * Counting to the end keeps the directions equal where the two speeds differ.
 */
nanos hardware_arrival(struct hardware *hardware,
		       const struct datagram *datagram)
{
	nanos raw, bytes = (nanos)datagram->length + FRAME_OVERHEAD +
			   (address_is_ipv4(&datagram->from) ? 20 : 40);
	const struct nic_clock *clock = convert(hardware, datagram, &raw);

	return clock ? raw + clock->margin + bytes * 8000 / clock->speed : 0;
}

const char *hardware_fault(const struct hardware *hardware, unsigned interface)
{
	unsigned index = clock_find(hardware, interface);
	const struct nic_clock *clock = &hardware->clocks[index];

	/* Without a hardware timestamp, the port under a bond is not known. */
	if (index == hardware->count) {
		for (index = 0; index < hardware->count; index++)
			if (hardware->clocks[index].nic->fault[0])
				return hardware->clocks[index].nic->fault;
		return "its packets arrive without hardware timestamps";
	}
	if (clock->nic->fault[0])
		return clock->nic->fault;
	if (!clock->speed)
		return "the interface reports no link speed";
	if (clock->track.count < READINGS_ENOUGH)
		return "the NIC's clock cannot be read, or is being stepped";
	return "the NIC has stopped timestamping received packets";
}
