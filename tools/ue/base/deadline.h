/*
 * The handset's state machines own no clock. Each takes the time with every event, and tells the
 * earliest of its deadlines, in milliseconds on the monotonic clock.
 */
#ifndef TOOLS_UE_BASE_DEADLINE_H
#define TOOLS_UE_BASE_DEADLINE_H

#include <stdbool.h>
#include <stdint.h>

#define NEVER INT64_MAX

/* A timer with its counter, for a message that is sent until it is answered. */
struct repeat {
	int64_t due_ms;
	int64_t interval_ms;
	int64_t sent;
	int64_t limit;
};

int64_t earlier(int64_t a, int64_t b);

/* With the first send. */
void repeat_start(struct repeat *repeat, int64_t now_ms, int64_t interval_ms, int64_t limit);
/* When it is due: true to send again, or false, with the timer stopped, at the limit. */
bool repeat_again(struct repeat *repeat, int64_t now_ms);
void repeat_stop(struct repeat *repeat);

#endif
