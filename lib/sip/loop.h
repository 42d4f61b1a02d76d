/* The event loop of a program's main thread, on libev: timers and watched descriptors. */
#ifndef LIB_SIP_LOOP_H
#define LIB_SIP_LOOP_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include <ev.h>

struct loop;

/* Embedded in its owner. Zeroed memory may be given to timer_stop and timer_destroy. */
struct timer {
	struct loop *loop;
	ev_timer watcher;
	int64_t due_ms;
	bool is_running;
	TAILQ_ENTRY(timer) link;
	void (*expired)(struct timer *timer); /* may destroy the timer */
};

struct watch {
	struct loop *loop;
	ev_io watcher;
	void (*ready)(struct watch *watch);
};

int loop_new(struct loop **loopp);
void loop_free(struct loop *loop);

/* Runs until loop_stop. */
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);

/* For a test that moves the clock itself (lib/base/clock.h), in place of loop_run. */
/* Serves ready descriptors and the first timer that is due, without waiting. False if none was. */
bool loop_run_once(struct loop *loop);
/* When the first timer is due, or INT64_MAX. It looks at every timer. */
int64_t loop_next_due_ms(const struct loop *loop);

void timer_init(struct timer *timer, struct loop *loop, void (*expired)(struct timer *timer));
void timer_destroy(struct timer *timer);
/* Once, after_ms from now on the monotonic clock. Restarts a running timer. */
void timer_start(struct timer *timer, int64_t after_ms);
void timer_stop(struct timer *timer);

/* For reading. A regular file is always ready. Returns 0 or EBADF. */
int watch_start(struct watch *watch, struct loop *loop, int fd, void (*ready)(struct watch *watch));
void watch_want(struct watch *watch, bool reading, bool writing);
/* Does not close the descriptor. Accepts a zeroed or stopped watch. */
void watch_stop(struct watch *watch);

#endif
