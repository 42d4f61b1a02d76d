/*
 * What the Redis thread tells the mailbox's thread, in order. It is a queue of its own, so that
 * start-up can wait for it without delivering anybody else's messages.
 */
#ifndef DB_CLUSTER_NEWS_H
#define DB_CLUSTER_NEWS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "lib/base/buf.h"
#include "lib/base/mailbox.h"

enum news_type {
	NEWS_CHANGES,   /* items that Redis holds, or that another node wrote */
	NEWS_ECHO,      /* items that this node wrote */
	NEWS_CATCH_UP,  /* all that Redis holds follows. Number: see replica_begin_catch_up */
	NEWS_SWEEP,     /* it has all come: take one step through the records that it lacked */
	NEWS_ISOLATED,  /* Redis has been away for node_timeout */
	NEWS_RUN,       /* number: this node's run */
	NEWS_INHERITED, /* the address's calls, to adopt. Number, here and below: the tenure */
	NEWS_STORED,    /* the address's calls, to correct from memory */
	NEWS_DEPOSED,   /* another node has claimed the address */
	NEWS_SETTLED    /* start-up need wait no longer. Body: why it must fail, if it must */
};

struct news {
	STAILQ_ENTRY(news) link;
	enum news_type type;
	int64_t number;
	struct buf body;
};

STAILQ_HEAD(news_list, news);

struct news_queue {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	struct news_list list; /* under the lock */
	struct mailbox *mailbox;
	struct mailbox_message message;
	atomic_bool posted;
};

/* Takes the body, which may be NULL. Returns NULL when out of memory. */
struct news *news_new(enum news_type type, int64_t number, struct buf *body);
void news_free(struct news *news);
void news_list_clear(struct news_list *list);

/* `deliver` gets queue->message, and calls news_take. */
void news_queue_init(struct news_queue *queue, struct mailbox *mailbox,
		     void (*deliver)(struct mailbox_message *message));

/* For any thread. The list is left empty. */
void news_post(struct news_queue *queue, struct news_list *list);
/* Has the message delivered, with or without news. */
void news_ring(struct news_queue *queue);

/* Moves all that waits to `list`. With `wait`, blocks until there is some. */
void news_take(struct news_queue *queue, struct news_list *list, bool wait);

#endif
