#include "floor/media/thread.h"

#include <errno.h>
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

	thread->heartbeat_ms = thread->now_ms;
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
	thread->on_audio(ready, (size_t)count);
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
	ev_break(CONTAINER_OF(message, struct media_thread, stop)->loop, EVBREAK_ALL);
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

int media_thread_start(struct media_thread *thread, unsigned number, media_audio_fn *on_audio)
{
	char name[16];
	int err;

	thread->on_audio = on_audio;
	thread->audio_poll = epoll_create1(EPOLL_CLOEXEC);
	if (thread->audio_poll < 0)
		return errno;
	if ((err = mailbox_new(&thread->mailbox)) != 0 ||
	    (err = mailbox_new(&thread->slow_mailbox)) != 0)
		return err;
	thread->loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
	if (!thread->loop)
		return EMFILE;
	read_clock(thread);
	thread->heartbeat_ms = thread->now_ms;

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

	text_format(name, sizeof(name), "media-%u", number);
	err = thread_start(&thread->id, name, run, thread);
	thread->running = err == 0;
	return err;
}

/* The slow messages before it may have posted others, which it has to follow. */
static void on_stop_due(struct mailbox_message *message)
{
	message->deliver = on_stop;
	mailbox_post(CONTAINER_OF(message, struct media_thread, stop)->mailbox, message);
}

void media_thread_stop(struct media_thread *thread)
{
	if (thread->running) {
		thread->stop.deliver = on_stop_due;
		mailbox_post(thread->slow_mailbox, &thread->stop);
		pthread_join(thread->id, NULL);
	}
	mailbox_free(thread->slow_mailbox);
	mailbox_free(thread->mailbox);
	if (thread->audio_poll >= 0)
		close(thread->audio_poll);
	if (thread->loop)
		ev_loop_destroy(thread->loop);
}
