/* What a user agent server checks before it acts on a request (RFC 3261 8.2). */
#include "lib/sip/stack_private.h"

#define MAX_UNSUPPORTED_BYTES 256

/* The list's item that equals this one in any case, or NULL. */
static const char *list_find(const char *list, const char *item)
{
	for (struct span rest = span_of(list); rest.len;) {
		struct span each = span_trim(span_cut(&rest, ','));

		if (span_is(each, item))
			return each.data;
	}
	return NULL;
}

/* Methods have case (RFC 3261 7.1). */
static bool is_allowed(const struct request *request)
{
	const char *method = message_method_name(&request->message);
	const char *allowed = list_find(request->stack->settings.capabilities.allow, method);

	return allowed && strncmp(allowed, method, strlen(method)) == 0;
}

static bool is_known_extension(const struct stack *stack, const char *tag)
{
	return list_find(stack->settings.capabilities.supported, tag) ||
	       list_find(stack->settings.capabilities.also_understood, tag);
}

/* For a client's first proxy or its registrar (RFC 3329, 3327, 5626), which may leave it in. */
static bool is_left_over(const struct request *request, const char *tag)
{
	const struct stack *stack = request->stack;

	return list_find("sec-agree, path, outbound", tag) && stack->handler->trusts &&
	       stack->handler->trusts(stack->owner, &request->message.source.addr);
}

/* RFC 3261 8.2.2.3 */
static bool refuse_unknown_extensions(struct request *request)
{
	struct content content = { 0 };

	for (const sip_require_t *require = request->message.sip->sip_require; require;
	     require = require->k_next) {
		for (size_t i = 0; require->k_items && require->k_items[i]; i++) {
			if (content.headers.len < MAX_UNSUPPORTED_BYTES &&
			    !is_known_extension(request->stack, require->k_items[i]) &&
			    !is_left_over(request, require->k_items[i]))
				content_header(&content, "Unsupported", require->k_items[i]);
		}
	}

	bool refused = content.headers.len > 0;

	if (refused)
		request_refuse(request, 420, NULL, &content, "an unknown extension is required");
	content_free(&content);
	return refused;
}

static bool has_known_scheme(const sip_t *sip)
{
	int scheme = (unsigned char)sip->sip_request->rq_url->url_type;

	return scheme == url_sip || scheme == url_sips || scheme == url_tel;
}

/* RFC 3261 8.2.3. Other methods pass over a body that they have no use for. */
static bool has_usable_body(const struct stack *stack, const struct message *request)
{
	const sip_content_encoding_t *encoding = request->sip->sip_content_encoding;
	const sip_content_type_t *type = request->sip->sip_content_type;
	enum method method = message_method(request);

	if (!message_has_body(request))
		return true;
	if (encoding && encoding->k_items && encoding->k_items[0] &&
	    !su_casematch(encoding->k_items[0], "identity"))
		return false;
	if (!type || !type->c_type || (method != METHOD_INVITE && method != METHOD_UPDATE))
		return true;
	return su_casenmatch(type->c_type, "multipart/", strlen("multipart/")) ||
	       list_find(stack->settings.capabilities.accept, type->c_type);
}

/* True if the request has been refused, and is gone. */
static bool refuse_unusable(struct request *request)
{
	const struct message *message = &request->message;

	if (!is_allowed(request))
		request_reply_capabilities(request, 405, "method not supported");
	else if (!has_known_scheme(message->sip))
		request_refuse(request, 416, NULL, NULL,
			       "the Request-URI is not sip:, sips: or tel:");
	else if (message_method(message) == METHOD_CANCEL)
		request_refuse(request, 481, NULL, NULL, "no such transaction");
	else if (refuse_unknown_extensions(request))
		return true;
	else if (!has_usable_body(request->stack, message))
		request_reply_capabilities(request, 415, "the body's type or encoding is unknown");
	else if (message_starts_call(message) && dialogs_is_merged_request(request->stack, message))
		request_refuse(request, 482, NULL, NULL, "the INVITE has come by another path too");
	else
		return false;
	return true;
}

void uas_take_request(struct request *request)
{
	struct stack *stack = request->stack;
	const struct message *message = &request->message;
	enum method method = message_method(message);

	if (!stack->handler->admits(stack->owner, &message->source.addr) &&
	    !dialogs_know_sender(stack, message)) {
		request_refuse(request, 403, NULL, NULL, "untrusted address");
		return;
	}
	/* The sender of a BYE has left the call (RFC 3261 15.1.1), whatever else it says. */
	if (method != METHOD_BYE && refuse_unusable(request))
		return;
	if (method == METHOD_OPTIONS && !message->sip->sip_to->a_tag)
		request_reply_capabilities(request, 200, NULL);
	else if (dialogs_serve(message))
		dialogs_take_request(stack, request);
	else
		stack->handler->request(stack->owner, request);
}
