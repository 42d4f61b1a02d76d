#include "tools/ue/onnet/exchange.h"

#include <errno.h>
#include <string.h>

#include <sofia-sip/sip_header.h>

#include "lib/base/text.h"
#include "tools/ue/onnet/credentials.h"

#define MAX_CHALLENGES 4

static int on_response(void *owner, nta_outgoing_t *transaction, const sip_t *sip);

static int transmit(struct exchange *exchange)
{
	struct agent *agent = exchange->agent;
	struct content content;
	msg_t *msg;

	content_copy(&content, &exchange->content);
	content_header(&content, "Authorization", exchange->credentials[0].data);
	content_header(&content, "Proxy-Authorization", exchange->credentials[1].data);
	content_header(&content, "User-Agent", "mcptt-ue/" MCPTT_VERSION);
	msg = content_to_msg(agent->nta, &content);
	content_free(&content);
	if (msg && nta_msg_request_complete(msg, exchange->leg, sip_method_unknown,
					    exchange->method, URL_STRING_MAKE(exchange->uri)) == 0)
		exchange->transaction =
			nta_outgoing_mcreate(agent->nta, on_response, exchange,
					     URL_STRING_MAKE(agent->route), msg, TAG_END());
	if (exchange->transaction)
		return 0;
	msg_destroy(msg);
	return EIO;
}

static bool meet_challenge(struct exchange *exchange, nta_outgoing_t *transaction,
			   const struct message *response)
{
	int status = message_status(response);
	struct buf *credentials = &exchange->credentials[status == 407];
	bool tried = credentials->len > 0;
	const char *uri;

	if ((status != 401 && status != 407) || exchange->cancelled ||
	    ++exchange->challenges > MAX_CHALLENGES)
		return false;
	uri = url_as_string(msg_home(response->msg), nta_outgoing_request_uri(transaction));
	buf_free(credentials);
	return uri && credentials_write(credentials, exchange->agent, response, uri, tried) &&
	       transmit(exchange) == 0;
}

static int on_response(void *owner, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct exchange *exchange = owner;
	bool is_final = sip->sip_status->st_status >= 200;
	struct message response;

	message_init(&response, nta_outgoing_getresponse(transaction),
		     exchange->agent->server.transport);
	if (is_final)
		exchange->transaction = NULL;
	if (!meet_challenge(exchange, transaction, &response))
		exchange->responded(exchange, &response);
	msg_destroy(response.msg);
	if (is_final)
		nta_outgoing_destroy(transaction);
	return 0;
}

int exchange_start(struct exchange *exchange, const char *method, const char *uri,
		   struct content *content)
{
	exchange_stop(exchange);
	exchange->method = method;
	exchange->uri = uri;
	exchange->content = *content;
	*content = (struct content){ 0 };
	if (exchange->content.headers.failed || exchange->content.body.failed)
		return EIO;
	return transmit(exchange);
}

void exchange_cancel(struct exchange *exchange)
{
	exchange->cancelled = true;
	if (exchange->transaction)
		nta_outgoing_cancel(exchange->transaction);
}

/* The library asserts on an ACK that matches no INVITE, so it is given the number. */
void exchange_acknowledge(struct exchange *exchange, const struct message *response)
{
	sip_cseq_t *cseq = sip_cseq_create(msg_home(response->msg), response->sip->sip_cseq->cs_seq,
					   SIP_METHOD_ACK);
	nta_outgoing_t *ack = NULL;

	if (cseq)
		ack = nta_outgoing_tcreate(exchange->leg, NULL, NULL,
					   URL_STRING_MAKE(exchange->agent->route), SIP_METHOD_ACK,
					   NULL, SIPTAG_CSEQ(cseq), TAG_END());
	if (ack)
		nta_outgoing_destroy(ack);
}

void exchange_stop(struct exchange *exchange)
{
	if (exchange->transaction)
		nta_outgoing_destroy(exchange->transaction);
	exchange->transaction = NULL;
	exchange->challenges = 0;
	exchange->cancelled = false;
	content_free(&exchange->content);
	buf_free(&exchange->credentials[0]);
	buf_free(&exchange->credentials[1]);
}
