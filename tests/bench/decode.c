/* How fast the decoders and the epoch builder take bytes, in processor time. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "refclock/epoch.h"
#include "refclock/stream.h"
#include "tools/ctpsim/prng.h"
#include "tools/ctpsim/receiver/compose.h"

#define SIZE (1 << 22)
#define PASSES 8
#define TARGET 50.0

static uint8_t bytes[SIZE];

static void hear(void *context, const struct notice *notice)
{
	struct epoch epoch;

	if (notice->damaged)
		return;
	epochs_close(context, notice, &epoch);
	epochs_add(context, notice);
}

static double measure(const char *name)
{
	struct receiver_settings settings = receiver_settings_default();
	static struct stream stream;
	struct epochs epochs;
	clock_t start = clock();
	double speed;

	epochs_init(&epochs, GPS_EPOCH, &settings);
	for (unsigned i = 0; i < PASSES; i++)
		stream_feed(&stream, bytes, SIZE, hear, &epochs);
	speed = 1e-6 * SIZE * PASSES * CLOCKS_PER_SEC /
		(double)(clock() - start);
	printf("%-20s %6.0f MB/s\n", name, speed);
	return speed;
}

static void fill_epochs(enum dialect dialect)
{
	struct belief belief = { dialect, .gps_utc = 18,
				 .utc = 1800000000 * NANOS_PER_SECOND };
	static struct composition out;

	for (size_t at = 0; at < SIZE; at += out.length) {
		belief.utc += NANOS_PER_SECOND;
		out.length = 0;
		compose_epoch(&out, &belief);
		memcpy(bytes + at, out.bytes,
		       out.length < SIZE - at ? out.length : SIZE - at);
	}
}

int main(void)
{
	static const char *const names[] = { "NMEA", "NMEA, ZDA only", "UBX",
					     "TSIP", "TSIP v1" };
	/* The longest frames that can be announced, as densely as they can. */
	static const uint8_t header[] = { 0xb5, 0x62, 0xf8, 0x01 };
	struct prng prng = { 1 };
	double slowest = INFINITY;

	for (unsigned dialect = 0; dialect <= DIALECT_TSIP_V1; dialect++) {
		fill_epochs((enum dialect)dialect);
		slowest = fmin(slowest, measure(names[dialect]));
	}
	for (size_t i = 0; i < SIZE; i++)
		bytes[i] = (uint8_t)prng_next(&prng);
	slowest = fmin(slowest, measure("noise"));
	for (size_t i = 0; i < SIZE; i++)
		bytes[i] = i % 6 < 2 ? header[i % 6] : header[2 + i % 2];
	slowest = fmin(slowest, measure("false UBX headers"));
	printf("The slowest %s the target of %.0f MB/s.\n",
	       slowest >= TARGET ? "meets" : "misses", TARGET);
	return slowest < TARGET;
}
