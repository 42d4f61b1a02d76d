/*
 * A media thread as it sees itself: a libev loop, its mailboxes, its clock and its counters.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_THREAD_H
#define FLOOR_MEDIA_THREAD_H

#include <ev.h>

#include "floor/media/pacer.h"
#include "floor/media/thread_handle.h"

struct media_thread {
	struct thread_context context;
	struct ev_loop *loop;
	int64_t woke_us; /* when this turn of the loop began */
	int64_t now_ms;  /* the same */
	struct thread_shared *shared;

	struct mailbox *mailbox;
	struct mailbox *slow_mailbox;
	int audio_poll; /* an epoll set, so that audio can wait while floor messages do not */
	struct pacer audio, slow_mail;
	ev_io mail;
	ev_check clock;
	ev_timer pulse;
};

/* False if the kernel has no room. */
bool media_thread_watch_audio(struct media_thread *thread, int fd, void *data);
void media_thread_forget_audio(struct media_thread *thread, int fd);

#endif
