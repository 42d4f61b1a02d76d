#include "lib/sip/standalone.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/stack_private.h"

struct standalone_request {
	char *method, *uri, *from, *to;
	struct hop hop;
	struct authorization *authorization;
};

void standalone_stop(struct standalone *standalone)
{
	struct standalone_request *request = standalone->request;

	if (!request)
		return;
	transaction_release(&standalone->user);
	authorization_free(&request->authorization);
	free(request->method);
	free(request->uri);
	free(request->from);
	free(request->to);
	free(request);
	standalone->request = NULL;
}

bool standalone_is_busy(const struct standalone *standalone)
{
	return standalone->request != NULL;
}

static int transmit(struct standalone *standalone, const struct content *content)
{
	const struct standalone_request *request = standalone->request;
	struct outgoing_request outgoing = {
		.head = { .method = request->method,
			  .uri = request->uri,
			  .from = request->from,
			  .from_tag = standalone->tag,
			  .to = request->to,
			  .call_id = standalone->call_id,
			  .cseq = ++standalone->cseq,
			  .max_forwards = MAX_FORWARDS },
		.content = content,
		.hop = request->hop,
	};

	return client_transaction_start(standalone->stack->transactions, &standalone->user,
					&outgoing, clock_mono_ms());
}

static void on_response(struct transaction_user *user, const struct message *response)
{
	struct standalone *standalone = CONTAINER_OF(user, struct standalone, user);
	struct standalone_request *request = standalone->request;
	struct content content = { 0 };
	bool sent_again = authorization_answer(request->authorization, standalone->stack, response,
					       request->uri, &content) &&
			  transmit(standalone, &content) == 0;

	content_free(&content);
	if (sent_again) {
		standalone->challenges++;
		return;
	}
	if (message_status(response) >= 200)
		standalone_stop(standalone);
	standalone->responded(standalone, response);
}

void standalone_init(struct standalone *standalone, struct stack *stack,
		     void (*responded)(struct standalone *, const struct message *))
{
	*standalone = (struct standalone){ .stack = stack,
					   .responded = responded,
					   .user.notify = on_response };
	random_token(standalone->call_id, sizeof(standalone->call_id));
	random_token(standalone->tag, sizeof(standalone->tag));
}

int standalone_send(struct standalone *standalone, const struct standalone_target *target,
		    const struct content *content)
{
	struct standalone_request *request = calloc(1, sizeof(*request));
	int err = ENOMEM;

	standalone_stop(standalone);
	standalone->challenges = 0;
	standalone->request = request;
	if (request && text_replace(&request->method, target->method) == 0 &&
	    text_replace(&request->uri, target->uri) == 0 &&
	    text_replace(&request->from, target->from) == 0 &&
	    text_replace(&request->to, target->to) == 0) {
		request->hop = *target->hop;
		authorization_start(&request->authorization, standalone->stack, content);
		err = transmit(standalone, content);
	}
	if (err)
		standalone_stop(standalone);
	return err;
}
