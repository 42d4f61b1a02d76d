#include "db/redis/events.h"

#include <stdlib.h>

struct repl_event *repl_event_new(enum repl_event_type type, int64_t number, struct buf *body)
{
	struct repl_event *event = body && body->failed ? NULL : calloc(1, sizeof(*event));

	if (event) {
		event->type = type;
		event->number = number;
	}
	if (event && body) {
		event->body = *body;
		*body = (struct buf){ 0 };
	} else if (body) {
		buf_free(body);
	}
	return event;
}

void repl_event_free(struct repl_event *event)
{
	buf_free(&event->body);
	free(event);
}

void repl_event_list_clear(struct repl_event_list *list)
{
	for (struct repl_event *event = STAILQ_FIRST(list), *next; event; event = next) {
		next = STAILQ_NEXT(event, link);
		repl_event_free(event);
	}
	STAILQ_INIT(list);
}

void repl_event_queue_init(struct repl_event_queue *queue, struct mailbox *mailbox,
			   void (*deliver)(struct mailbox_message *message))
{
	*queue = (struct repl_event_queue){ .lock = PTHREAD_MUTEX_INITIALIZER,
					    .filled = PTHREAD_COND_INITIALIZER,
					    .mailbox = mailbox,
					    .message.deliver = deliver };
	STAILQ_INIT(&queue->list);
}

void repl_event_delivered(struct repl_event_queue *queue)
{
	queue->posted = false;
}

void repl_event_notify(struct repl_event_queue *queue)
{
	if (!atomic_exchange(&queue->posted, true))
		mailbox_post(queue->mailbox, &queue->message);
}

void repl_event_post(struct repl_event_queue *queue, struct repl_event_list *list)
{
	if (STAILQ_EMPTY(list))
		return;
	pthread_mutex_lock(&queue->lock);
	STAILQ_CONCAT(&queue->list, list);
	pthread_cond_signal(&queue->filled);
	pthread_mutex_unlock(&queue->lock);
	repl_event_notify(queue);
}

void repl_event_take(struct repl_event_queue *queue, struct repl_event_list *list, bool wait)
{
	STAILQ_INIT(list);
	pthread_mutex_lock(&queue->lock);
	while (wait && STAILQ_EMPTY(&queue->list))
		pthread_cond_wait(&queue->filled, &queue->lock);
	STAILQ_CONCAT(list, &queue->list);
	pthread_mutex_unlock(&queue->lock);
}
