#include "lib/sip/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "lib/base/util.h"

struct loop {
	struct ev_loop *ev;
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

static void on_timer(struct ev_loop *ev UNUSED, ev_timer *watcher, int events UNUSED)
{
	struct timer *timer = CONTAINER_OF(watcher, struct timer, watcher);

	timer->expired(timer);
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
	ev_now_update(timer->loop->ev);
	ev_timer_set(&timer->watcher, after_ms > 0 ? (double)after_ms / 1000 : 0, 0);
	ev_timer_start(timer->loop->ev, &timer->watcher);
}

void timer_stop(struct timer *timer)
{
	if (timer->loop)
		ev_timer_stop(timer->loop->ev, &timer->watcher);
}

static void on_ready(struct ev_loop *ev UNUSED, ev_io *watcher, int events UNUSED)
{
	struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);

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
