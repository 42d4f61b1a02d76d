/* A timer that is told when it is due, as often as its owner likes. Monotonic milliseconds. */
#ifndef SERVER_COMMON_DEADLINE_H
#define SERVER_COMMON_DEADLINE_H

#include "lib/sip/loop.h"

#define NEVER INT64_MAX

struct deadline_timer {
	struct timer timer;
	int64_t due_ms;
	void (*expired)(struct deadline_timer *timer); /* may destroy it */
};

void deadline_timer_init(struct deadline_timer *timer, struct loop *loop,
			 void (*expired)(struct deadline_timer *timer));
void deadline_timer_destroy(struct deadline_timer *timer);
/* NEVER stops it. */
void deadline_timer_set(struct deadline_timer *timer, int64_t due_ms, int64_t now_ms);

static inline int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

#endif
