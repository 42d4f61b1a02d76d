/* Sending a request again with credentials (RFC 3261 22.2, 22.3). */
#include <stdlib.h>

#include "lib/sip/stack_private.h"

#define MAX_CHALLENGES 4

struct authorization {
	struct content content;
	struct buf for_server, for_proxy;
	unsigned challenges;
};

void authorization_free(struct authorization **slot)
{
	if (!*slot)
		return;
	content_free(&(*slot)->content);
	buf_free(&(*slot)->for_server);
	buf_free(&(*slot)->for_proxy);
	free(*slot);
	*slot = NULL;
}

void authorization_start(struct authorization **slot, const struct stack *stack,
			 const struct content *content)
{
	authorization_free(slot);
	if (stack->handler->authorize)
		*slot = calloc(1, sizeof(**slot));
	if (*slot && content)
		content_copy(&(*slot)->content, content);
}

bool authorization_answer(struct authorization *authorization, const struct stack *stack,
			  const struct message *response, const char *uri, struct content *content)
{
	int status = message_status(response);

	if (!authorization || (status != 401 && status != 407) ||
	    ++authorization->challenges > MAX_CHALLENGES)
		return false;

	struct buf *credentials =
		status == 401 ? &authorization->for_server : &authorization->for_proxy;
	bool tried = credentials->len > 0;

	buf_free(credentials);
	if (!stack->handler->authorize(stack->owner, response, uri, tried, credentials))
		return false;
	content_copy(content, &authorization->content);
	content_header(content, "Authorization", authorization->for_server.data);
	content_header(content, "Proxy-Authorization", authorization->for_proxy.data);
	return true;
}
