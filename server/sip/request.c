#include "server/sip/request.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/log.h"
#include "lib/base/text.h"
#include "server/sip/private.h"

struct request *request_new(struct stack *stack, msg_t *msg, enum transport transport)
{
	struct request *request = calloc(1, sizeof(*request));

	if (!request) {
		msg_destroy(msg);
		return NULL;
	}
	request->stack = stack;
	message_init(&request->message, msg, transport);
	return request;
}

void request_free(struct request *request)
{
	if (!request)
		return;
	nta_incoming_destroy(request->transaction);
	msg_destroy(request->message.msg);
	free(request->trace_label);
	free(request);
}

const struct message *request_message(const struct request *request)
{
	return &request->message;
}

static int start_transaction(struct request *request, tport_t *transport)
{
	request->transaction =
		nta_incoming_create(request->stack->agent, NULL, msg_ref(request->message.msg),
				    NULL, NTATAG_TPORT(transport), TAG_END());
	return request->transaction ? 0 : ENOMEM;
}

int request_keep(struct request *request)
{
	int err = request->transaction ? 0 : start_transaction(request, NULL);

	if (err)
		request_refuse(request, 500, NULL, NULL, "out of memory");
	return err;
}

void request_trace(struct request *request, const char *label)
{
	if (!label || request->trace_label)
		return;
	text_replace(&request->trace_label, label);
	trace_message(label, "received", request->message.msg);
}

static void add_repeatable_tag(msg_t *response, const sip_t *request)
{
	sip_t *sip = sip_object(response);
	char tag[STATELESS_TAG_SIZE];

	if (request->sip_to->a_tag || sip_add_dup(response, sip, (void *)request->sip_to) < 0)
		return;
	sip_to_tag(msg_home(response), sip->sip_to, stateless_tag(tag, request));
}

void request_send(struct request *request, int status, const char *phrase,
		  const struct content *content)
{
	msg_t *msg = content_to_msg(request->stack->agent, content);

	if (!msg)
		return;
	/* The library keeps the pointer. */
	phrase = phrase && *phrase ? su_strdup(msg_home(msg), phrase) : sip_status_phrase(status);
	if (!phrase)
		phrase = "Failure";

	msg_t *sent = msg_ref(msg);

	if (!request->transaction) {
		add_repeatable_tag(msg, request->message.sip);
		nta_msg_mreply(request->stack->agent, msg, NULL, status, phrase,
			       msg_ref(request->message.msg),
			       TAG_IF(request->udp, NTATAG_TPORT(request->udp)), TAG_END());
	} else if (nta_incoming_complete_response(request->transaction, msg, status, phrase,
						  TAG_END()) == 0) {
		nta_incoming_mreply(request->transaction, msg);
	} else {
		msg_destroy(msg);
	}
	trace_message(request->trace_label, "sent", sent);
	msg_destroy(sent);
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

static void add_header(struct buf *out, su_home_t *home, const void *header)
{
	for (const sip_header_t *each = header; each; each = each->sh_next) {
		const char *value = header_as_text(home, each);

		buf_printf(out, "%s: %s\r\n", each->sh_class->hc_name, value ? value : "");
	}
}

void request_freeze(const struct request *request, struct buf *out)
{
	const sip_t *sip = request->message.sip;
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const char *uri = url_as_string(home, sip->sip_request->rq_url);
	const void *headers[] = { sip->sip_via, sip->sip_record_route, sip->sip_from,
				  sip->sip_to,  sip->sip_call_id,      sip->sip_cseq };

	buf_printf(out, "%s %s SIP/2.0\r\n", sip->sip_request->rq_method_name, uri ? uri : "");
	for (size_t i = 0; i < ARRAY_LEN(headers); i++)
		add_header(out, home, headers[i]);
	buf_add_text(out, "Content-Length: 0\r\n\r\n");
	su_home_deinit(home);
}

struct request *request_thaw(struct stack *stack, const char *text, const struct hop *source)
{
	tport_t *transport = stack_transport(stack, source);
	struct message frozen;

	if (!transport || message_parse(&frozen, text, strlen(text)) != 0)
		return NULL;
	if (!frozen.sip->sip_request || sip_sanity_check(frozen.sip) < 0) {
		message_free(&frozen);
		return NULL;
	}

	struct request *request = request_new(stack, frozen.msg, source->transport);

	if (!request)
		return NULL;
	request->message.source = *source;
	if (start_transaction(request, transport) != 0) {
		request_free(request);
		return NULL;
	}
	return request;
}
