/* Seeded random numbers for simulations and tests. Not for secrets. */
#ifndef TOOLS_CTPSIM_PRNG_H
#define TOOLS_CTPSIM_PRNG_H

#include <math.h>
#include <stdint.h>

/** SplitMix64. Any state is a good seed. */
struct prng {
	uint64_t state;
};

static inline uint64_t prng_next(struct prng *prng)
{
	uint64_t z = prng->state += UINT64_C(0x9e3779b97f4a7c15);

	z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
	return z ^ z >> 31;
}

/** An integer from 0 to count - 1. */
static inline unsigned prng_below(struct prng *prng, unsigned count)
{
	return (unsigned)((prng_next(prng) >> 32) * count >> 32);
}

/** Uniform between low and high, and never either. */
static inline double prng_uniform(struct prng *prng, double low, double high)
{
	double unit = ((double)(prng_next(prng) >> 12) + 0.5) * 0x1p-52;

	return low + (high - low) * unit;
}

static inline double prng_log_uniform(struct prng *prng, double low,
				      double high)
{
	return exp(prng_uniform(prng, log(low), log(high)));
}

static inline double prng_either_sign(struct prng *prng, double value)
{
	return prng_below(prng, 2) ? value : -value;
}

static inline double prng_exponential(struct prng *prng, double mean)
{
	return -mean * log(prng_uniform(prng, 0, 1));
}

/** The sum of `shape` exponentials, with the given total mean. */
static inline double prng_erlang(struct prng *prng, unsigned shape, double mean)
{
	double sum = 0;

	for (unsigned i = 0; i < shape; i++)
		sum += prng_exponential(prng, mean / shape);
	return sum;
}

static inline double prng_normal(struct prng *prng, double deviation)
{
	double radius = sqrt(prng_exponential(prng, 2));

	return deviation * radius * cos(prng_uniform(prng, 0, 2 * M_PI));
}

#endif
