/*
 * Affiliation by PUBLISH: from a client (TS 24.379 9.2.2.2.3), and from a partner for a user of its
 * own (9.2.2.3.3). Private to server/group.
 */
#ifndef SERVER_GROUP_PUBLISH_H
#define SERVER_GROUP_PUBLISH_H

#include <sys/queue.h>

#include "lib/sip/request.h"
#include "server/common/context.h"

struct publish_answer;

/* The answers that wait for the store. Start from { 0 }. */
struct publish_answers {
	LIST_HEAD(, publish_answer) list;
	size_t count;
};

void publish_take(struct publish_answers *answers, struct context *context,
		  struct request *request);
/* Sends them without waiting any longer. */
void publish_flush(struct publish_answers *answers);

#endif
