/* One media thread: a libev loop, its mailbox, its clock and its counters. */
#ifndef FLOOR_MEDIA_THREAD_H
#define FLOOR_MEDIA_THREAD_H

#include <ev.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "floor/media/pacer.h"
#include "floor/media/stats.h"
#include "lib/base/mailbox.h"

/* Written by one thread and read by any, so that counting needs no locked instruction. */
typedef _Atomic uint64_t tally_t;

static inline void tally(tally_t *counter)
{
	atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + 1,
			      memory_order_relaxed);
}

/* Reads a packet from each of a few audio sockets, given by the data they were watched with. */
typedef void media_audio_fn(void *const *ready, size_t count);

struct media_thread {
	struct ev_loop *loop;
	struct mailbox *mailbox;
	struct mailbox *slow_mailbox; /* its messages may wait, and be overtaken */
	int64_t woke_us;              /* when this turn of the loop began */
	int64_t now_ms;               /* the same */

	_Atomic int64_t heartbeat_ms;
	tally_t floor_events[FLOOR_STAT_COUNT];
	tally_t relayed[MEDIA_CHANNELS];
	tally_t dropped[MEDIA_DROP_COUNT];
	struct histogram grant_time;

	unsigned calls; /* kept by the thread that opens them */

	pthread_t id;
	bool running;
	int audio_poll; /* an epoll descriptor, so that audio can wait while floor messages do not
			 */
	media_audio_fn *on_audio;
	struct pacer audio, slow_mail;
	ev_io mail;
	ev_check clock;
	ev_timer pulse;
	struct mailbox_message stop;
};

/* Start from zero. On failure too, media_thread_stop cleans up. */
int media_thread_start(struct media_thread *thread, unsigned number, media_audio_fn *on_audio);
/* Delivers what has been posted first. */
void media_thread_stop(struct media_thread *thread);

/* On the thread itself. False if the kernel has no room. */
bool media_thread_watch_audio(struct media_thread *thread, int fd, void *data);
void media_thread_forget_audio(struct media_thread *thread, int fd);

#endif
