/* Joins the transports, the parser and the transactions. */
#include "lib/sip/stack.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/sip/parser.h"
#include "lib/sip/stack_private.h"

static void take_message(struct stack *stack, struct message *message)
{
	struct request *request;

	if (transactions_take(stack->transactions, message, clock_mono_ms()))
		return;
	if (message_status(message))
		dialogs_take_stray_response(stack, message);
	else if (message_method(message) != METHOD_ACK && (request = request_new(stack, message)))
		uas_take_request(request);
}

static void on_frame(void *arg, const struct frame *frame, const struct hop *source)
{
	struct stack *stack = arg;
	struct parser_refusal refusal;
	struct message message;

	if (parser_read(stack->parser, frame, source, &message, &refusal))
		take_message(stack, &message);
	else if (refusal.status)
		transactions_send_response(stack->transactions, &message, refusal.status,
					   refusal.phrase, NULL, NULL);
	message_free(&message);
}

void stack_take_datagram(struct stack *stack, struct span datagram, const struct hop *source)
{
	struct frame frame;

	if (stack_reaches(stack, source) &&
	    frame_datagram(&frame, datagram, stack->settings.transport.max_message_bytes))
		on_frame(stack, &frame, source);
}

static void on_failure(void *arg, const struct hop_failure *failure)
{
	const struct stack *stack = arg;

	transactions_fail(stack->transactions, failure, clock_mono_ms());
	if (failure->connection && stack->handler->disconnected)
		stack->handler->disconnected(stack->owner, failure);
}

static bool on_datagram(void *arg, struct span datagram, const struct hop *source)
{
	const struct stack *stack = arg;

	return stack->handler->intercepts &&
	       stack->handler->intercepts(stack->owner, datagram, source);
}

static const struct transport_handler transport_handler = {
	.receive = on_frame,
	.failed = on_failure,
	.intercepts = on_datagram,
};

static int send_text(void *arg, const struct hop *hop, struct span text, uint64_t *connection)
{
	return transports_send(stack_transports(arg), hop, text, connection);
}

static bool is_connected(void *arg, const struct hop *hop)
{
	return transports_is_connected(stack_transports(arg), hop);
}

static bool sent_by(void *arg, const struct hop *hop, char out[ADDR_TEXT_SIZE])
{
	const struct addr *advertised = transports_advertised(stack_transports(arg), hop);

	if (advertised)
		addr_format(advertised, out);
	return advertised != NULL;
}

static void wake_at(void *arg, int64_t at_ms)
{
	struct stack *stack = arg;

	timer_start(&stack->timer, at_ms - clock_mono_ms());
}

static const struct transaction_io transaction_io = {
	.send = send_text,
	.is_connected = is_connected,
	.sent_by = sent_by,
	.wake_at = wake_at,
};

static void on_timer(struct timer *timer)
{
	transactions_expire(CONTAINER_OF(timer, struct stack, timer)->transactions,
			    clock_mono_ms());
}

int stack_new(struct stack **stackp, struct loop *loop, const struct stack_settings *settings,
	      const struct stack_handler *handler, void *owner)
{
	struct stack *stack = malloc(sizeof(*stack));

	if (!stack)
		return ENOMEM;
	*stack = (struct stack){
		.loop = loop, .settings = *settings, .handler = handler, .owner = owner
	};
	timer_init(&stack->timer, loop, on_timer);

	int err = parser_new(&stack->parser);

	if (!err)
		err = transports_new(&stack->transports, loop, &settings->transport,
				     &transport_handler, stack);
	if (!err)
		err = transactions_new(&stack->transactions, &settings->transaction,
				       &transaction_io, stack);
	if (err)
		stack_free(stack);
	else
		*stackp = stack;
	return err;
}

void stack_free(struct stack *stack)
{
	if (!stack)
		return;
	dialogs_free_all(stack);
	transactions_free(stack->transactions);
	transports_free(stack->transports);
	parser_free(stack->parser);
	timer_destroy(&stack->timer);
	free(stack);
}

bool stack_knows_request(struct stack *stack, const struct message *request)
{
	if (transactions_know(stack->transactions, request))
		return true;
	if (message_method(request) == METHOD_BYE)
		return dialogs_know_sender(stack, request);
	return message_method(request) == METHOD_INVITE &&
	       dialogs_is_merged_request(stack, request);
}
