/* The offsets here are those of the daemons' own structures. */
#include <math.h>
#include <string.h>

#include "plugin/common/sample.h"
#include "tests/unit/unit.h"

static const struct sample example = {
	.system = INT64_C(1800000000123456789),
	.utc = INT64_C(1800000001000000999),
	.leap = 2,
	.precision = -17,
};

static int32_t int_at(const void *memory, size_t offset)
{
	int32_t value;

	memcpy(&value, (const char *)memory + offset, sizeof(value));
	return value;
}

static int64_t seconds_at(const void *memory, size_t offset, bool narrow)
{
	int64_t value;

	memcpy(&value, (const char *)memory + offset, sizeof(value));
	return narrow ? int_at(memory, offset) : value;
}

/* `at` has the offsets of the two stamps' seconds and microseconds. */
static void check_segment(bool narrow, const size_t at[4])
{
	int64_t memory[12] = { 0 };
	struct segment segment = { memory, narrow };
	size_t leap = at[3] + 4;

	segment_write(&segment, &example);
	CU_ASSERT_EQUAL(int_at(memory, 0), 1);
	CU_ASSERT_EQUAL(int_at(memory, 4), 2);
	CU_ASSERT_EQUAL(seconds_at(memory, at[0], narrow), 1800000001);
	CU_ASSERT_EQUAL(int_at(memory, at[1]), 0);
	CU_ASSERT_EQUAL(seconds_at(memory, at[2], narrow), 1800000000);
	CU_ASSERT_EQUAL(int_at(memory, at[3]), 123456);
	CU_ASSERT_EQUAL(int_at(memory, leap), 2);
	CU_ASSERT_EQUAL(int_at(memory, leap + 4), -17);
	CU_ASSERT_EQUAL(int_at(memory, leap + 12), 1);
	CU_ASSERT_EQUAL(int_at(memory, leap + 16), 999);
	CU_ASSERT_EQUAL(int_at(memory, leap + 20), 123456789);
	for (size_t spare = leap + 24; spare < sizeof(memory); spare += 4)
		CU_ASSERT_EQUAL(int_at(memory, spare), 0);

	CU_ASSERT(segment_withdraw(&segment));
	CU_ASSERT_EQUAL(int_at(memory, leap + 12), 0);
	CU_ASSERT(!segment_withdraw(&segment));
}

TEST(sample, shm_with_a_64_bit_time_t)
{
#ifdef __i386__
	CU_ASSERT_EQUAL(sizeof(struct shm_wide), 88);
	check_segment(false, (size_t[]){ 8, 16, 20, 28 });
#else
	CU_ASSERT_EQUAL(sizeof(struct shm_wide), 96);
	check_segment(false, (size_t[]){ 8, 16, 24, 32 });
#endif
}

TEST(sample, shm_with_a_32_bit_time_t)
{
	CU_ASSERT_EQUAL(sizeof(struct shm_narrow), 80);
	check_segment(true, (size_t[]){ 8, 12, 16, 20 });
}

TEST(sample, sock_in_both_widths)
{
	for (int narrow = 0; narrow < 2; narrow++) {
		size_t width = narrow ? 4 : 8;
		union sock_datagram datagram;
		double offset;

		CU_ASSERT_EQUAL(sock_encode(&datagram, &example, narrow),
				2 * width + 24);
		CU_ASSERT_EQUAL(seconds_at(&datagram, 0, narrow), 1800000000);
		CU_ASSERT_EQUAL(seconds_at(&datagram, width, narrow), 123456);
		memcpy(&offset, (char *)&datagram + 2 * width, sizeof(offset));
		CU_ASSERT_DOUBLE_EQUAL(offset, 0.876544210, 1e-12);
		CU_ASSERT_EQUAL(int_at(&datagram, 2 * width + 8), 0);
		CU_ASSERT_EQUAL(int_at(&datagram, 2 * width + 12), 2);
		CU_ASSERT_EQUAL(int_at(&datagram, 2 * width + 20), 0x534f434b);
	}
}

TEST(sample, a_narrow_layout_ends_in_2038)
{
	struct sample late = example;

	late.utc = (INT32_MAX + INT64_C(1)) * NANOS_PER_SECOND;
	CU_ASSERT(sample_fits(&example, true));
	CU_ASSERT(sample_fits(&late, false));
	CU_ASSERT(!sample_fits(&late, true));
}

static int precision(double below, double above, double noise)
{
	struct estimate estimate = { .below = below,
				     .above = above,
				     .noise = noise };

	return sample_make(&estimate, 0).precision;
}

TEST(sample, precision_covers_the_range)
{
	CU_ASSERT_EQUAL(precision(1e-6, 50e-6, 1e-7), -14);
	CU_ASSERT_EQUAL(precision(0x1p-10, 0, 1e-7), -10);
	CU_ASSERT_EQUAL(precision(0, 0, 0), -30);
	CU_ASSERT_EQUAL(precision(0.85, 0.1, 0.01), 0);
	CU_ASSERT_EQUAL(precision(INFINITY, INFINITY, 1e-6), -19);
	CU_ASSERT_EQUAL(precision(INFINITY, INFINITY, 0), -19);
}

TEST(sample, leap_is_coded_as_in_ntp)
{
	CU_ASSERT_EQUAL(sample_make(&(struct estimate){ .leap = 0 }, 0).leap,
			0);
	CU_ASSERT_EQUAL(sample_make(&(struct estimate){ .leap = 1 }, 0).leap,
			1);
	CU_ASSERT_EQUAL(sample_make(&(struct estimate){ .leap = -1 }, 0).leap,
			2);
}
