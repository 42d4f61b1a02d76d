/*
 * Watches a descriptor for work that can wait a moment. Waking a thread costs more than relaying a
 * packet, so while work arrives much faster than once a period, it is collected by a timer instead.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_PACER_H
#define FLOOR_MEDIA_PACER_H

#include <ev.h>
#include <stddef.h>

struct pacer;

/* Does a little of what waits, and says how many items. It is called again until that is none. */
typedef size_t pacer_work_fn(struct pacer *pacer);

struct pacer {
	pacer_work_fn *work;
	ev_tstamp period_s;
	ev_io readable; /* active unless the timer is */
	ev_timer timer;
	ev_tstamp counting_since;
	size_t count;
};

/* The work has a lower priority than the loop's ordinary watchers. */
void pacer_start(struct pacer *pacer, struct ev_loop *loop, int fd, ev_tstamp period_s,
		 pacer_work_fn *work);

#endif
