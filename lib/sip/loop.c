#include "lib/sip/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/util.h"

struct loop {
	struct ev_loop *ev;
	TAILQ_HEAD(, timer) timers; /* that run, in the order of their start */
	uint64_t callbacks;
};

int loop_new(struct loop **loopp)
{
	struct loop *loop = calloc(1, sizeof(*loop));

	if (loop)
		loop->ev = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
	if (!loop || !loop->ev) {
		free(loop);
		return ENOMEM;
	}
	TAILQ_INIT(&loop->timers);
	*loopp = loop;
	return 0;
}

void loop_free(struct loop *loop)
{
	if (loop)
		ev_loop_destroy(loop->ev);
	free(loop);
}

void loop_run(struct loop *loop)
{
	ev_run(loop->ev, 0);
}

void loop_stop(struct loop *loop)
{
	ev_break(loop->ev, EVBREAK_ALL);
}

static void expire(struct timer *timer)
{
	timer_stop(timer);
	timer->loop->callbacks++;
	timer->expired(timer);
}

static struct timer *first_timer(const struct loop *loop)
{
	struct timer *first = NULL;
	struct timer *timer;

	TAILQ_FOREACH (timer, &loop->timers, link) {
		if (!first || timer->due_ms < first->due_ms)
			first = timer;
	}
	return first;
}

int64_t loop_next_due_ms(const struct loop *loop)
{
	const struct timer *first = first_timer(loop);

	return first ? first->due_ms : INT64_MAX;
}

bool loop_run_once(struct loop *loop)
{
	uint64_t before = loop->callbacks;

	ev_run(loop->ev, EVRUN_NOWAIT);
	if (loop_next_due_ms(loop) <= clock_mono_ms())
		expire(first_timer(loop));
	return loop->callbacks != before;
}

static void wake_after(struct timer *timer, int64_t after_ms)
{
	ev_now_update(timer->loop->ev);
	ev_timer_set(&timer->watcher, (double)after_ms / 1000, 0);
	ev_timer_start(timer->loop->ev, &timer->watcher);
}

/* libev only wakes the thread. lib/base/clock.h says whether the time has come. */
static void on_timer(struct ev_loop *ev UNUSED, ev_timer *watcher, int events UNUSED)
{
	struct timer *timer = CONTAINER_OF(watcher, struct timer, watcher);
	int64_t left_ms = timer->due_ms - clock_mono_ms();

	if (left_ms > 0)
		wake_after(timer, left_ms);
	else
		expire(timer);
}

void timer_init(struct timer *timer, struct loop *loop, void (*expired)(struct timer *timer))
{
	*timer = (struct timer){ .loop = loop, .expired = expired };
	ev_init(&timer->watcher, on_timer);
}

void timer_destroy(struct timer *timer)
{
	timer_stop(timer);
	timer->loop = NULL;
}

void timer_start(struct timer *timer, int64_t after_ms)
{
	if (!timer->loop)
		return;
	timer_stop(timer);
	if (after_ms < 0)
		after_ms = 0;
	if (__builtin_add_overflow(clock_mono_ms(), after_ms, &timer->due_ms))
		timer->due_ms = INT64_MAX;
	timer->is_running = true;
	TAILQ_INSERT_TAIL(&timer->loop->timers, timer, link);
	wake_after(timer, after_ms);
}

void timer_stop(struct timer *timer)
{
	if (!timer->is_running)
		return;
	timer->is_running = false;
	TAILQ_REMOVE(&timer->loop->timers, timer, link);
	ev_timer_stop(timer->loop->ev, &timer->watcher);
}

static void on_ready(struct ev_loop *ev UNUSED, ev_io *watcher, int events UNUSED)
{
	struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);

	watch->loop->callbacks++;
	watch->ready(watch);
}

int watch_start(struct watch *watch, struct loop *loop, int fd, void (*ready)(struct watch *watch))
{
	if (fcntl(fd, F_GETFD) < 0)
		return EBADF; /* libev would abort */
	*watch = (struct watch){ .loop = loop, .ready = ready };
	ev_io_init(&watch->watcher, on_ready, fd, EV_READ);
	ev_io_start(loop->ev, &watch->watcher);
	return 0;
}

void watch_want(struct watch *watch, bool reading, bool writing)
{
	int events = (reading ? EV_READ : 0) | (writing ? EV_WRITE : 0);

	if (events == (watch->watcher.events & (EV_READ | EV_WRITE)))
		return;
	ev_io_stop(watch->loop->ev, &watch->watcher);
	ev_io_set(&watch->watcher, watch->watcher.fd, events);
	if (events)
		ev_io_start(watch->loop->ev, &watch->watcher);
}

void watch_stop(struct watch *watch)
{
	if (watch->loop)
		ev_io_stop(watch->loop->ev, &watch->watcher);
	watch->loop = NULL;
}
