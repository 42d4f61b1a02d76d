/* mailbox and worker. */
#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/util.h"
#include "lib/base/worker.h"

#define SENDERS 4
#define NOTES 5000
#define TIMEOUT_MS 20000

struct note {
	struct mailbox_message message;
	struct sender *sender;
};

struct sender {
	pthread_t thread;
	struct note notes[NOTES];
	size_t delivered;
};

struct test_job {
	struct job job;
	pthread_t ran_on;
	bool had_signals_blocked;
	int finished_as;
};

static struct mailbox *mailbox;
static sem_t started;
static sem_t may_finish;
static int count;

static bool has_mail(int timeout_ms)
{
	return poll(&(struct pollfd){ mailbox_fd(mailbox), POLLIN, 0 }, 1, timeout_ms) == 1;
}

static void take_note(struct mailbox_message *message)
{
	struct note *note = CONTAINER_OF(message, struct note, message);

	assert_ptr_equal(note, &note->sender->notes[note->sender->delivered++]);
}

static void *send_notes(void *argument)
{
	struct sender *sender = argument;

	for (size_t i = 0; i < NOTES; i++) {
		sender->notes[i] = (struct note){ { .deliver = take_note }, sender };
		mailbox_post(mailbox, &sender->notes[i].message);
	}
	return NULL;
}

static void every_message_wakes_the_owner_and_keeps_its_senders_order(void **state UNUSED)
{
	static struct sender senders[SENDERS];

	assert_int_equal(mailbox_new(&mailbox), 0);
	assert_false(has_mail(0));
	for (size_t i = 0; i < SENDERS; i++)
		assert_int_equal(
			thread_start(&senders[i].thread, "sender", send_notes, &senders[i]), 0);
	for (size_t total = 0; total < SENDERS * NOTES; total += mailbox_deliver(mailbox))
		assert_true(has_mail(TIMEOUT_MS));
	for (size_t i = 0; i < SENDERS; i++) {
		pthread_join(senders[i].thread, NULL);
		assert_int_equal(senders[i].delivered, NOTES);
	}
	assert_int_equal(mailbox_deliver(mailbox), 0);
	assert_false(has_mail(0));
	mailbox_free(mailbox);
}

static void post_again(struct mailbox_message *message)
{
	if (--count > 0)
		mailbox_post(mailbox, message);
}

static void a_message_posted_during_delivery_waits_for_the_next_round(void **state UNUSED)
{
	struct mailbox_message message = { .deliver = post_again };

	count = 4;
	assert_int_equal(mailbox_new(&mailbox), 0);
	mailbox_post(mailbox, &message);
	assert_int_equal(mailbox_deliver(mailbox), 1);
	assert_int_equal(count, 3);
	assert_true(has_mail(0));
	mailbox_free(mailbox);
	assert_int_equal(count, 0);
}

static void run_task(struct job *job)
{
	struct test_job *task = CONTAINER_OF(job, struct test_job, job);
	sigset_t blocked;

	pthread_sigmask(SIG_SETMASK, NULL, &blocked);
	task->had_signals_blocked = sigismember(&blocked, SIGTERM);
	task->ran_on = pthread_self();
	sem_post(&started);
	sem_wait(&may_finish);
}

static void finish_task(struct job *job)
{
	CONTAINER_OF(job, struct test_job, job)->finished_as = ++count;
}

static void a_worker_bounds_its_queue_and_finishes_it_in_order(void **state UNUSED)
{
	struct test_job tasks[4];
	struct worker *worker;

	count = 0;
	sem_init(&started, 0, 0);
	sem_init(&may_finish, 0, 0);
	for (size_t i = 0; i < ARRAY_LEN(tasks); i++)
		tasks[i] = (struct test_job){ .job = { .run = run_task, .done = finish_task } };
	assert_int_equal(mailbox_new(&mailbox), 0);
	assert_int_equal(worker_new(&worker, "worker", 2, mailbox), 0);
	assert_int_equal(worker_submit(worker, &tasks[0].job), 0);
	sem_wait(&started);
	assert_int_equal(worker_submit(worker, &tasks[1].job), 0);
	assert_int_equal(worker_submit(worker, &tasks[2].job), 0);
	assert_int_equal(worker_submit(worker, &tasks[3].job), EAGAIN);
	for (int i = 0; i < 3; i++)
		sem_post(&may_finish);
	worker_free(worker);
	assert_int_equal(count, 0);
	assert_int_equal(mailbox_deliver(mailbox), 3);
	for (int i = 0; i < 3; i++) {
		assert_int_equal(tasks[i].finished_as, i + 1);
		assert_false(pthread_equal(tasks[i].ran_on, pthread_self()));
		assert_true(tasks[i].had_signals_blocked);
	}
	assert_int_equal(tasks[3].finished_as, 0);
	mailbox_free(mailbox);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_message_wakes_the_owner_and_keeps_its_senders_order),
		cmocka_unit_test(a_message_posted_during_delivery_waits_for_the_next_round),
		cmocka_unit_test(a_worker_bounds_its_queue_and_finishes_it_in_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
