#include "floor/media/pacer.h"

#include <stdbool.h>

#include "lib/base/util.h"

/* Watching an epoll descriptor anew walks all its sockets, so the choice is made seldom. */
#define REVIEW_S 0.25
#define ITEMS_TO_START 2.0 /* in a period */
#define ITEMS_TO_GO_ON 1.0

static bool should_pace(struct pacer *pacer, ev_tstamp now)
{
	bool is_paced = !ev_is_active(&pacer->readable);
	ev_tstamp elapsed_s = now - pacer->counting_since;

	/* libev's time is the wall clock, which may step back. */
	if (elapsed_s >= 0 && elapsed_s < REVIEW_S)
		return is_paced;

	double items = (double)pacer->count * pacer->period_s / elapsed_s;

	pacer->counting_since = now;
	pacer->count = 0;
	return items >= (is_paced ? ITEMS_TO_GO_ON : ITEMS_TO_START);
}

static void step(struct ev_loop *loop, struct pacer *pacer)
{
	size_t done = pacer->work(pacer);

	pacer->count += done;
	if (should_pace(pacer, ev_now(loop))) {
		ev_io_stop(loop, &pacer->readable);
		ev_timer_set(&pacer->timer, done > 0 ? 0 : pacer->period_s, 0);
		ev_timer_start(loop, &pacer->timer);
	} else {
		ev_io_start(loop, &pacer->readable);
	}
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
	step(loop, CONTAINER_OF(watcher, struct pacer, readable));
}

static void on_timer(struct ev_loop *loop, ev_timer *watcher, UNUSED int events)
{
	step(loop, CONTAINER_OF(watcher, struct pacer, timer));
}

void pacer_start(struct pacer *pacer, struct ev_loop *loop, int fd, ev_tstamp period_s,
		 pacer_work_fn *work)
{
	*pacer = (struct pacer){ .work = work,
				 .period_s = period_s,
				 .counting_since = ev_now(loop) };
	ev_init(&pacer->timer, on_timer);
	ev_set_priority(&pacer->timer, -1);
	ev_io_init(&pacer->readable, on_readable, fd, EV_READ);
	ev_set_priority(&pacer->readable, -1);
	ev_io_start(loop, &pacer->readable);
}
