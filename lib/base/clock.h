/* Time. Deadlines use the monotonic clock; what is stored or shown uses the wall clock. */
#ifndef LIB_BASE_CLOCK_H
#define LIB_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

#define CLOCK_TEXT_SIZE 32

int64_t clock_mono_us(void);
int64_t clock_mono_ms(void);
int64_t clock_wall_ms(void); /* since 1970 */

/*
 * For tests: every thread then reads CLOCK_MONOTONIC and CLOCK_REALTIME from this function. Call it
 * before any other thread starts.
 */
void clock_set_source(int64_t (*source_us)(clockid_t clock));

/* RFC 3339 in UTC with milliseconds. Returns out. */
const char *clock_format(int64_t wall_ms, char out[CLOCK_TEXT_SIZE]);

#endif
