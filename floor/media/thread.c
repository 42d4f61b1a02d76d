#include "floor/media/thread.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/base/util.h"
#include "lib/base/worker.h"

#define PULSE_S 1.0
#define AUDIO_PERIOD_S 0.002
#define AUDIO_BATCH 16 /* a floor message waits for no more packets than these */
#define TIME_SLICE_NS 300000
#define SLOW_MAIL_PERIOD_S 0.02

struct stop_message {
	struct mailbox_message message;
	struct media_thread *thread;
};

static void read_clock(struct media_thread *thread)
{
	thread->woke_us = clock_mono_us();
	thread->now_ms = thread->woke_us / 1000;
}

static void on_wake(UNUSED struct ev_loop *loop, ev_check *watcher, UNUSED int events)
{
	read_clock(CONTAINER_OF(watcher, struct media_thread, clock));
}

static void on_pulse(UNUSED struct ev_loop *loop, ev_timer *watcher, UNUSED int events)
{
	struct media_thread *thread = CONTAINER_OF(watcher, struct media_thread, pulse);

	thread->shared->heartbeat_ms = thread->now_ms;
}

static void on_mail(UNUSED struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
	mailbox_deliver(CONTAINER_OF(watcher, struct media_thread, mail)->mailbox);
}

static size_t deliver_slow_mail(struct pacer *pacer)
{
	return mailbox_deliver(CONTAINER_OF(pacer, struct media_thread, slow_mail)->slow_mailbox);
}

static size_t read_audio(struct pacer *pacer)
{
	struct media_thread *thread = CONTAINER_OF(pacer, struct media_thread, audio);
	struct epoll_event events[AUDIO_BATCH];
	void *ready[AUDIO_BATCH];
	int count = epoll_wait(thread->audio_poll, events, AUDIO_BATCH, 0);

	if (count <= 0)
		return 0;
	for (int i = 0; i < count; i++)
		ready[i] = events[i].data.ptr;
	thread->context.read_audio(ready, (size_t)count);
	return (size_t)count;
}

bool media_thread_watch_audio(struct media_thread *thread, int fd, void *data)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = data };

	return epoll_ctl(thread->audio_poll, EPOLL_CTL_ADD, fd, &event) == 0;
}

/* Closing would not do while a child process has yet to drop its copy of the descriptor. */
void media_thread_forget_audio(struct media_thread *thread, int fd)
{
	epoll_ctl(thread->audio_poll, EPOLL_CTL_DEL, fd, NULL);
}

static void on_stop(struct mailbox_message *message)
{
	ev_break(CONTAINER_OF(message, struct stop_message, message)->thread->loop, EVBREAK_ALL);
}

/*
 * From Linux 6.12, a thread with a shorter time slice gets the processor sooner when it wakes,
 * though no more of it. That needs no privilege, and older kernels ignore it.
 */
static void shorten_time_slice(void)
{
	struct {
		uint32_t size, policy;
		uint64_t flags;
		int32_t nice;
		uint32_t priority;
		uint64_t runtime_ns, deadline_ns, period_ns;
	} attributes = { 0 }; /* sched_setattr(2); the C library does not declare it */

	if (syscall(SYS_sched_getattr, 0, &attributes, sizeof(attributes), 0) != 0 ||
	    attributes.policy != SCHED_OTHER)
		return;
	attributes.runtime_ns = TIME_SLICE_NS;
	syscall(SYS_sched_setattr, 0, &attributes, 0);
}

static void *run(void *argument)
{
	struct media_thread *thread = argument;

	shorten_time_slice();
	ev_run(thread->loop, 0);
	return NULL;
}

static int make_loop(struct media_thread *thread)
{
	thread->audio_poll = epoll_create1(EPOLL_CLOEXEC);
	if (thread->audio_poll < 0)
		return errno;
	thread->loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
	if (!thread->loop)
		return EMFILE;
	read_clock(thread);
	thread->shared->heartbeat_ms = thread->now_ms;

	ev_check_init(&thread->clock, on_wake);
	ev_set_priority(&thread->clock, EV_MAXPRI);
	ev_check_start(thread->loop, &thread->clock);
	ev_timer_init(&thread->pulse, on_pulse, PULSE_S, PULSE_S);
	ev_timer_start(thread->loop, &thread->pulse);
	/* Before packets: a peer may use new addresses or keys as soon as it has been answered. */
	ev_io_init(&thread->mail, on_mail, mailbox_fd(thread->mailbox), EV_READ);
	ev_set_priority(&thread->mail, EV_MAXPRI - 1);
	ev_io_start(thread->loop, &thread->mail);
	pacer_start(&thread->audio, thread->loop, thread->audio_poll, AUDIO_PERIOD_S, read_audio);
	pacer_start(&thread->slow_mail, thread->loop, mailbox_fd(thread->slow_mailbox),
		    SLOW_MAIL_PERIOD_S, deliver_slow_mail);
	return 0;
}

int media_thread_start(struct thread_handle *handle, unsigned number,
		       const struct thread_context *context)
{
	char name[16];
	int err;

	if ((err = mailbox_new(&handle->mailbox)) != 0 ||
	    (err = mailbox_new(&handle->slow_mailbox)) != 0)
		return err;
	if (!(handle->shared = calloc(1, sizeof(*handle->shared))) ||
	    !(handle->thread = malloc(sizeof(*handle->thread))))
		return ENOMEM;
	*handle->thread = (struct media_thread){ .context = *context,
						 .shared = handle->shared,
						 .mailbox = handle->mailbox,
						 .slow_mailbox = handle->slow_mailbox };
	if ((err = make_loop(handle->thread)) != 0)
		return err;
	text_format(name, sizeof(name), "media-%u", number);
	err = thread_start(&handle->id, name, run, handle->thread);
	handle->running = err == 0;
	return err;
}

/* The slow messages before it may have posted others, which it has to follow. */
static void on_stop_due(struct mailbox_message *message)
{
	message->deliver = on_stop;
	mailbox_post(CONTAINER_OF(message, struct stop_message, message)->thread->mailbox, message);
}

void media_thread_stop(struct thread_handle *handle)
{
	struct stop_message stop = { { .deliver = on_stop_due }, handle->thread };

	if (!handle->running)
		return;
	mailbox_post(handle->slow_mailbox, &stop.message);
	pthread_join(handle->id, NULL);
	handle->running = false;
}

void media_thread_free(struct thread_handle *handle)
{
	struct media_thread *thread = handle->thread;

	mailbox_free(handle->slow_mailbox);
	mailbox_free(handle->mailbox);
	if (thread && thread->audio_poll >= 0)
		close(thread->audio_poll);
	if (thread && thread->loop)
		ev_loop_destroy(thread->loop);
	free(thread);
	free(handle->shared);
}
