/* Faults of the vote that last a second or two, followed to the doctor. */
#include <string.h>

#include "plugin/engine/report/describe.h"
#include "tests/unit/cluster.h"
#include "tests/unit/unit.h"
#include "tools/ctpc/doctor/examine.h"

#define FINE 5e-6

struct packed {
	uint8_t bytes[8192];
	size_t length;
};

static void part_pack(const Status__Report *part, void *context)
{
	struct packed *packed = context;

	packed->length +=
		status__report__pack(part, packed->bytes + packed->length);
}

/* The reader sees nothing wrong throughout. */
static Status__Report *report_of(const struct cluster *cluster)
{
	static struct snapshot snapshot;
	struct receiver_settings settings = receiver_settings_default();
	struct node_config config = cluster_config(1);
	nanos now = cluster_raw(cluster, 0, 0);
	struct channel channel = { .heard = true, .last = now };
	struct packed packed = { 0 };

	snapshot = (struct snapshot){ .node = cluster->nodes[0],
				      .config = &config,
				      .raw = now };
	snapshot.receivers[0].settings = &settings;
	snapshot.receivers[0].channel = &channel;
	describe(&snapshot, part_pack, &packed);
	return status__report__unpack(NULL, packed.length, packed.bytes);
}

static bool finds(const struct cluster *cluster, const char *cause,
		  const char *cure)
{
	Status__Report *report = report_of(cluster);
	struct chain chain = { .report = report, .links = json_array() };
	bool found = false;

	examine_mesh(&chain);
	for (size_t i = 0; i < json_array_size(chain.links); i++) {
		const char *its_cause = "", *its_cure = "";

		json_unpack(json_array_get(chain.links, i), "{ssss}", "cause",
			    &its_cause, "cure", &its_cure);
		found |= !strcmp(its_cause, cause) && strstr(its_cure, cure);
	}
	json_decref(chain.links);
	status__report__free_unpacked(report, NULL);
	return found;
}

static void play(struct cluster *cluster, unsigned seconds, double error)
{
	while (seconds-- > 0) {
		cluster_read(cluster, 0, error, FINE, true);
		cluster_step(cluster);
	}
}

static void start(struct cluster *cluster)
{
	cluster_start(cluster, 1, cluster_config(1));
	play(cluster, 30, 0);
}

TEST(doctor, a_wild_reading_then_a_jump_then_health)
{
	struct cluster cluster;

	start(&cluster);
	CU_ASSERT(finds(&cluster, "", ""));
	play(&cluster, 1, 0.1);
	CU_ASSERT(finds(&cluster, "outlier", "widen the receiver's latency"));
	CU_ASSERT_EQUAL(cluster_report(&cluster, 0).estimate.state,
			NODE_UNSYNCHRONISED);
	play(&cluster, 1, 0.1);
	CU_ASSERT(finds(&cluster, "jumped", "do not pause"));
	CU_ASSERT_FALSE(finds(&cluster, "", ""));
	play(&cluster, 5, 0.1);
	CU_ASSERT(finds(&cluster, "", ""));
	cluster_stop(&cluster);
}

TEST(doctor, a_receiver_whose_readings_are_all_dropped)
{
	struct cluster cluster;

	start(&cluster);
	for (unsigned i = 1; i < 10; i++)
		play(&cluster, 1, 0.1 * i);
	CU_ASSERT(finds(&cluster, "no_readings", "`ctpc sources -v`"));
	cluster_stop(&cluster);
}
