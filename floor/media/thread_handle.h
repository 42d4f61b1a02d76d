/*
 * A media thread as the SIP thread sees it. thread.c implements it. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_THREAD_HANDLE_H
#define FLOOR_MEDIA_THREAD_HANDLE_H

#include <pthread.h>
#include <stdbool.h>

#include "floor/media/shared.h"
#include "lib/base/mailbox.h"

struct media_thread;
struct own_ports;

/* What every media thread is given a copy of. */
struct thread_context {
	struct mailbox *sip_mailbox;
	/* Takes the message of a struct media_event, on the SIP thread. */
	void (*deliver_event)(struct mailbox_message *message);
	/* Reads a packet from each of a few audio sockets, given by the data they were watched
	 * with. */
	void (*read_audio)(void *const *ready, size_t count);
	const struct own_ports *own_ports;
};

struct thread_handle {
	struct media_thread *thread; /* opaque here */
	pthread_t id;
	bool running;
	struct mailbox *mailbox;
	struct mailbox *slow_mailbox; /* its messages may wait, and be overtaken */
	struct thread_shared *shared;
};

/* Start from zero. On failure too, media_thread_free cleans up. */
int media_thread_start(struct thread_handle *handle, unsigned number,
		       const struct thread_context *context);
/* Delivers what has been posted first. The caller may then act in the thread's place. */
void media_thread_stop(struct thread_handle *handle);
/* Once it has stopped. */
void media_thread_free(struct thread_handle *handle);

#endif
