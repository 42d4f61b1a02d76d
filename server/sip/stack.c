#include "server/sip/stack.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <sofia-sip/msg_addr.h>
#include <sofia-sip/sip_parser.h>
#include <sofia-sip/tport_tag.h>

#include "lib/sip/sofia_fixes.h"
#include "server/sip/private.h"

#define MAX_UNSUPPORTED_BYTES 256
/* Beyond its text. A message's parsed headers then take one allocation, and not some thirty. */
#ifndef __SANITIZE_ADDRESS__
#define MESSAGE_ARENA_BYTES 2048
#else
#define MESSAGE_ARENA_BYTES 0 /* which would hide a read past the end of one */
#endif
#define ALLOWED_METHODS "INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, INFO, OPTIONS, REGISTER, PUBLISH"

void stack_add_capabilities(struct content *content)
{
	content_header(content, "Allow", ALLOWED_METHODS);
	content_header(content, "Supported", "100rel, timer, tdialog, norefersub, answermode, 199");
}

static bool is_known_extension(const char *tag)
{
	static const char *const known[] = {
		"100rel",
		"timer",
		"tdialog",
		"norefersub",
		"recipient-list-invite",
		"pref",
		"resource-priority",
		"answermode",
		"199",
	};

	for (size_t i = 0; i < ARRAY_LEN(known); i++) {
		if (strcasecmp(tag, known[i]) == 0)
			return true;
	}
	return false;
}

/* Meant for a client's first proxy or its registrar (RFC 3329, 3327, 5626), which may leave it in.
 */
static bool is_left_over(const struct request *request, const char *tag)
{
	const struct stack *stack = request->stack;

	return (su_casematch(tag, "sec-agree") || su_casematch(tag, "path") ||
		su_casematch(tag, "outbound")) &&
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
			    !is_known_extension(require->k_items[i]) &&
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

void stack_answer_with_capabilities(struct request *request, int status, const char *reason)
{
	struct content content = { 0 };

	stack_add_capabilities(&content);
	content_header(&content, "Accept",
		       TYPE_SDP ", multipart/mixed, " TYPE_MCPTT_INFO ", " TYPE_RESOURCE_LISTS);
	content_header(&content, "Accept-Encoding", "identity");
	if (status == 200)
		request_reply(request, status, NULL, &content);
	else
		request_refuse(request, status, NULL, &content, reason);
	content_free(&content);
}

static bool has_known_scheme(const sip_t *sip)
{
	int scheme = (unsigned char)sip->sip_request->rq_url->url_type;

	return scheme == url_sip || scheme == url_sips || scheme == url_tel;
}

/* RFC 3261 8.2.3. Other methods pass over a body that they have no use for. */
static bool has_usable_body(const struct message *request)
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
	       su_casematch(type->c_type, TYPE_SDP) ||
	       su_casematch(type->c_type, TYPE_MCPTT_INFO) ||
	       su_casematch(type->c_type, TYPE_RESOURCE_LISTS);
}

static void take_request(struct stack *stack, struct request *request)
{
	enum method method = message_method(&request->message);
	bool starts_call = message_starts_call(&request->message);

	/* An ACK that matters belongs to a transaction, and never comes here. */
	if (method == METHOD_ACK)
		request_free(request);
	else if (!stack->handler->admits(stack->owner, &request->message.source.addr) &&
		 !dialogs_know_sender(stack, &request->message))
		request_refuse(request, 403, NULL, NULL, "untrusted address");
	/* Its sender has left the call (RFC 3261 15.1.1), whatever else the request says. */
	else if (method == METHOD_BYE)
		dialogs_take_request(stack, request);
	else if (method == METHOD_OTHER)
		stack_answer_with_capabilities(request, 405, "method not supported");
	else if (!has_known_scheme(request->message.sip))
		request_refuse(request, 416, NULL, NULL,
			       "the Request-URI is not sip:, sips: or tel:");
	else if (method == METHOD_CANCEL)
		request_refuse(request, 481, NULL, NULL, "no such transaction");
	else if (refuse_unknown_extensions(request))
		return;
	else if (!has_usable_body(&request->message))
		stack_answer_with_capabilities(request, 415,
					       "the body's type or encoding is unknown");
	else if (starts_call && dialogs_have_twin(stack, &request->message))
		request_refuse(request, 482, NULL, NULL, "the INVITE has come by another path too");
	else if (method == METHOD_OPTIONS && !request->message.sip->sip_to->a_tag)
		stack_answer_with_capabilities(request, 200, NULL);
	else if (method == METHOD_REGISTER || method == METHOD_PUBLISH || starts_call)
		stack->handler->request(stack->owner, request);
	else
		dialogs_take_request(stack, request);
}

/* Everything that matches no transaction. */
static int on_message(struct stack *stack, nta_agent_t *agent, msg_t *msg, sip_t *sip)
{
	tport_t *tport = tport_delivered_by(nta_agent_tports(agent), msg);
	const char *protocol = tport ? tport_name(tport)->tpn_proto : "";
	enum transport transport = TRANSPORT_UDP;

	hop_transport_from_name(&transport, protocol, strlen(protocol));
	if (sip->sip_request) {
		struct request *request = request_new(stack, msg, transport);

		if (!request)
			return 0;
		request->udp = transport == TRANSPORT_UDP ? tport : NULL;
		take_request(stack, request);
		return 0;
	}

	struct message response;

	message_init(&response, msg, transport);
	dialogs_take_stray_response(stack, &response);
	msg_destroy(msg);
	return 0;
}

static nta_agent_t *create_agent(struct stack *stack, const struct config_sip *config)
{
	const url_string_t *no_listener =
		(url_string_t *)-1; /* NOLINT(performance-no-int-to-ptr) */
	unsigned t1 = (unsigned)config->t1_ms;

	/* T2 and T4 keep the proportions of RFC 3261 table 4. */
	return nta_agent_create(loop_root(stack->loop), no_listener, on_message, stack,
				NTATAG_UA(1), NTATAG_MCLASS(stack->parser), NTATAG_MERGE_482(0),
				NTATAG_PASS_100(1), NTATAG_CLIENT_RPORT(1), NTATAG_SIP_T1(t1),
				NTATAG_SIP_T2(8 * t1), NTATAG_SIP_T4(10 * t1),
				NTATAG_SIP_T1X64(64 * t1), NTATAG_PRELOAD(MESSAGE_ARENA_BYTES),
				NTATAG_MAXSIZE(config->max_message_bytes + SIP_SIZE_MARGIN),
				NTATAG_UDP_MTU(config->udp_mtu_bytes), TAG_END());
}

int stack_new(struct stack **stackp, struct loop *loop, const struct config_sip *config,
	      const struct stack_handler *handler, void *owner, struct buf *error)
{
	struct stack *stack = calloc(1, sizeof(*stack));
	int err = ENOMEM;

	if (!stack)
		return err;
	stack->loop = loop;
	stack->handler = handler;
	stack->owner = owner;
	stack->transaction_timeout_ms = 64 * config->t1_ms;
	stack->parser = sip_extend_mclass(NULL);
	if (stack->parser)
		stack->agent = create_agent(stack, config);
	if (stack->agent)
		err = connections_watch(stack, config);
	if (!err)
		err = listeners_open(stack, config, error);
	if (!err)
		err = shedding_start(stack);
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
	shedding_stop(stack);
	dialogs_free_all(stack);
	timer_destroy(&stack->sweep);
	/* The library frees finished transactions by a message to itself. */
	su_root_step(loop_root(stack->loop), 0);
	nta_agent_destroy(stack->agent);
	free(stack->parser);
	free(stack->listeners);
	free(stack);
}
