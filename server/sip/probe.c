#include "server/sip/probe.h"

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/sip/private.h"

void probe_stop(struct probe *probe)
{
	nta_outgoing_destroy(probe->transaction);
	probe->transaction = NULL;
	timer_destroy(&probe->timeout);
}

static void on_timeout(struct timer *timer)
{
	struct probe *probe = CONTAINER_OF(timer, struct probe, timeout);

	probe_stop(probe);
	probe->done(probe, "no answer");
}

static int on_response(void *magic, nta_outgoing_t *transaction UNUSED, const sip_t *sip)
{
	struct probe *probe = magic;
	const char *failure = NULL;

	if (!sip || nta_sip_is_internal(sip))
		failure = "unreachable";
	else if (sip->sip_status->st_status == 503)
		failure = "it answers 503";
	probe_stop(probe);
	probe->done(probe, failure);
	return 0;
}

static msg_t *make_options(struct stack *stack, const struct hop *hop, const char *our_uri)
{
	msg_t *msg = nta_msg_create(stack->agent, 0);
	char host[ADDR_TEXT_SIZE];
	char escaped[3 * URI_SIZE];
	char token[25];

	if (!msg)
		return NULL;
	random_token(token, sizeof(token));

	su_home_t *home = msg_home(msg);
	const char *uri = su_sprintf(home, "sip:%s", addr_format(&hop->addr, host));

	if (!uri || sip_add_tl(msg, sip_object(msg),
			       SIPTAG_REQUEST(sip_request_create(home, SIP_METHOD_OPTIONS,
								 URL_STRING_MAKE(uri), NULL)),
			       SIPTAG_FROM_STR(su_sprintf(home, "<%s>;tag=%.8s",
							  uri_escape(escaped, our_uri), token)),
			       SIPTAG_TO_STR(su_sprintf(home, "<%s>", uri)),
			       SIPTAG_CALL_ID_STR(token), SIPTAG_CSEQ_STR("1 OPTIONS"),
			       SIPTAG_MAX_FORWARDS_STR("70"), TAG_END()) < 0) {
		msg_destroy(msg);
		return NULL;
	}
	return msg;
}

void probe_start(struct probe *probe, struct stack *stack, const struct hop *hop,
		 const char *our_uri, int64_t timeout_ms)
{
	if (probe->transaction || timer_init(&probe->timeout, stack->loop, on_timeout) != 0)
		return;
	probe->transaction = stack_send(stack, make_options(stack, hop, our_uri), hop, on_response,
					probe, TAG_END());
	if (probe->transaction)
		timer_start(&probe->timeout, timeout_ms);
	else
		probe_stop(probe);
}
