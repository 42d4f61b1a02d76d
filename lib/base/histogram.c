#include "lib/base/histogram.h"

#include <stddef.h>

const int64_t histogram_bounds_us[HISTOGRAM_BOUNDS] = {
	50,    100,    250,    500,    1000,    2500,    5000,     10000,
	25000, 100000, 300000, 500000, 1000000, 3000000, 10000000, 30000000,
};

void histogram_observe(struct histogram *histogram, int64_t us)
{
	size_t bucket = 0;

	while (bucket < HISTOGRAM_BOUNDS && us > histogram_bounds_us[bucket])
		bucket++;
	histogram->counts[bucket]++;
	histogram->sum_us += us > 0 ? (uint64_t)us : 0;
}

void histogram_merge(struct histogram *total, const struct histogram *part)
{
	for (size_t bucket = 0; bucket <= HISTOGRAM_BOUNDS; bucket++)
		total->counts[bucket] += part->counts[bucket];
	total->sum_us += part->sum_us;
}
