#include "lib/base/worker.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>

#include "lib/base/util.h"

struct worker {
	pthread_t thread;
	struct mailbox *results;
	size_t max_waiting;

	pthread_mutex_t lock; /* guards the rest */
	pthread_cond_t changed;
	struct mailbox_message *first;
	struct mailbox_message **last;
	size_t waiting;
	bool stopping;
};

int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	sigset_t all;
	sigset_t before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	int err = pthread_create(thread, NULL, run, argument);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (!err)
		pthread_setname_np(*thread, name);
	return err;
}

static void report_done(struct mailbox_message *message)
{
	struct job *job = CONTAINER_OF(message, struct job, message);

	job->done(job);
}

static struct mailbox_message *wait_for_job(struct worker *worker)
{
	pthread_mutex_lock(&worker->lock);
	while (!worker->first && !worker->stopping)
		pthread_cond_wait(&worker->changed, &worker->lock);

	struct mailbox_message *message = worker->first;

	if (message) {
		worker->first = message->next;
		if (!worker->first)
			worker->last = &worker->first;
		worker->waiting--;
	}
	pthread_mutex_unlock(&worker->lock);
	return message;
}

static void *run_jobs(void *argument)
{
	struct worker *worker = argument;
	struct mailbox_message *message;

	while ((message = wait_for_job(worker)) != NULL) {
		struct job *job = CONTAINER_OF(message, struct job, message);

		job->run(job);
		message->deliver = report_done;
		mailbox_post(worker->results, message);
	}
	return NULL;
}

static void destroy(struct worker *worker)
{
	pthread_cond_destroy(&worker->changed);
	pthread_mutex_destroy(&worker->lock);
	free(worker);
}

int worker_new(struct worker **workerp, const char *name, size_t max_waiting,
	       struct mailbox *results)
{
	struct worker *worker = calloc(1, sizeof(*worker));

	if (!worker)
		return ENOMEM;
	worker->results = results;
	worker->max_waiting = max_waiting;
	worker->last = &worker->first;
	pthread_mutex_init(&worker->lock, NULL);
	pthread_cond_init(&worker->changed, NULL);

	int err = thread_start(&worker->thread, name, run_jobs, worker);

	if (err)
		destroy(worker);
	else
		*workerp = worker;
	return err;
}

void worker_free(struct worker *worker)
{
	if (!worker)
		return;
	pthread_mutex_lock(&worker->lock);
	worker->stopping = true;
	pthread_cond_signal(&worker->changed);
	pthread_mutex_unlock(&worker->lock);
	pthread_join(worker->thread, NULL);
	destroy(worker);
}

int worker_submit(struct worker *worker, struct job *job)
{
	int err = EAGAIN;

	pthread_mutex_lock(&worker->lock);
	if (worker->waiting < worker->max_waiting) {
		job->message.next = NULL;
		*worker->last = &job->message;
		worker->last = &job->message.next;
		worker->waiting++;
		pthread_cond_signal(&worker->changed);
		err = 0;
	}
	pthread_mutex_unlock(&worker->lock);
	return err;
}
