/*
 * Replication events, from the Redis thread to the mailbox's, in order. They have their own queue,
 * so that start-up can wait for it without delivering anybody else's messages.
 */
#ifndef DB_REDIS_EVENTS_H
#define DB_REDIS_EVENTS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "lib/base/buf.h"
#include "lib/base/mailbox.h"

enum repl_event_type {
	REPL_CHANGES,  /* records that Redis holds, or that another node wrote */
	REPL_ECHO,     /* records that this node wrote */
	REPL_CATCH_UP, /* all that Redis holds follows. Number: see replica_begin_catch_up */
	REPL_SWEEP,    /* it has all come: take one step through the records that it lacked */
	REPL_ISOLATED, /* Redis has been away for node_timeout */
	REPL_RUN,      /* number: this node's run */

	/* The number of these is the lease's epoch. */
	REPL_CALLS_TO_ADOPT,   /* the address's stored calls */
	REPL_CALLS_TO_CORRECT, /* the same, when memory is right and the store may not be */
	REPL_LEASE_LOST,       /* another node has claimed the address */
	REPL_READY             /* start-up need wait no longer. Body: why it must fail, if so */
};

struct repl_event {
	STAILQ_ENTRY(repl_event) link;
	enum repl_event_type type;
	int64_t number;
	struct buf body;
};

STAILQ_HEAD(repl_event_list, repl_event);

struct repl_event_queue {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	struct repl_event_list list; /* under the lock */
	struct mailbox *mailbox;
	struct mailbox_message message;
	atomic_bool posted;
};

/* Takes the body, which may be NULL. Returns NULL when out of memory. */
struct repl_event *repl_event_new(enum repl_event_type type, int64_t number, struct buf *body);
void repl_event_free(struct repl_event *event);
void repl_event_list_clear(struct repl_event_list *list);

/* `deliver` gets queue->message, and calls repl_event_delivered first. */
void repl_event_queue_init(struct repl_event_queue *queue, struct mailbox *mailbox,
			   void (*deliver)(struct mailbox_message *message));
void repl_event_delivered(struct repl_event_queue *queue);

/* For any thread. The list is left empty. */
void repl_event_post(struct repl_event_queue *queue, struct repl_event_list *list);
/* Has the message delivered, with or without events. */
void repl_event_notify(struct repl_event_queue *queue);

/* Moves all that waits to `list`. With `wait`, blocks until there is some. */
void repl_event_take(struct repl_event_queue *queue, struct repl_event_list *list, bool wait);

#endif
