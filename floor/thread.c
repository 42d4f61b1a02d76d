#include "floor/thread.h"

#include <errno.h>
#include <semaphore.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/base/util.h"
#include "lib/base/worker.h"

#define PULSE_S 1.0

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

static void on_stop(struct letter *letter)
{
	ev_break(CONTAINER_OF(letter, struct media_thread, stop)->loop, EVBREAK_ALL);
}

static void *run(void *argument)
{
	struct media_thread *thread = argument;

	ev_run(thread->loop, 0);
	return NULL;
}

int media_thread_start(struct media_thread *thread, unsigned number)
{
	char name[16];
	int err = mailbox_new(&thread->mailbox);

	if (err)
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

	text_format(name, sizeof(name), "media-%u", number);
	err = thread_start(&thread->id, name, run, thread);
	thread->running = err == 0;
	return err;
}

void media_thread_stop(struct media_thread *thread)
{
	if (thread->running) {
		thread->stop.deliver = on_stop;
		mailbox_post(thread->mailbox, &thread->stop);
		pthread_join(thread->id, NULL);
	}
	mailbox_free(thread->mailbox);
	if (thread->loop)
		ev_loop_destroy(thread->loop);
}

struct marker {
	struct letter letter;
	sem_t reached;
};

static void on_marker(struct letter *letter)
{
	sem_post(&CONTAINER_OF(letter, struct marker, letter)->reached);
}

void media_thread_catch_up(struct media_thread *thread)
{
	struct marker marker = { .letter.deliver = on_marker };

	sem_init(&marker.reached, 0, 0);
	mailbox_post(thread->mailbox, &marker.letter);
	while (sem_wait(&marker.reached) != 0)
		; /* a signal */
	sem_destroy(&marker.reached);
}
