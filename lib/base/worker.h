/* A thread for slow work. Jobs run in order, and each result comes back through a mailbox. */
#ifndef LIB_BASE_WORKER_H
#define LIB_BASE_WORKER_H

#include <pthread.h>
#include <stddef.h>

#include "lib/base/mailbox.h"

struct worker;

struct job {
	struct mailbox_message message;
	void (*run)(struct job *job);  /* on the worker's thread */
	void (*done)(struct job *job); /* afterwards, on the mailbox's thread; may free the job */
};

int worker_new(struct worker **workerp, const char *name, size_t max_waiting,
	       struct mailbox *results);
/* Runs the waiting jobs first. Their results are in the mailbox when this returns. */
void worker_free(struct worker *worker);

/* EAGAIN when max_waiting jobs wait already; the job then stays the caller's. */
int worker_submit(struct worker *worker, struct job *job);

/* Starts a named thread with every signal blocked. */
int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

#endif
