#include "server/common/deadline.h"

#include "lib/base/util.h"

static void on_timer(struct timer *inner)
{
	struct deadline_timer *timer = CONTAINER_OF(inner, struct deadline_timer, timer);

	timer->due_ms = NEVER;
	timer->expired(timer);
}

void deadline_timer_init(struct deadline_timer *timer, struct loop *loop,
			 void (*expired)(struct deadline_timer *timer))
{
	timer_init(&timer->timer, loop, on_timer);
	timer->due_ms = NEVER;
	timer->expired = expired;
}

void deadline_timer_destroy(struct deadline_timer *timer)
{
	timer_destroy(&timer->timer);
}

void deadline_timer_set(struct deadline_timer *timer, int64_t due_ms, int64_t now_ms)
{
	if (due_ms == timer->due_ms)
		return;
	timer->due_ms = due_ms;
	if (due_ms == NEVER)
		timer_stop(&timer->timer);
	else
		timer_start(&timer->timer, due_ms - now_ms);
}
