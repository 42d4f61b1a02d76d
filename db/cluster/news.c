#include "db/cluster/news.h"

#include <stdlib.h>

struct news *news_new(enum news_type type, int64_t number, struct buf *body)
{
	struct news *news = body && body->failed ? NULL : calloc(1, sizeof(*news));

	if (news) {
		news->type = type;
		news->number = number;
	}
	if (news && body) {
		news->body = *body;
		*body = (struct buf){ 0 };
	} else if (body) {
		buf_free(body);
	}
	return news;
}

void news_free(struct news *news)
{
	buf_free(&news->body);
	free(news);
}

void news_list_clear(struct news_list *list)
{
	for (struct news *news = STAILQ_FIRST(list), *next; news; news = next) {
		next = STAILQ_NEXT(news, link);
		news_free(news);
	}
	STAILQ_INIT(list);
}

void news_queue_init(struct news_queue *queue, struct mailbox *mailbox,
		     void (*deliver)(struct mailbox_message *message))
{
	*queue = (struct news_queue){ .lock = PTHREAD_MUTEX_INITIALIZER,
				      .filled = PTHREAD_COND_INITIALIZER,
				      .mailbox = mailbox,
				      .message.deliver = deliver };
	STAILQ_INIT(&queue->list);
}

void news_ring(struct news_queue *queue)
{
	if (!atomic_exchange(&queue->posted, true))
		mailbox_post(queue->mailbox, &queue->message);
}

void news_post(struct news_queue *queue, struct news_list *list)
{
	if (STAILQ_EMPTY(list))
		return;
	pthread_mutex_lock(&queue->lock);
	STAILQ_CONCAT(&queue->list, list);
	pthread_cond_signal(&queue->filled);
	pthread_mutex_unlock(&queue->lock);
	news_ring(queue);
}

void news_take(struct news_queue *queue, struct news_list *list, bool wait)
{
	STAILQ_INIT(list);
	pthread_mutex_lock(&queue->lock);
	while (wait && STAILQ_EMPTY(&queue->list))
		pthread_cond_wait(&queue->filled, &queue->lock);
	STAILQ_CONCAT(list, &queue->list);
	pthread_mutex_unlock(&queue->lock);
}
