/* Durations counted in fixed buckets. One thread observes; any thread may read. */
#ifndef LIB_BASE_HISTOGRAM_H
#define LIB_BASE_HISTOGRAM_H

#include <stdatomic.h>
#include <stdint.h>

#define HISTOGRAM_BOUNDS 16

extern const int64_t histogram_bounds_us[HISTOGRAM_BOUNDS];

struct histogram {
	_Atomic uint64_t counts[HISTOGRAM_BOUNDS + 1]; /* not cumulative; the last is unbounded */
	_Atomic uint64_t sum_us;
};

void histogram_observe(struct histogram *histogram, int64_t us);
void histogram_merge(struct histogram *total, const struct histogram *part);

#endif
