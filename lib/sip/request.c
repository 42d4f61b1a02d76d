#include "lib/sip/request.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/sip/parser.h"
#include "lib/sip/stack_private.h"
#include "lib/sip/trace.h"

struct request *request_new(struct stack *stack, struct message *message)
{
	struct request *request = malloc(sizeof(*request));

	if (!request) {
		message_free(message);
		return NULL;
	}
	*request = (struct request){ .stack = stack, .message = *message };
	message->msg = NULL;
	return request;
}

void request_free(struct request *request)
{
	if (!request)
		return;
	transaction_release(&request->user);
	message_free(&request->message);
	free(request->trace_label);
	free(request);
}

const struct message *request_message(const struct request *request)
{
	return &request->message;
}

int request_start_transaction(struct request *request)
{
	int err = server_transaction_start(request->stack->transactions, &request->user,
					   &request->message, clock_mono_ms());

	request->is_kept = !err;
	return err;
}

int request_keep(struct request *request)
{
	if (request->is_kept || request_start_transaction(request) == 0)
		return 0;
	request_refuse(request, 500, NULL, NULL, "out of memory");
	return ENOMEM;
}

void request_trace(struct request *request, const char *label)
{
	if (!label || request->trace_label)
		return;
	text_replace(&request->trace_label, label);
	request->user.trace_label = request->trace_label;
	trace_received(label, &request->message);
}

int request_send(struct request *request, int status, const char *phrase,
		 const struct content *content)
{
	if (request->is_kept)
		return server_transaction_respond(&request->user, status, phrase, content,
						  clock_mono_ms());
	return transactions_send_response(request->stack->transactions, &request->message, status,
					  phrase, content, request->trace_label);
}

void request_reply(struct request *request, int status, const char *phrase,
		   const struct content *content)
{
	request_send(request, status, phrase, content);
	request_free(request);
}

void request_log_refusal(const struct message *message, int status, const char *reason)
{
	char source[HOP_TEXT_SIZE];
	char from[URI_SIZE];

	message_from(message, from);
	log_limited(LEVEL_INFO, "request_refused", LOG_TEXT("method", message_method_name(message)),
		    LOG_INT("status", status), LOG_TEXT("reason", reason), LOG_TEXT("from", from),
		    LOG_TEXT("source", hop_format(&message->source, source)));
}

void request_refuse(struct request *request, int status, const char *phrase,
		    const struct content *content, const char *reason)
{
	request_log_refusal(&request->message, status, reason);
	request_reply(request, status, phrase, content);
}

void request_reply_capabilities(struct request *request, int status, const char *reason)
{
	struct content content = { 0 };

	stack_add_capabilities(request->stack, &content);
	content_header(&content, "Accept", request->stack->settings.capabilities.accept);
	content_header(&content, "Accept-Encoding", "identity");
	if (status == 200)
		request_reply(request, status, NULL, &content);
	else
		request_refuse(request, status, NULL, &content, reason);
	content_free(&content);
}

void request_save(const struct request *request, struct buf *out)
{
	const sip_t *sip = request->message.sip;
	char *uri = url_as_text(NULL, sip->sip_request->rq_url);
	const void *headers[] = { sip->sip_via, sip->sip_record_route, sip->sip_from,
				  sip->sip_to,  sip->sip_call_id,      sip->sip_cseq };

	buf_printf(out, "%s %s SIP/2.0\r\n", sip->sip_request->rq_method_name, uri ? uri : "");
	for (size_t i = 0; i < ARRAY_LEN(headers); i++)
		writer_add_headers(out, headers[i]);
	buf_add_text(out, "Content-Length: 0\r\n\r\n");
	out->failed |= !uri;
	free(uri);
}

/* Takes over the message. */
static int keep_from(struct request **requestp, struct stack *stack, struct message *message,
		     const struct hop *source)
{
	message->source = *source;
	message->source.accepted = source->transport != TRANSPORT_UDP;

	struct request *request = request_new(stack, message);
	int err = request ? request_start_transaction(request) : ENOMEM;

	if (err)
		request_free(request);
	else
		*requestp = request;
	return err;
}

int request_restore(struct request **requestp, struct stack *stack, const char *text,
		    const struct hop *source)
{
	struct message message;
	int err =
		stack_reaches(stack, source) ? message_parse(&message, text, strlen(text)) : EINVAL;

	if (err)
		return err;
	if (!message.sip->sip_request || sip_sanity_check(message.sip) < 0) {
		message_free(&message);
		return EINVAL;
	}
	return keep_from(requestp, stack, &message, source);
}

int request_import(struct request **requestp, struct stack *stack, struct span text,
		   const struct hop *source)
{
	struct parser_refusal refusal;
	struct message message;
	struct frame frame;

	if (!stack_reaches(stack, source) || !frame_datagram(&frame, text, text.len))
		return EINVAL;
	if (parser_read(stack->parser, &frame, source, &message, &refusal) &&
	    !message_status(&message))
		return keep_from(requestp, stack, &message, source);
	message_free(&message);
	return EINVAL;
}
